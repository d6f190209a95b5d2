import { type Addressing, afterCommands, UNADDRESSED } from "../../bus/addressing.ts";
import { busError } from "../../bus/bus_errors.ts";
import { DCL, packed, SDC, TCT } from "../../bus/commands.ts";
import { pollStatus } from "../../bus/poll_status.ts";
import { IoError, isIoError, toIoError } from "../../../platform/errors/io_error.ts";
import type { Step } from "../../../platform/runtime/ffi.ts";
import type { BoardChange, Bus, BusAddress, BusData, BusLines, BusRead } from "../../../platform/seams/bus.ts";
import { STATUS } from "../../../platform/seams/bus.ts";
import { Call } from "../../../platform/seams/call.ts";
import { Mutex } from "../../../platform/seams/mutex.ts";
import { BoardThread, written } from "./board_thread.ts";
import { type GpibLibrary, OPTIONS } from "./library.ts";
import { type BoardSetup, readSetup } from "./opening.ts";
import { Receiver } from "./receiver.ts";
import { stepCovering } from "./timeouts.ts";

/** How long a write that was given up is waited for, to learn how much of it went out. */
const COUNT_WAIT_MS = 100;
const STATE_BITS = 0xff | STATUS.SRQI;
/** In the low byte of `iblines` each says that the line can be seen, and in the high byte that it is asserted. */
const LINES = { ndac: 0x02, ren: 0x10, srq: 0x20 } as const;
const REOS_IN_8_BITS = 0x1400;
const STOP_AT_END = 0x100;
/** The mode of `Send` that puts EOI on the last byte. In each library, the other's number would add a line feed. */
const DAB_END = { linuxGpib: 1, ni: 2 } as const;

const CLOSING_MS = 1000;
const BOTH_ROLES = STATUS.TACS | STATUS.LACS;

const SETTERS = { individualStatus: "ibist", dma: "ibdma", statusByte: "ibrsv" } as const;

/** A board of linux-gpib or NI-488.2. */
export class NativeBoard implements Bus {
  readonly turn: Mutex = new Mutex();
  readonly #driver: BoardThread;
  readonly #receiver: Receiver;
  readonly #c: GpibLibrary["functions"];
  readonly #ud: number;
  readonly #starting: Mutex = new Mutex();
  #address: BusAddress;
  /** It is the system controller, and has not used the bus yet. */
  #mustTakeCharge: boolean;
  #isSystemController: boolean;
  #leavesRen = false;
  #shadowing = false;
  #addressing: Addressing = UNADDRESSED;

  private constructor(driver: BoardThread, { address, isSystemController }: BoardSetup) {
    this.#driver = driver;
    this.#receiver = new Receiver(driver);
    this.#c = driver.library.functions;
    this.#ud = driver.board;
    this.#address = address;
    this.#mustTakeCharge = this.#isSystemController = isSystemController;
  }

