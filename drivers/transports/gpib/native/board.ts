import { IoError, isIoError } from "../../../errors/io_error.ts";
import { busError } from "../../../gpib/bus_errors.ts";
import { MSA, packed } from "../../../gpib/commands.ts";
import { pollStatus } from "../../../gpib/poll_status.ts";
import type { Step } from "../../../host/ffi.ts";
import type { BoardChange, Bus, BusAddress, BusData, BusLines, BusRead } from "../../../seams/bus.ts";
import { STATUS } from "../../../seams/bus.ts";
import { Call } from "../../../seams/call.ts";
import { Mutex } from "../../../seams/mutex.ts";
import { Driver, type Outcome, transferred } from "./driver.ts";
import { type GpibLibrary, isLinuxGpib, OPTIONS, SERIAL_POLL_TIME } from "./library.ts";
import { stepCovering, stepWithin, TIMEOUT_STEPS } from "./timeouts.ts";

const STATE_BITS = 0xff | STATUS.SRQI;
/** In the low byte of `iblines` each says that the line can be seen, and in the high byte that it is asserted. */
const LINES = { ndac: 0x02, ren: 0x10, srq: 0x20 } as const;
const REOS_IN_8_BITS = 0x1400;
const STOP_AT_END = 0x100;
const DAB_END = 2;

// A library call cannot be cancelled, so a wait for data is cut into calls of at most this long.
const SLICE_MS = 1000;
const SLICE_WITHIN_MESSAGE_MS = 3000;
const LARGEST_READ = 64 * 1024;
const GRACE_MS = 5000;

const SETTERS = { systemController: "ibrsc", individualStatus: "ibist", dma: "ibdma", statusByte: "ibrsv" } as const;

/** A board of linux-gpib or NI-488.2. */
export class NativeBoard implements Bus {
  readonly turn: Mutex = new Mutex();
  readonly #driver: Driver;
  readonly #c: GpibLibrary["functions"];
  readonly #ud: number;
  #address: BusAddress = { primary: 0 };
  #shadowing = false;
  #withinMessage = false;

  private constructor(library: GpibLibrary, board: number) {
    this.#driver = new Driver(library, board);
    this.#c = library.functions;
    this.#ud = board;
  }

