import { packed, RQS } from "../../bus/commands.ts";
import { isIoError } from "../../../platform/errors/io_error.ts";
import type { Step } from "../../../platform/runtime/ffi.ts";
import { type BusAddress, type BusData, type BusRead, STATUS } from "../../../platform/seams/bus.ts";
import { Call } from "../../../platform/seams/call.ts";
import { type BoardThread, type Outcome, transferred } from "./board_thread.ts";
import { SERIAL_POLL_TIME } from "./library.ts";
import { stepWithin } from "./timeouts.ts";

// A library call cannot be cancelled, and linux-gpib's ibstop loses the bytes of an asynchronous one. So a wait for data
// is cut into calls of at most this long.
const SLICE_MS = 1000;
const SLICE_WITHIN_MESSAGE_MS = 3000;
/** How long past the deadline the last of those calls is waited for, so that the error has its bytes. */
const OVERRUN_MS = 100;
const LARGEST_READ = 64 * 1024;
const UNKNOWN_TALKER = -1;
const NOTHING: BusData = { data: new Uint8Array(0), end: false };

/** Takes data and status bytes from a library. What comes after its caller has given up is kept for the next. */
export class Receiver {
  readonly #driver: BoardThread;
  /** Both by packed address. */
  readonly #lateData: Map<number, Promise<BusData>> = new Map();
  readonly #requests: Map<number, number> = new Map();
  /** The talker whose message is half read. */
  #midway: number | undefined;

  constructor(driver: BoardThread) {
    this.#driver = driver;
  }

  /** A poll that was given up has taken a request for service off the bus. */
  get holdsRequest(): boolean {
    return this.#requests.size > 0;
  }

  /** Drops what is kept for devices that have new orders, or else for all. */
  forget(devices?: readonly BusAddress[]): void {
    this.#midway = undefined;
    for (const kept of [this.#lateData, this.#requests]) {
      if (devices === undefined) kept.clear();
      else for (const key of [UNKNOWN_TALKER, ...devices.map(packed)]) kept.delete(key);
    }
  }

  /** Waits for at least one byte. `steps` gives the library calls that read. */
  async read(
    talker: BusAddress | undefined,
    request: BusRead,
    steps: (into: Uint8Array) => Step<unknown>[],
    call: Call,
  ): Promise<BusData> {
    const key = talker === undefined ? UNKNOWN_TALKER : packed(talker);
    let taken = await this.#takeLate(key, request, call);
    while (taken.data.length === 0) {
      const arriving = this.#readOnce(key, request, steps, call);
      taken = await withOverrun(arriving, call).catch((error) => {
        if (error === call.reason) this.#lateData.set(key, arriving.catch(() => NOTHING));
        throw error;
      });
    }
    return taken;
  }

  async serialPoll(device: BusAddress, call: Call): Promise<number> {
    const key = packed(device);
    while (true) {
      const polled = await call.race(this.#pollOnce(key, call));
      const byte = this.#requests.get(key) ?? polled;
      this.#requests.delete(key);
      if (byte !== undefined) return byte;
    }
  }

  async #takeLate(key: number, { limit, termination }: BusRead, call: Call): Promise<BusData> {
    const late = this.#lateData.get(key);
    if (late === undefined) return NOTHING;
    const { data, end } = await call.race(late);
    const count = Math.min(limit, data.indexOf(termination ?? -1) + 1 || data.length);
    if (count === data.length) this.#lateData.delete(key);
    else this.#lateData.set(key, Promise.resolve({ data: data.subarray(count), end }));
    return { data: data.subarray(0, count), end: end && count === data.length };
  }

  async #readOnce(
    key: number,
    { limit, termination }: BusRead,
    steps: (into: Uint8Array) => Step<unknown>[],
    call: Call,
  ): Promise<BusData> {
    const into = new Uint8Array(Math.min(limit, LARGEST_READ));
    const outcome = await this.#slice(
      this.#midway === key ? SLICE_WITHIN_MESSAGE_MS : SLICE_MS,
      () => steps(into),
      call,
    );
    const data = into.subarray(0, transferred(outcome, into.length));
    if (hasFailed(outcome)) throw this.#driver.failure(outcome).with({ partial: data });
    const ended = (outcome.status & (STATUS.END | STATUS.ERR)) === STATUS.END;
    this.#midway = data.length > 0 && !ended ? key : undefined;
    // The END bit is set for the termination byte too, and then says nothing of EOI.
    return { data, end: ended && data.at(-1) !== termination };
  }

  async #pollOnce(key: number, call: Call): Promise<number | undefined> {
    const word = new Uint16Array(1);
    const outcome =
      await (this.#driver.isLinuxGpib ? this.#pollAsDevice(key, word, call) : this.#pollAsBoard(key, word, call));
    if (hasFailed(outcome)) throw this.#driver.failure(outcome);
    if (outcome.status & STATUS.ERR) return undefined;
    if (word[0] & RQS) this.#requests.set(key, word[0] & 0xff);
    return word[0] & 0xff;
  }

  #pollAsBoard(key: number, word: Uint16Array, call: Call): Promise<Outcome> {
    const { board, library: { functions } } = this.#driver;
    return this.#slice(SLICE_MS, (code) => [
      functions.ibconfig.step(board, SERIAL_POLL_TIME, code),
      functions.ReadStatusByte.step(board, key, word),
    ], call);
  }

  /** linux-gpib takes the time for a poll only on a device's descriptor. Through the board's it is always 1 s. */
  #pollAsDevice(key: number, word: Uint16Array, call: Call): Promise<Outcome> {
    const { board, library: { functions } } = this.#driver;
    return this.#driver.exclusively(async (perform) => {
      const code = stepWithin(Math.min(call.remaining(), SLICE_MS));
      const opened = await perform([functions.ibdev!.step(board, key & 0xff, key >> 8, code, 1, 0)]);
      const device = opened.returned as number;
      // It does not always set ERR when it refuses.
      if (device < 0) return { ...opened, status: STATUS.ERR };
      try {
        const timed = await perform([functions.ibconfig.step(device, SERIAL_POLL_TIME, code)]);
        return timed.status & STATUS.ERR ? timed : await perform([functions.ibrsp!.step(device, word)]);
      } finally {
        await perform([functions.ibonl.step(device, 0)]);
      }
    }, call);
  }

  /** One library call, within the time that is left when its turn comes. */
  #slice(longest: number, steps: (code: number) => Step<unknown>[], call: Call): Promise<Outcome> {
    return this.#driver.start(() => {
      const code = stepWithin(Math.min(call.remaining(), longest));
      return [this.#driver.setting("ibtmo", code), ...steps(code)];
    }, call);
  }
}

/** A slice's own time-out is no failure. */
function hasFailed({ status }: Outcome): boolean {
  return (status & (STATUS.ERR | STATUS.TIMO)) === STATUS.ERR;
}

function withOverrun<A>(pending: Promise<A>, call: Call): Promise<A> {
  return call.race(pending).catch((error) => {
    if (error !== call.reason || !isIoError(error, "VI_ERROR_TMO")) throw error;
    return Call.run(OVERRUN_MS, (overrun) => overrun.race(pending)).catch(() => Promise.reject(error));
  });
}