  static async open(library: GpibLibrary, number: number, call: Call): Promise<Bus> {
    const driver = new BoardThread(library, number);
    try {
      return new NativeBoard(driver, await readSetup(driver, call));
    } catch (error) {
      // NI-488.2 gives EPWR until the board has been taken offline.
      if (isIoError(error, "EPWR")) await takeOffline(driver);
      driver.close();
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
    // For a USB adapter that is unplugged, linux-gpib gives an errno as if it were the status.
    if ((status & BOTH_ROLES) === BOTH_ROLES) await this.#lineWord(call);
    const kept = this.#receiver.holdsRequest ? STATUS.SRQI : 0;
    return status & (this.#shadowing ? STATE_BITS | STATUS.END : STATE_BITS) | kept;
  }

  async wait(mask: number, call: Call): Promise<number> {
    if (mask & STATUS.SRQI) await this.#takeCharge(call);
    const status = await pollStatus(this, mask, call);
    // Waiting for these is what clears them.
    const latched = status & mask & (STATUS.DCAS | STATUS.DTAS);
    if (latched) await this.#timed(this.#c.ibwait.step(this.#ud, latched | STATUS.TIMO), call, 0);
    return status;
  }

  async lines(call: Call): Promise<BusLines> {
    await this.#takeCharge(call);
    const word = await this.#lineWord(call);
    const seen = Object.entries(LINES).filter(([, bit]) => word & bit);
    return Object.fromEntries(seen.map(([line, bit]) => [line, (word >> 8 & bit) !== 0]));
  }

  isSystemController(): Promise<boolean> {
    return Promise.resolve(this.#isSystemController);
  }

  async command(bytes: Uint8Array, call: Call): Promise<void> {
    await this.#takeCharge(call);
    let passesControl = false;
    this.#addressing = afterCommands(this.#addressing, bytes, (byte, { talker, listeners }) => {
      if (byte === SDC || byte === DCL) this.#receiver.forget(byte === SDC ? listeners : undefined);
      passesControl ||= byte === TCT && talker?.primary !== this.#address.primary;
    });
    await this.#timed(this.#c.ibcmd.step(this.#ud, bytes.slice(), bytes.length), call);
    // The new controller takes over once ATN is released, which linux-gpib leaves to us. Its own PassControl is of no
    // use: that of 4.3.7 never sends TCT.
    if (passesControl && this.#driver.isLinuxGpib) {
      await this.standby(false, call).catch((error) => isIoError(error, "ECIC") ? undefined : Promise.reject(error));
    }
  }

  async write(data: Uint8Array, end: boolean, call: Call): Promise<void> {
    await this.#addressedAs(STATUS.TACS, call).catch(nothingSent);
    const write = this.#c.ibwrt.step(this.#ud, new Uint8Array(data), data.length);
    await this.#send([this.#driver.setting("ibeot", end), write], data.length, call);
  }

  async writeTo(listener: BusAddress, data: Uint8Array, end: boolean, call: Call): Promise<void> {
    await this.#takeCharge(call).catch(nothingSent);
    this.#addressing = { talker: this.#address, listeners: [listener] };
    const mode = end ? DAB_END[this.#driver.isLinuxGpib ? "linuxGpib" : "ni"] : 0;
    const send = this.#c.Send.step(this.#ud, packed(listener), new Uint8Array(data), data.length, mode);
    return this.#send([send], data.length, call);
  }

  async read(request: BusRead, call: Call): Promise<BusData> {
    await this.#addressedAs(STATUS.LACS, call);
    this.#shadowing = false;
    const eos = request.termination === undefined ? 0 : REOS_IN_8_BITS | request.termination;
    return this.#receiver.read(this.#addressing.talker, request, (into) => [
      this.#driver.setting("ibeos", eos),
      this.#c.ibrd.step(this.#ud, into, into.length),
    ], call);
  }

