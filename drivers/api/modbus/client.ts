import type { Effect } from "../../platform/deps/effect.ts";
import { badArgument, checkedChoice, checkedInteger } from "../../platform/errors/arguments.ts";
import type { IoError } from "../../platform/errors/io_error.ts";
import { HANDLE, type Handle } from "../../platform/seams/handle.ts";
import type { CallOptions } from "../../platform/seams/operation.ts";
import type { CallQueue } from "../visa/session_state.ts";
import type { Line } from "./line.ts";
import { checkNames, checkSwitch, type UnitOptions } from "./options.ts";
import { bitsOf, dataOf, readRequest, type Request, writeCoilsRequest, writeRegistersRequest } from "./pdu.ts";
import {
  decodeValues,
  encodeValues,
  TYPE_NAMES,
  TYPES,
  type ValueType,
  WORD_ORDERS,
  type WordOrder,
} from "./values.ts";

/** The options of a call on registers. */
export interface RegisterOptions<Type extends ValueType = ValueType> extends CallOptions {
  /** "uint16" if left out. */
  readonly type?: Type;
  /** In place of the client's. */
  readonly wordOrder?: WordOrder;
}

/** The options of a read of registers. */
export interface ReadOptions<Type extends ValueType = Exclude<ValueType, "int64" | "uint64">>
  extends RegisterOptions<Type> {
  /** "holding" if left out. */
  readonly table?: "holding" | "input";
}

type Result<A> = Effect.Effect<A, IoError>;

/** One unit on a Modbus line. Addresses count from 0, as on the wire. */
export interface Client extends Handle {
  /** The resource name. */
  readonly name: string;
  /** One number from the holding or input registers. */
  read(address: number, options?: ReadOptions): Result<number>;
  /** `count` numbers, in one request. */
  readMany(address: number, count: number, options?: ReadOptions): Result<number[]>;
  /** `count` 64-bit integers, in one request. They are "uint64" unless `type` says otherwise. */
  readBigInts(address: number, count: number, options?: ReadOptions<"int64" | "uint64">): Result<bigint[]>;
  /** Writes one value or several to the holding registers, in one request. */
  write(address: number, values: number | bigint | ArrayLike<number | bigint>, options?: RegisterOptions): Result<void>;
  /** The states of `count` coils. */
  readCoils(address: number, count: number, options?: CallOptions): Result<boolean[]>;
  /** The states of `count` discrete inputs. */
  readDiscreteInputs(address: number, count: number, options?: CallOptions): Result<boolean[]>;
  /** Switches one coil or several, in one request. */
  writeCoils(address: number, states: boolean | readonly boolean[], options?: CallOptions): Result<void>;
  /** Another unit on the same line. Calls to all units take turns. With RTU, unit 0 is the broadcast. */
  unit(unit: number, options?: Omit<UnitOptions, "unit">): Client;
}

const REGISTER_OPTIONS = ["timeout", "type", "wordOrder"];
const NUMBER_TYPES = TYPE_NAMES.filter((type) => !type.endsWith("int64"));
const listOf = (given: unknown): unknown[] =>
  typeof given === "object" && given !== null ? Array.from(given as ArrayLike<unknown>) : [given];

export function makeClient(queue: CallQueue, line: Line, own: UnitOptions): Client {
  const { unit = 1, wordOrder, writeMultiple = false } = own;
  checkedInteger("unit", unit, 0, 255);
  if (wordOrder !== undefined) checkedChoice("wordOrder", wordOrder, WORD_ORDERS);
  checkSwitch("writeMultiple", writeMultiple);

  const run = <A>(
    source: string,
    options: CallOptions,
    names: readonly string[],
    work: (ask: (request: Request) => Promise<Uint8Array>) => Promise<A>,
  ): Result<A> =>
    queue.run(`Modbus.${source}`, { timeout: options?.timeout }, (call) => {
      checkNames(options, names);
      return work(async (request) => dataOf(await line.exchange(unit, request, call), request, unit));
    });

  /** The standard has no word order, and a wrong guess would be a wrong value. */
  const orderOf = (type: ValueType, { wordOrder: order = wordOrder }: RegisterOptions): WordOrder =>
    checkedChoice(`wordOrder, for ${type},`, order ?? (TYPES[type][0] === 1 ? "highFirst" : undefined), WORD_ORDERS);

  const readValues = <A>(
    source: string,
    types: readonly ValueType[],
    [address, count, options]: [number, number, ReadOptions<ValueType>],
    pick: (values: (number | bigint)[]) => unknown = (values) => values,
  ): Result<A> =>
    run(source, options, [...REGISTER_OPTIONS, "table"], async (ask) => {
      const type = checkedChoice("type", options.type ?? types[0], types);
      const table = checkedChoice("table", options.table ?? "holding", ["holding", "input"]);
      const order = orderOf(type, options);
      const registers = checkedInteger("count", count, 1, Infinity) * TYPES[type][0];
      return pick(decodeValues(await ask(readRequest(table, address, registers)), type, order)) as A;
    });

  const readBits =
    (source: string, table: "coil" | "discreteInput"): Client["readCoils"] => (address, count, options = {}) =>
      run(source, options, ["timeout"], async (ask) => bitsOf(await ask(readRequest(table, address, count)), count));

  return Object.freeze<Client>({
    [HANDLE]: true,
    name: queue.state.name.canonical,
    read: (address, options = {}) => readValues("read", NUMBER_TYPES, [address, 1, options], ([value]) => value),
    readMany: (address, count, options = {}) => readValues("readMany", NUMBER_TYPES, [address, count, options]),
    readBigInts: (address, count, options = {}) =>
      readValues("readBigInts", ["uint64", "int64"], [address, count, options]),
    write: (address, values, options = {}) =>
      run("write", options, REGISTER_OPTIONS, async (ask) => {
        const type = checkedChoice("type", options.type ?? "uint16", TYPE_NAMES);
        const data = encodeValues(listOf(values), type, orderOf(type, options));
        await ask(writeRegistersRequest(address, data, writeMultiple));
      }),
    readCoils: readBits("readCoils", "coil"),
    readDiscreteInputs: readBits("readDiscreteInputs", "discreteInput"),
    writeCoils: (address, given, options = {}) =>
      run("writeCoils", options, ["timeout"], async (ask) => {
        const states = listOf(given).map((state) => {
          if (typeof state !== "boolean") throw badArgument("a coil's state", "true or false", state);
          return state;
        });
        await ask(writeCoilsRequest(address, states, writeMultiple));
      }),
    unit(other, options = {}) {
      checkNames(options, ["wordOrder", "writeMultiple"]);
      return makeClient(queue, line, { ...own, ...options, unit: checkedInteger("unit", other, 0, 255) });
    },
  });
}
