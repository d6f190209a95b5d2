/**
 * The traditional GPIB functions, for any kind of board.
 *
 * @module
 */
import { errorBySymbol } from "../../../wasm/errors.ts";
import type { Effect } from "../../deps/effect.ts";
import { checkedInteger } from "../../errors/arguments.ts";
import { IoError, isIoError } from "../../errors/io_error.ts";
import { type BoardChange, STATUS } from "../../seams/bus.ts";
import { checkedCount, type Data, type Ending, message } from "../arguments.ts";
import { GET } from "../commands.ts";
import { type Done, type Polled, type Received, receiveFrom, type Sent, type TimeoutOptions } from "../results.ts";
import { type Plan, routine, timedOutStatus, unlessTimedOut } from "../routine.ts";
import { watchRequests } from "../service_requests.ts";
import { type AddressString, parseAddress, parseDevice } from "./address_string.ts";
import { type MiscResult, planMisc } from "./misc_commands.ts";

export { commandNames } from "../../../wasm/gpib_commands.ts";
export { commandBytes } from "../command_bytes.ts";
export { statusNames } from "../results.ts";
export { STATUS };
export type { AddressString, Data, Done, MiscResult, Polled, Received, Sent, TimeoutOptions };

export interface WriteOptions extends TimeoutOptions {
  /**
   * 0, the default, adds nothing; 1, 2 and 3 add CR, LF and CR LF. These end with EOI. Without EOI, 4, 5 and 6 add CR,
   * LF and CR LF, and 7 adds nothing.
   */
  readonly mode?: number;
}

export interface ReadOptions extends TimeoutOptions {
  /** A byte that ends the read as EOI does: 0, the default, for none; 1 for CR; 2 for LF; or the byte's own code. */
  readonly mode?: number;
}

export interface InitializationOptions extends TimeoutOptions {
  /** False leaves out the addressing of a read or write that goes where the last one did. True unless given. */
  readonly requireReaddressing?: boolean;
  /** Whether a system controller asserts REN after its interface clear. True unless given. */
  readonly assertRenWithIfc?: boolean;
  /** True unless given. */
  readonly systemController?: boolean;
  /** The board's `ist` bit, which a parallel poll by another controller reports. */
  readonly istBitSense?: boolean;
  readonly disallowDma?: boolean;
}

export interface BoardStatus extends Sent {
  /** The number of the most recent error on this board. It belongs to the last call only if ERR is set. */
  readonly error: number | undefined;
}

const INITIAL_TIMEOUT_MS = 25_000;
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

function run<A extends Done>(name: string, options: TimeoutOptions, plan: () => Plan<A>): Effect.Effect<A, IoError> {
  return routine(`Gpib.${name}`, { given: options.timeout, initial: INITIAL_TIMEOUT_MS }, plan);
}

/** Clears one device with SDC or, with no address, all of them with DCL. */
export function clear(address?: AddressString, options: TimeoutOptions = {}): Effect.Effect<Done, IoError> {
  return run<Done>("clear", options, () => {
    const { board, address: device } = parseAddress(address);
    return { board, work: (controller, call) => controller.clear(device && [device], call) };
  });
}

/** Sets a board up, and gives it `address` as its own if there is one. No program needs this to get started. */
export function initialization(
  address?: AddressString,
  options: InitializationOptions = {},
): Effect.Effect<Done, IoError> {
  return run<Done>("initialization", options, () => {
    const { board, address: own } = parseAddress(address);
    const { requireReaddressing = true, assertRenWithIfc = true, systemController, istBitSense, disallowDma } = options;
    return {
      board,
      async work(controller, call, state) {
        const configure = (change: BoardChange): Promise<void> => controller.bus.configure(change, call);
        if (own !== undefined) await configure({ set: "address", value: own });
        await configure({ set: "systemController", value: systemController ?? true }).catch((error) => {
          // An adapter that has no such switch is the system controller for good.
          if (systemController === false || !isIoError(error, "ECAP")) throw error;
        });
        if (istBitSense !== undefined) await configure({ set: "individualStatus", value: istBitSense });
        if (disallowDma) await configure({ set: "dma", value: false });
        state.retainsAddressing = !requireReaddressing;
        if (systemController === false) return;
        await controller.interfaceClear(call);
        if (assertRenWithIfc) await controller.bus.remoteEnable(true, call);
      },
    };
  });
}

