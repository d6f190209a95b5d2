/**
 * The traditional GPIB functions, for any kind of board.
 *
 * @module
 */
import { errorBySymbol } from "../../../../wasm/errors.ts";
import { memoryOf } from "../../../transports/bus/bus_memory.ts";
import { watchRequests } from "../../../transports/bus/service_requests.ts";
import type { Effect } from "../../../platform/deps/effect.ts";
import { checkedInteger } from "../../../platform/errors/arguments.ts";
import { IoError, isIoError } from "../../../platform/errors/io_error.ts";
import { type BoardChange, STATUS } from "../../../platform/seams/bus.ts";
import { checkedCount, checkedFlag, type Data, type Ending, message } from "../arguments.ts";
import { planClear, planRead, planSerialPoll, planTrigger, planWrite } from "../plans.ts";
import type { Done, Polled, Received, Sent, TimeoutOptions } from "../results.ts";
import { type FunctionSet, routine, unlessTimedOut } from "../routine.ts";
import { type AddressString, boardIn, parseAddress, parseDevice } from "./address_string.ts";
import { type MiscResult, planMisc } from "./misc_commands.ts";
import {
  type InitializationOptions,
  OPTION_NAMES,
  type ReadOptions,
  type RequestOptions,
  type WriteOptions,
} from "./options.ts";
import { waitForStates } from "./wait.ts";

export { commandNames } from "../../../../wasm/gpib_commands.ts";
export { commandBytes } from "../command_bytes.ts";
export { statusNames } from "../results.ts";
export { STATUS };
export type { AddressString, Data, Done, MiscResult, Polled, Received, Sent, TimeoutOptions };
export type { InitializationOptions, ReadOptions, RequestOptions, WriteOptions };

/** What `status` gives. */
export interface BoardStatus extends Sent {
  /** The number of the most recent error on this board. It belongs to the last call only if ERR is set. */
  readonly error: number | undefined;
}

const FUNCTION_SET: FunctionSet = { name: "Gpib", initialTimeout: 25_000, optionNames: OPTION_NAMES };
const WRITE_MODES: readonly Ending[] = [
  ["", true],
  ["\r", true],
  ["\n", true],
  ["\r\n", true],
  ["\r", false],
  ["\n", false],
  ["\r\n", false],
  ["", false],
];
const READ_MODES = [undefined, 0x0d, 0x0a];
const WAITABLE = 0xff | STATUS.SRQI | STATUS.END | STATUS.TIMO;

/**
 * Clears one device with SDC or, with no address, all of them with DCL.
 *
 * @throws EARG for a wrong address; ECIC if the board is not in charge.
 */
export function clear(address?: AddressString, options: TimeoutOptions = {}): Effect.Effect<Done, IoError> {
  return routine<Done>(FUNCTION_SET, "clear", options, boardIn(address), () => {
    const { board, devices } = parseAddress(address);
    return { board, ...planClear(devices) };
  });
}

/**
 * Sets a board up, and gives it `address` as its own if there is one. No program needs this to get started.
 *
 * @throws EARG for a wrong address or option; ECAP if the adapter cannot do it; ENEB or EDVR with no such board.
 */
export function initialization(
  address?: AddressString,
  options: InitializationOptions = {},
): Effect.Effect<Done, IoError> {
  return routine<Done>(FUNCTION_SET, "initialization", options, boardIn(address), () => {
    const { board, devices: [own] = [] } = parseAddress(address);
    const flag = (name: keyof InitializationOptions): boolean | undefined =>
      options[name] === undefined ? undefined : checkedFlag(name, options[name]);
    const requireReaddressing = flag("requireReaddressing") ?? true;
    const assertRenWithIfc = flag("assertRenWithIfc") ?? true;
    const systemController = flag("systemController") ?? true;
    const [istBitSense, disallowDma] = [flag("istBitSense"), flag("disallowDma")];
    return {
      board,
      async work(controller, call) {
        const configure = (change: BoardChange): Promise<void> => controller.bus.configure(change, call);
        if (own !== undefined) await configure({ set: "address", value: own });
        await configure({ set: "systemController", value: systemController, leavesRen: !assertRenWithIfc }).catch(
          (error) => {
            // An adapter that has no such switch is the system controller for good.
            if (!systemController || !isIoError(error, "ECAP")) throw error;
          },
        );
        if (istBitSense !== undefined) await configure({ set: "individualStatus", value: istBitSense });
        if (disallowDma) await configure({ set: "dma", value: false });
        memoryOf(controller.bus).retainsAddressing = !requireReaddressing;
        if (!systemController) return;
        await controller.interfaceClear(call);
        if (assertRenWithIfc) await controller.bus.remoteEnable(true, call);
      },
    };
  });
}

/**
 * Runs one low-level command, such as "sic", "loc 22" or "1:rsv 64".
 *
 * @throws ECMD for an unknown command; EARG for a wrong argument; ECAP if the adapter cannot do it.
 */
export function misc(command: string, options: TimeoutOptions = {}): Effect.Effect<MiscResult, IoError> {
  return routine(FUNCTION_SET, "misc", options, boardIn(command), () => planMisc(command));
}

/**
 * Reads up to `count` bytes. With no address, it reads from whoever has been made the talker.
 *
 * @throws EABO if the time runs out; NCNT for a count of 0; EARG for a wrong address or mode.
 */