  async readFrom(talker: BusAddress, request: BusRead, call: Call): Promise<BusData> {
    await this.#takeCharge(call);
    this.#shadowing = false;
    this.#addressing = { talker, listeners: [this.#address] };
    return this.#receiver.read(talker, request, (into) => [
      this.#c.Receive.step(this.#ud, packed(talker), into, into.length, request.termination ?? STOP_AT_END),
    ], call);
  }

  async serialPoll(device: BusAddress, call: Call): Promise<number> {
    await this.#takeCharge(call);
    this.#shadowing = false;
    this.#addressing = { listeners: [this.#address] };
    return this.#receiver.serialPoll(device, call);
  }

  async interfaceClear(call: Call): Promise<void> {
    this.#addressing = UNADDRESSED;
    await this.#timed(this.#c.ibsic.step(this.#ud), call);
    await this.#takeCharge(call);
  }

  async remoteEnable(asserted: boolean, call: Call): Promise<void> {
    this.#leavesRen = true;
    await this.#takeCharge(call);
    await this.#driver.run(() => [this.#driver.setting("ibsre", asserted)], call);
  }

  async takeControl(immediately: boolean, call: Call): Promise<void> {
    await this.#takeCharge(call);
    return this.#timed(this.#c.ibcac.step(this.#ud, immediately ? 0 : 1), call);
  }

  async standby(shadow: boolean, call: Call): Promise<void> {
    if (shadow) this.#refuseOnLinuxGpib("shadow handshaking");
    await this.#takeCharge(call);
    await this.#timed(this.#c.ibgts.step(this.#ud, +shadow), call);
    this.#shadowing = shadow;
  }

  async parallelPoll(call: Call): Promise<number> {
    await this.#takeCharge(call);
    const byte = new Uint8Array(1);
    await this.#timed(this.#c.ibrpp.step(this.#ud, byte), call);
    return byte[0];
  }

  async configure(change: BoardChange, call: Call): Promise<void> {
    const run = (step: Step<unknown>): Promise<unknown> => this.#driver.run(() => [step], call);
    if (change.set === "dma" && change.value) this.#refuseOnLinuxGpib("switch for DMA");
    if (change.set === "local") await run(this.#c.ibloc.step(this.#ud));
    else if (change.set === "systemController") await this.#setSystemController(change, call);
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
    await takeOffline(this.#driver);
    this.#driver.close();
  }

  /** Comes before each use of the bus, and not at opening, so that a program can first say what the board is to be. */
  async #takeCharge(call: Call): Promise<void> {
    if (!this.#mustTakeCharge) return;
    await this.#starting.run(call, async () => {
      if (!this.#mustTakeCharge) return;
      // IFC would break into a transfer by another program, which has put the board in charge already.
      if (!(await this.status(call) & STATUS.CIC)) await this.#timed(this.#c.ibsic.step(this.#ud), call);
      if (!this.#leavesRen) await this.#driver.run(() => [this.#driver.setting("ibsre", true)], call);
      this.#mustTakeCharge = false;
    });
  }

  async #setSystemController(
    { value, leavesRen = false }: Extract<BoardChange, { set: "systemController" }>,
    call: Call,
  ): Promise<void> {
    // On linux-gpib this option says only whether ibrsc is to assert REN.
    const ren = this.#driver.isLinuxGpib ? [this.#c.ibconfig.step(this.#ud, OPTIONS.ibsre, +!leavesRen)] : [];
    await this.#driver.run(() => [...ren, this.#driver.setting("ibrsc", value)], call);
    this.#leavesRen = leavesRen;
    this.#mustTakeCharge &&= value;
    this.#isSystemController = value;
  }

  async #lineWord(call: Call): Promise<number> {
    const word = new Uint16Array(1);
    await this.#driver.run(() => [this.#c.iblines.step(this.#ud, word)], call);
    return word[0];
  }

  /** It accepts these calls, and does nothing. */
  #refuseOnLinuxGpib(what: string): void {
    if (this.#driver.isLinuxGpib) throw new IoError("ECAP", `linux-gpib has no ${what}`);
  }

  /** linux-gpib does not check this, and would wait out its time-out. */
  async #addressedAs(role: number, call: Call): Promise<void> {
    await this.#takeCharge(call);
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
    this.#shadowing = false;
    this.#receiver.forget(this.#addressing.listeners);
    const limit = (): Step<number> => this.#driver.setting("ibtmo", stepCovering(call.remaining()));
    let hasBegun = false;
    const sending = this.#driver.start(() => {
      hasBegun = true;
      return [limit(), this.#driver.setting("ibeos", 0), ...steps];
    }, call);
    const outcome = await call.race(sending).catch(async (thrown) => {
      const late = hasBegun
        ? await Call.run(COUNT_WAIT_MS, (wait) => wait.race(sending)).catch(() => undefined)
        : undefined;
      throw toIoError(thrown).with({ count: hasBegun ? late && written(late, length) : 0 });
    });
    if (outcome.status & STATUS.ERR) throw this.#driver.failure(outcome).with({ count: written(outcome, length) });
  }
}

const nothingSent = (thrown: unknown): Promise<never> => Promise.reject(toIoError(thrown).with({ count: 0 }));

/** linux-gpib holds a board only during a call, and its ibonl closes the board's descriptor for the whole process. */
async function takeOffline(driver: BoardThread): Promise<void> {
  if (driver.isLinuxGpib) return;
  const offline = () => [driver.library.functions.ibonl.step(driver.board, 0)];
  await Call.run(CLOSING_MS, (call) => driver.run(offline, call)).catch(() => {});
}