/** Runs one low-level command, such as "sic", "loc 22" or "1:rsv 64". */
export function misc(command: string, options: TimeoutOptions = {}): Effect.Effect<MiscResult, IoError> {
  return run("misc", options, () => planMisc(command));
}

/** Reads up to `count` bytes. With no address, it reads from whoever has been made the talker. */
export function read(
  address: AddressString,
  count: number,
  options: ReadOptions = {},
): Effect.Effect<Received, IoError> {
  return run<Received>("read", options, () => {
    const { board, address: talker } = parseAddress(address);
    const limit = checkedCount(count);
    const mode = checkedInteger("the mode", options.mode ?? 0, 0, 0xff);
    const termination = mode < READ_MODES.length ? READ_MODES[mode] : mode;
    return { board, work: (controller, call) => receiveFrom(controller, talker, limit, termination, call) };
  });
}

/** Writes. With no address, it writes to whoever has been made a listener. */
export function write(address: AddressString, data: Data, options: WriteOptions = {}): Effect.Effect<Sent, IoError> {
  return run<Sent>("write", options, () => {
    const { board, address: listener } = parseAddress(address);
    const { bytes, end } = message(data, options.mode ?? 0, WRITE_MODES);
    return {
      board,
      async work(controller, call) {
        await controller.write(listener && [listener], bytes, end, call);
        return { count: bytes.length };
      },
    };
  });
}

/** Gets a device's status byte. */
export function serialPoll(address: AddressString, options: TimeoutOptions = {}): Effect.Effect<Polled, IoError> {
  return run<Polled>("serialPoll", options, () => {
    const { board, address: device } = parseDevice(address);
    return {
      board,
      work: async (controller, call) => ({ statusByte: (await controller.serialPoll([device], call))[0] }),
    };
  });
}

/** The state of a board, with the END, TIMO and ERR bits and the count that the last call on it left. */
export function status(address?: AddressString, options: TimeoutOptions = {}): Effect.Effect<BoardStatus, IoError> {
  return run<BoardStatus>("status", options, () => ({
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

/** Sends GET to a device or, with no address, to those that are listening. */
export function trigger(address?: AddressString, options: TimeoutOptions = {}): Effect.Effect<Done, IoError> {
  return run<Done>("trigger", options, () => {
    const { board, address: device } = parseAddress(address);
    return {
      board,
      work: (controller, call) =>
        device ? controller.commandTo([device], [GET], call) : controller.command([GET], call),
    };
  });
}

/**
 * Waits until the board is in any of `states`, a sum of `STATUS` bits, while other calls go on. Running out of time is
 * an error unless TIMO is among them. With 0 it returns at once.
 */
export function wait(
  address: AddressString,
  states: number,
  options: TimeoutOptions = {},
): Effect.Effect<Done, IoError> {
  return run<Done>("wait", options, () => {
    const { board } = parseAddress(address);
    if (checkedInteger("the states", states, 0, 0xffff) & ~WAITABLE) {
      throw new IoError("EARG", "only the bits from DCAS to LOK, SRQI, END and TIMO can be waited for");
    }
    return {
      board,
      watches: true,
      async work({ bus }, call) {
        if (states === 0) return { status: await bus.status(call) };
        const waiting = bus.wait(states & ~STATUS.TIMO, call);
        return {
          status: states & STATUS.TIMO ? await unlessTimedOut(waiting) ?? await timedOutStatus(bus) : await waiting,
        };
      },
    };
  });
}

/** Waits until a device requests service, while other calls go on. The status byte is -1 if the time runs out. */
export function waitForRqs(address: AddressString, options: TimeoutOptions = {}): Effect.Effect<Polled, IoError> {
  return run<Polled>("waitForRqs", options, () => {
    const { board, address: device } = parseDevice(address);
    return {
      board,
      watches: true,
      async work(controller, call) {
        const { bus } = controller;
        let stop: (() => void) | undefined;
        const next = (): Promise<number> =>
          new Promise((emit, fail) => stop = watchRequests(bus, { address: device, emit, fail }));
        try {
          const statusByte = controller.takeRequest(device) ?? await unlessTimedOut(call.race(next()));
          if (statusByte === undefined) return { statusByte: -1, status: await timedOutStatus(bus) };
          controller.takeRequest(device);
          return { statusByte };
        } finally {
          stop?.();
        }
      },
    };
  });
}
