import { IoError } from "../../platform/errors/io_error.ts";
import { shown } from "../../platform/errors/quoted.ts";
import { checkedChannel, checkedValue, type Checking, checkSwitch } from "./checks.ts";
import { perform } from "./code.ts";
import { isReadOnly, readModbus, writeModbus } from "./modbus.ts";
import { readField, writeField } from "./registers.ts";
import type { Io, IoEffect, ValueSpec } from "./types.ts";
import { commandOf, decode, encode, fill, queryOf } from "./encoding.ts";

export function isReadable(spec: ValueSpec): boolean {
  return spec.query !== null && (spec.get ?? spec.register ?? spec.modbus ?? queryOf(spec)) !== undefined;
}

export function readSetting(io: Io, name: string, spec: ValueSpec, given: unknown): IoEffect<unknown> {
  return perform(function* () {
    const channel = checkedChannel(name, spec, given);
    if (!isReadable(spec)) throw new IoError("INSTR_ERROR_UNSUPPORTED", `${name} cannot be read from the instrument`);
    if (spec.get) return yield* perform(() => spec.get!(io, channel));
    if (spec.modbus) return yield* readModbus(io, name, spec);
    if (spec.register) return decode(spec, name, String(yield* readField(io, spec.register)));
    const query = fill(queryOf(spec)!, { channel: String(channel) });
    return decode(spec, query, yield* io.query(query));
  });
}

/** The limits that hold now, after reading the settings that they depend on. */
export function presentLimits(io: Io, spec: ValueSpec, channel: number): IoEffect<Checking> {
  return perform(function* () {
    if (spec.kind !== "number" || spec.limits === undefined) return {};
    const values: Record<string, unknown> = {};
    for (const [name, setting] of Object.entries(spec.limits.settings)) {
      values[name] = yield* io.get(setting, setting.spec.channels && channel);
    }
    const reasons = Object.entries(values).map(([name, value]) => `${name} is ${shown(value)}`).join(" and ");
    const because = [spec.channels && `on channel ${channel}`, reasons && `while ${reasons}`].join(" ").trim();
    return { limits: spec.limits.limits(values, channel), because };
  });
}

/** Checks a value and sends it. Gives what was sent, which differs only after clamping, or rounding to a register. */
export function writeSetting(
  io: Io,
  name: string,
  spec: ValueSpec,
  wanted: unknown,
  options: { readonly channel?: unknown; readonly clamp?: boolean },
): IoEffect<unknown> {
  return perform(function* () {
    const channel = checkedChannel(name, spec, options.channel);
    if (spec.modbus && isReadOnly(spec.modbus)) throw new IoError("INSTR_ERROR_UNSUPPORTED", `${name} is read-only`);
    const { clamp } = options;
    checkSwitch("clamp", clamp);
    // What no state of the instrument allows is refused without even a query.
    const needsQuery = spec.kind === "number" && Object.keys(spec.limits?.settings ?? {}).length > 0;
    if (needsQuery) checkedValue(name, spec, wanted, { clamp });
    const present = yield* presentLimits(io, spec, channel);
    const value = checkedValue(name, spec, wanted, { ...present, clamp });
    if (spec.set) yield* perform(() => spec.set!(io, value, channel));
    else if (spec.modbus) return yield* writeModbus(io, name, spec, value, present);
    else if (spec.register) yield* writeField(io, name, spec.register, Number(encode(spec, value)));
    else yield* io.write(fill(commandOf(spec)!, { channel: String(channel), value: encode(spec, value) }));
    return value;
  });
}