  static async open(library: GpibLibrary, number: number, call: Call): Promise<Bus> {
    const board = new NativeBoard(library, number);
    try {
      const primary = await board.#ask("ibpad", call).catch((error) => {
        if (!isIoError(error, "EDVR", "ENEB", "EARG", "VI_ERROR_CONN_LOST")) throw error;
        const advice = "Check that it is plugged in and configured, and that this user may open it";
        throw new IoError("ENEB", `${library.path} cannot open its board ${number}: ${error.detail}. ${advice}`);
      });
      const secondary = await board.#ask("ibsad", call);
      board.#address = secondary >= MSA ? { primary, secondary: secondary - MSA } : { primary };
      if (await board.#ask("ibrsc", call) === 0) return board;
      // IFC would break into a transfer by another program, which has put the board in charge already.
      if (!(await board.status(call) & STATUS.CIC)) await board.interfaceClear(call);
      await board.remoteEnable(true, call);
      return board;
    } catch (error) {
      board.#driver.close();
      throw error;
    }
  }

  get lost(): boolean {
    return this.#driver.lost;
  }

  address(): Promise<BusAddress> {
    return Promise.resolve(this.#address);
  }

  async status(call: Call): Promise<number> {
    const { status } = await this.#driver.run(() => [this.#c.ibwait.step(this.#ud, 0)], call);
    return status & (this.#shadowing ? STATE_BITS | STATUS.END : STATE_BITS);
  }

  async wait(mask: number, call: Call): Promise<number> {
    const status = await pollStatus(this, mask, call);
    // Waiting for these is what clears them.
    const latched = status & mask & (STATUS.DCAS | STATUS.DTAS);
    if (latched) await this.#timed(this.#c.ibwait.step(this.#ud, latched | STATUS.TIMO), call, 0);
    return status;
  }

  async lines(call: Call): Promise<BusLines> {
    const word = new Uint16Array(1);
    await this.#driver.run(() => [this.#c.iblines.step(this.#ud, word)], call);
    const seen = Object.entries(LINES).filter(([, bit]) => word[0] & bit);
    return Object.fromEntries(seen.map(([line, bit]) => [line, (word[0] >> 8 & bit) !== 0]));
  }

  command(bytes: Uint8Array, call: Call): Promise<void> {
    return this.#timed(this.#c.ibcmd.step(this.#ud, bytes.slice(), bytes.length), call);
  }

  async write(data: Uint8Array, end: boolean, call: Call): Promise<void> {
    await this.#addressedAs(STATUS.TACS, call);
    const ending = [this.#driver.setting("ibeos", 0), this.#driver.setting("ibeot", end)];
    await this.#send([...ending, this.#c.ibwrt.step(this.#ud, new Uint8Array(data), data.length)], data.length, call);
  }

  writeTo(listener: BusAddress, data: Uint8Array, end: boolean, call: Call): Promise<void> {
    const send = this.#c.Send.step(this.#ud, packed(listener), new Uint8Array(data), data.length, end ? DAB_END : 0);
    return this.#send([this.#driver.setting("ibeos", 0), send], data.length, call);
  }

  async read(request: BusRead, call: Call): Promise<BusData> {
    await this.#addressedAs(STATUS.LACS, call);
    const eos = request.termination === undefined ? 0 : REOS_IN_8_BITS | request.termination;
    const steps = (
      into: Uint8Array,
    ) => [this.#driver.setting("ibeos", eos), this.#c.ibrd.step(this.#ud, into, into.length)];
    return this.#receive(steps, request, call);
  }

  readFrom(talker: BusAddress, request: BusRead, call: Call): Promise<BusData> {
    const stop = request.termination ?? STOP_AT_END;
    return this.#receive(
      (into) => [this.#c.Receive.step(this.#ud, packed(talker), into, into.length, stop)],
      request,
      call,
    );
  }

  async serialPoll(device: BusAddress, call: Call): Promise<number> {
    const byte = new Uint16Array(1);
    while (true) {
      const { status } = await this.#slice(SLICE_MS, call, (step) => [
        this.#c.ibconfig.step(this.#ud, SERIAL_POLL_TIME, step),
        this.#c.ReadStatusByte.step(this.#ud, packed(device), byte),
      ]);
      if (!(status & STATUS.ERR)) return byte[0] & 0xff;
    }
  }

  passControl(to: BusAddress, call: Call): Promise<void> {
    return this.#timed(this.#c.PassControl.step(this.#ud, packed(to)), call);
  }

  interfaceClear(call: Call): Promise<void> {
    return this.#timed(this.#c.ibsic.step(this.#ud), call);
  }

  async remoteEnable(asserted: boolean, call: Call): Promise<void> {
    await this.#driver.run(() => [this.#driver.setting("ibsre", asserted)], call);
  }

  takeControl(immediately: boolean, call: Call): Promise<void> {
    return this.#timed(this.#c.ibcac.step(this.#ud, immediately ? 0 : 1), call);
  }

  async standby(shadow: boolean, call: Call): Promise<void> {
    if (shadow) this.#refuseOnLinuxGpib("shadow handshaking");
    await this.#timed(this.#c.ibgts.step(this.#ud, +shadow), call);
    this.#shadowing = shadow;
  }

  async parallelPoll(call: Call): Promise<number> {
    const byte = new Uint8Array(1);
    await this.#timed(this.#c.ibrpp.step(this.#ud, byte), call);
    return byte[0];
  }

  async configure(change: BoardChange, call: Call): Promise<void> {
    const run = (step: Step<unknown>): Promise<unknown> => this.#driver.run(() => [step], call);
    if (change.set === "dma" && change.value) this.#refuseOnLinuxGpib("switch for DMA");
    if (change.set === "local") await run(this.#c.ibloc.step(this.#ud));
    else if (change.set === "parallelPoll") await run(this.#c.ibppc.step(this.#ud, change.value));
    else if (change.set !== "address") await run(this.#driver.setting(SETTERS[change.set], change.value));
    else {
      await run(this.#driver.setting("ibpad", change.value.primary));
      this.#address = { ...this.#address, primary: change.value.primary };
      await run(this.#driver.setting("ibsad", packed(change.value) >> 8));
      this.#address = change.value;
    }
  }

  async close(): Promise<void> {
    // linux-gpib holds a board only during a call, and its ibonl closes the board's descriptor for the whole process.
    if (!isLinuxGpib(this.#driver.library)) {
      const offline = () => [this.#c.ibonl.step(this.#ud, 0)];
      await Call.run(SLICE_MS, (call) => this.#driver.run(offline, call)).catch(() => {});
    }
    this.#driver.close();
  }

  async #ask(setting: keyof typeof OPTIONS, call: Call): Promise<number> {
    const value = new Int32Array(1);
    await this.#driver.run(() => [this.#c.ibask.step(this.#ud, OPTIONS[setting], value)], call);
    return value[0];
  }

  /** It accepts these calls, and does nothing. */
  #refuseOnLinuxGpib(what: string): void {
    if (isLinuxGpib(this.#driver.library)) throw new IoError("ECAP", `linux-gpib has no ${what}`);
  }

  /** linux-gpib does not check this, and would wait out its time-out. */
  async #addressedAs(role: number, call: Call): Promise<void> {
    const status = await this.status(call);
    if (status & role) return;
    if (status & STATUS.CIC) throw busError("EADR");
    await pollStatus(this, role, call);
  }

  async #timed(step: Step<unknown>, call: Call, most = Infinity): Promise<void> {
    this.#shadowing = false;
    const code = (): number => stepCovering(Math.min(call.remaining(), most));
    await this.#driver.run(() => [this.#driver.setting("ibtmo", code()), step], call);
  }

  /** A write is one call, since the count after a time-out is not exact enough to go on from. */
  async #send(steps: Step<unknown>[], length: number, call: Call): Promise<void> {
    this.#shadowing = this.#withinMessage = false;
    const prepare = () => [this.#driver.setting("ibtmo", stepCovering(call.remaining())), ...steps];
    const outcome = await this.#driver.attempt(prepare, call);
    if (outcome.status & STATUS.ERR) throw this.#driver.failure(outcome).with({ count: transferred(outcome, length) });
  }

  async #receive(steps: (into: Uint8Array) => Step<unknown>[], request: BusRead, call: Call): Promise<BusData> {
    const into = new Uint8Array(Math.min(request.limit, LARGEST_READ));
    while (true) {
      const longest = this.#withinMessage ? SLICE_WITHIN_MESSAGE_MS : SLICE_MS;
      const outcome = await this.#slice(longest, call, () => steps(into), into);
      const data = into.subarray(0, transferred(outcome, into.length));
      const ended = (outcome.status & (STATUS.END | STATUS.ERR)) === STATUS.END;
      this.#withinMessage = data.length > 0 && !ended;
      // The END bit is set for the termination byte too, and then says nothing of EOI.
      if (data.length > 0) return { data, end: ended && data.at(-1) !== request.termination };
    }
  }

  /** One call within the time that is left. Its own time-out is no failure. */
  async #slice(
    longest: number,
    call: Call,
    steps: (code: number) => Step<unknown>[],
    into?: Uint8Array,
  ): Promise<Outcome> {
    this.#shadowing = false;
    const code = stepWithin(Math.min(call.remaining(), longest));
    const prepare = () => [this.#driver.setting("ibtmo", code), ...steps(code)];
    const outcome = await this.#driver.attempt(prepare, call, TIMEOUT_STEPS[code] + GRACE_MS);
    if ((outcome.status & (STATUS.ERR | STATUS.TIMO)) !== STATUS.ERR) return outcome;
    throw this.#driver.failure(outcome).with({ partial: into?.subarray(0, transferred(outcome, into.length)) });
  }
}
