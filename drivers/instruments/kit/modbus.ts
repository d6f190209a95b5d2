import type { Client } from "../../api/modbus/client.ts";
import { clientOf } from "../../api/modbus/driver_session.ts";
import { TYPE_NAMES, WORD_ORDERS } from "../../api/modbus/values.ts";
import { Effect } from "../../platform/deps/effect.ts";
import { checkedChoice, checkedInteger } from "../../platform/errors/arguments.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import { invalid } from "../../platform/shape.ts";
import { checkedValue } from "./checks.ts";
import type { Templates } from "./declaration.ts";
import { decode, encode } from "./encoding.ts";
import type { Io, IoEffect, ModbusField, Routine, ValueSpec } from "./types.ts";

const FIELD_KEYS = ["address", "table", "type", "scale", "wordOrder", "readOnly"];

const lacks = (what: string) => (): IoEffect<never> =>
  Effect.fail(new IoError("INSTR_ERROR_UNSUPPORTED", `this Modbus driver declares no ${what}`));

/** A Modbus unit knows nothing of IEEE 488.2 or SCPI. */
export const MODBUS_TEMPLATES: Partial<Templates> = {
  identify: lacks("identify"),
  reset: lacks("reset"),
  selfTest: null,
  errorQuery: null,
  firmware: null,
  interrupt: null,
};

/** The Modbus client of a driver that declares `modbus`, for its own code. */
export function modbus(io: Io): Client {
  return clientOf(io.session);
}

export function checkModbusField(name: string, { modbus: field, kind, channels }: ValueSpec): void {
  if (field === undefined) return;
  for (const key of Object.keys(field)) checkedChoice(`a key of ${name}.modbus`, key, FIELD_KEYS);
  const { address, table = "holding", type = "uint16", wordOrder = "highFirst", scale = 1 } = field;
  checkedInteger(`the address of ${name}`, address, 0, 0xffff);
  checkedChoice(`the table of ${name}`, table, ["holding", "input", "coil", "discreteInput"]);
  checkedChoice(`the type of ${name}`, type, TYPE_NAMES);
  checkedChoice(`the wordOrder of ${name}`, wordOrder, WORD_ORDERS);
  if (!(Number.isFinite(scale) && scale > 0)) throw invalid(`the scale of ${name} must be a number above 0`);
  if (kind === "text" || kind === "list" || channels) throw invalid(`${name} needs get and set in place of modbus`);
  if (["coil", "discreteInput"].includes(table) && kind !== "boolean") throw invalid(`${name} must be a boolean`);
}

export const isReadOnly = ({ readOnly, table }: ModbusField): boolean =>
  Boolean(readOnly) || table === "input" || table === "discreteInput";

/** Without the binary noise of scaling: 3 times 0.1 is 0.3. */
const tidy = (value: number, scale: number): number => scale === 1 ? value : Number(value.toPrecision(15));

export function* readModbus(io: Io, name: string, spec: ValueSpec): Routine<unknown> {
  const { address, table, type = "uint16", wordOrder, scale = 1 } = spec.modbus!;
  const [client, { timeout }] = [modbus(io), io];
  if (table === "coil" || table === "discreteInput") {
    const [state] = yield* client[table === "coil" ? "readCoils" : "readDiscreteInputs"](address, 1, { timeout });
    return decode(spec, name, String(Number(state)));
  }
  const options = { table, wordOrder, timeout };
  const raw = type === "int64" || type === "uint64"
    ? (yield* client.readBigInts(address, 1, { ...options, type }))[0]
    : yield* client.read(address, { ...options, type });
  if (typeof raw === "bigint" ? !Number.isSafeInteger(Number(raw)) : !Number.isFinite(raw)) {
    return yield* io.badReply(name, String(raw), "a finite number that can be given exactly");
  }
  return decode(spec, name, String(tidy(Number(raw) * scale, scale)));
}

/** Gives the value that was sent: the nearest that the register can hold. */
export function* writeModbus(
  io: Io,
  name: string,
  spec: ValueSpec,
  value: unknown,
  checking: Parameters<typeof checkedValue>[3],
): Routine<unknown> {
  const { address, table, type = "uint16", wordOrder, scale = 1 } = spec.modbus!;
  const { timeout } = io;
  const wanted = Number(encode(spec, value));
  if (table === "coil") {
    yield* modbus(io).writeCoils(address, wanted !== 0, { timeout });
    return value;
  }
  const raw = type.startsWith("float") ? wanted / scale : Math.round(tidy(wanted / scale, scale));
  // Rounding must not carry a value past its limits.
  const sent = wanted === value ? checkedValue(name, spec, tidy(raw * scale, scale), checking) : value;
  yield* modbus(io).write(address, raw, { type, wordOrder, timeout });
  return sent;
}