export function read(
  address: AddressString,
  count: number,
  options: ReadOptions = {},
): Effect.Effect<Received, IoError> {
  return routine<Received>(FUNCTION_SET, "read", options, boardIn(address), () => {
    const { board, devices } = parseAddress(address);
    const limit = checkedCount(count);
    const mode = checkedInteger("the mode", options.mode ?? 0, 0, 0xff);
    return { board, ...planRead(devices, limit, mode < READ_MODES.length ? READ_MODES[mode] : mode) };
  });
}

/**
 * Writes. With no address, it writes to whoever has been made a listener.
 *
 * @throws ENOL if nothing listens; EABO if the time runs out; NSTRG with nothing to send; EARG for a wrong address or
 * mode.
 * @example
 * ```ts
 * import { promises } from "benchwire";
 *
 * const { Gpib } = promises;
 * await Gpib.write("22", "*IDN?");
 * console.log((await Gpib.read("22", 100)).text);
 * ```
 */
export function write(address: AddressString, data: Data, options: WriteOptions = {}): Effect.Effect<Sent, IoError> {
  return routine<Sent>(FUNCTION_SET, "write", options, boardIn(address), () => {
    const { board, devices } = parseAddress(address);
    return { board, ...planWrite(devices, message(data, options.mode ?? 0, WRITE_MODES)) };
  });
}

/**
 * Gets a device's status byte.
 *
 * @throws EABO if the device does not answer; NADDR with no address; ECIC if the board is not in charge.
 */
export function serialPoll(address: AddressString, options: TimeoutOptions = {}): Effect.Effect<Polled, IoError> {
  return routine<Polled>(FUNCTION_SET, "serialPoll", options, boardIn(address), () => {
    const { board, devices } = parseDevice(address);
    return { board, ...planSerialPoll(devices) };
  });
}

/**
 * The state of a board, with the END, TIMO and ERR bits and the count that the last call on it left.
 *
 * @throws ENEB or EDVR with no such board.
 */
export function status(address?: AddressString, options: TimeoutOptions = {}): Effect.Effect<BoardStatus, IoError> {
  return routine<BoardStatus>(FUNCTION_SET, "status", options, boardIn(address), () => ({
    board: parseAddress(address).board,
    watches: true,
    unrecorded: true,
    work: async ({ bus }, call, { outcome, count, error }) => ({
      status: await bus.status(call) | outcome,
      count,
      error: error && errorBySymbol(error).code,
    }),
  }));
}

/**
 * Sends GET to a device or, with no address, to those that are listening.
 *
 * @throws EARG for a wrong address; ECIC if the board is not in charge.
 */
export function trigger(address?: AddressString, options: TimeoutOptions = {}): Effect.Effect<Done, IoError> {
  return routine<Done>(FUNCTION_SET, "trigger", options, boardIn(address), () => {
    const { board, devices } = parseAddress(address);
    return { board, ...planTrigger(devices) };
  });
}

/**
 * Waits until the board is in any of `states`, a sum of `STATUS` bits, while other calls go on. Running out of time is
 * an error unless TIMO is among them. With 0 it returns at once.
 *
 * @throws EABO if the time runs out; EARG for a bit that cannot be waited for.
 */
export function wait(
  address: AddressString,
  states: number,
  options: TimeoutOptions = {},
): Effect.Effect<Done, IoError> {
  return routine<Done>(FUNCTION_SET, "wait", options, boardIn(address), () => {
    const { board } = parseAddress(address);
    if (checkedInteger("the states", states, 0, 0xffff) & ~WAITABLE) {
      throw new IoError("EARG", "only the bits from DCAS to LOK, SRQI, END and TIMO can be waited for");
    }
    return {
      board,
      watches: true,
      work: async ({ bus }, call, state) => ({ status: await waitForStates(bus, states, state, call) }),
    };
  });
}

/**
 * Waits until a device requests service, while other calls go on. The status byte is -1 if the time runs out.
 *
 * @throws NADDR with no address; with `strict`, ESRQ if another device holds SRQ.
 * @example
 * ```ts
 * import { promises } from "benchwire";
 *
 * const { Gpib } = promises;
 * await Gpib.write("22", "*SRE 16;:READ?");
 * console.log((await Gpib.waitForRqs("22")).statusByte, (await Gpib.read("22", 100)).text);
 * ```
 */
export function waitForRqs(address: AddressString, options: RequestOptions = {}): Effect.Effect<Polled, IoError> {
  return routine<Polled>(FUNCTION_SET, "waitForRqs", options, boardIn(address), () => {
    const { board, devices } = parseDevice(address);
    const [device] = devices;
    return {
      board,
      devices,
      watches: true,
      async work(controller, call) {
        let stop: (() => void) | undefined;
        const next = (): Promise<number> =>
          new Promise((emit, fail) =>
            stop = watchRequests(controller.bus, { address: device, strict: options.strict, emit, fail })
          );
        try {
          const statusByte = controller.takeRequest(device) ?? await unlessTimedOut(call.race(next()));
          if (statusByte === undefined) return { statusByte: -1, status: STATUS.TIMO };
          controller.takeRequest(device);
          return { statusByte };
        } finally {
          stop?.();
        }
      },
    };
  });
}
