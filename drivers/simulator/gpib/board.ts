import { POWER } from "../../../wasm/gpib_bus.ts";
import { commandNames } from "../../../wasm/gpib_commands.ts";
import { busError } from "../../transports/bus/bus_errors.ts";
import { packed } from "../../transports/bus/commands.ts";
import { IoError, toIoError } from "../../platform/errors/io_error.ts";
import type { BoardChange, Bus, BusAddress, BusData, BusLines, BusRead } from "../../platform/seams/bus.ts";
import { STATUS } from "../../platform/seams/bus.ts";
import { joined } from "../../platform/seams/bytes.ts";
import type { Call } from "../../platform/seams/call.ts";
import { Mutex } from "../../platform/seams/mutex.ts";
import type { Cable } from "./cable.ts";
import { Transfers } from "./transfers.ts";

export interface BoardSetup {
  readonly address: BusAddress;
  readonly systemController: boolean;
  trace?(line: string): void;
}

/** A simulated GPIB board, which can be the controller or a device. */
export class SimBoard implements Bus {
  readonly turn: Mutex = new Mutex();
  readonly number: number;
  ownAddress: BusAddress;
  readonly #cable: Cable;
  readonly #setup: BoardSetup;
  readonly #transfers: Transfers = new Transfers();
  /** It is the system controller, and has not used the bus since it was switched on. */
  #isSystemController = false;
  #mustTakeCharge = false;
  #leavesRen = false;

  constructor(cable: Cable, setup: BoardSetup) {
    this.#cable = cable;
    this.#setup = setup;
    this.ownAddress = setup.address;
    this.number = cable.attach(this.#transfers, setup.address);
    this.#takeCharge();
  }

  address(): Promise<BusAddress> {
    return Promise.resolve(this.ownAddress);
  }

  status(call: Call): Promise<number> {
    return this.#actOnBoard(call, () => this.#status());
  }

  async wait(mask: number, call: Call): Promise<number> {
    this.#switchOn();
    if (mask & STATUS.SRQI) this.#takeCharge();
    let status = 0;
    await this.#cable.changed.until(() => ((status = this.#status()) & mask) !== 0, call);
    this.#cable.state.tell(this.number, "acknowledge", status & mask);
    return status;
  }

  isSystemController(call: Call): Promise<boolean> {
    return this.#actOnBoard(call, () => this.#isSystemController);
  }

  lines(call: Call): Promise<BusLines> {
    const { state } = this.#cable;
    return this.#act(call, () => ({
      ren: state.all("remoteEnable") !== 0,
      srq: state.all("requesting") !== 0,
      ndac: (state.all(state.all("attention") !== 0 ? "present" : "listening") & ~(1 << this.number)) !== 0,
    }));
  }

  command(bytes: Uint8Array, call: Call): Promise<void> {
    return this.#act(call, () => {
      let count = 0;
      try {
        for (; count < bytes.length; count++) this.#cable.command(this.number, bytes[count]);
      } catch (thrown) {
        throw toIoError(thrown).with({ count });
      } finally {
        if (count > 0) this.#setup.trace?.(commandNames(bytes.subarray(0, count)));
      }
    });
  }

  async write(data: Uint8Array, end: boolean, call: Call): Promise<void> {
    const { state } = this.#cable;
    this.#begin("talking", call);
    const unheard = (): boolean =>
      this.#is("talking") && !this.#is("polled") && state.all("attention") === 0 && state.all("listening") === 0 &&
      this.#cable.shadow === "off";
    const writing = this.#transfers.writing = { data, end, sent: 0 };
    try {
      this.#cable.settle();
      if (writing.sent < data.length) {
        await this.#cable.changed.until(() => writing.sent === data.length || unheard(), call);
      }
      if (writing.sent < data.length) throw busError("ENOL");
    } catch (thrown) {
      throw toIoError(thrown).with({ count: writing.sent });
    } finally {
      this.#transfers.writing = undefined;
    }
  }

  async read(request: BusRead, call: Call): Promise<BusData> {
    this.#begin("listening", call);
    const pieces: Uint8Array[] = [];
    const reading = this.#transfers.reading = { request, pieces, room: request.limit, end: false };
    const done = (): boolean => reading.room === 0 || (request.piecemeal === true && pieces.length > 0);
    try {
      this.#cable.settle();
      if (!done()) await this.#cable.changed.until(done, call);
    } catch (thrown) {
      if (!done()) throw toIoError(thrown).with({ partial: joined(pieces) });
    } finally {
      this.#transfers.reading = undefined;
    }
    return { data: joined(pieces), end: reading.end };
  }

  interfaceClear(call: Call): Promise<void> {
    return this.#act(call, () => {
      this.#cable.tell(this.number, "interfaceClear");
      this.#cable.shadow = "off";
      this.#setup.trace?.("IFC");
    });
  }

  remoteEnable(asserted: boolean, call: Call): Promise<void> {
    return this.#act(call, () => {
      this.#cable.tell(this.number, "remoteEnable", asserted);
      this.#setup.trace?.(asserted ? "REN" : "/REN");
    });
  }

  takeControl(_immediately: boolean, call: Call): Promise<void> {
    return this.#act(call, () => {
      this.#cable.tell(this.number, "attention", true);
      this.#cable.shadow = "off";
    });
  }

  standby(shadow: boolean, call: Call): Promise<void> {
    return this.#act(call, () => {
      this.#cable.tell(this.number, "attention", false);
      this.#cable.shadow = shadow ? "following" : "off";
    });
  }

  parallelPoll(call: Call): Promise<number> {
    return this.#act(call, () => {
      const lines = this.#cable.parallelPoll(this.number);
      this.#setup.trace?.("IDY");
      return lines;
    });
  }

  configure(change: BoardChange, call: Call): Promise<void> {
    return this.#actOnBoard(call, () => {
      if (change.set === "systemController") {
        this.#isSystemController = change.value;
        this.#mustTakeCharge &&= change.value;
        this.#leavesRen = change.leavesRen ?? false;
      }
      if (change.set === "dma") {
        if (change.value) throw new IoError("ECAP", "the simulated board has no DMA");
      } else if (change.set === "address") {
        this.#cable.tell(this.number, "address", packed(change.value));
        this.ownAddress = change.value;
      } else this.#cable.tell(this.number, change.set, change.set === "local" ? 0 : change.value);
    });
  }

  close(): Promise<void> {
    this.#cable.tell(this.number, "power", POWER.off);
    this.#cable.settle();
    return Promise.resolve();
  }

  #switchOn(): void {
    if (this.#is("present")) return;
    this.#cable.tell(this.number, "power", POWER.controller);
    this.#mustTakeCharge = this.#isSystemController = this.#setup.systemController;
    this.#leavesRen = false;
    if (this.#mustTakeCharge) this.#cable.tell(this.number, "systemController", true);
  }

  #takeCharge(): void {
    this.#switchOn();
    if (!this.#mustTakeCharge) return;
    this.#mustTakeCharge = false;
    this.#cable.tell(this.number, "interfaceClear", true);
    if (!this.#leavesRen) this.#cable.tell(this.number, "remoteEnable", true);
  }

  #is(state: "present" | "talking" | "listening" | "polled" | "inCharge"): boolean {
    return this.#cable.state.is(this.number, state);
  }

  #status(): number {
    const ended = this.#cable.shadow === "ended" && this.#is("inCharge");
    return this.#cable.state.status(this.number) | (ended ? STATUS.END : 0);
  }

  #begin(role: "talking" | "listening", call: Call): void {
    call.check();
    this.#takeCharge();
    if (!this.#is("inCharge")) return;
    if (!this.#is(role)) throw busError("EADR");
    this.#cable.tell(this.number, "attention", false);
    this.#cable.shadow = "off";
  }

  #act<A>(call: Call, action: () => A): Promise<A> {
    return this.#actOnBoard(call, () => {
      this.#takeCharge();
      return action();
    });
  }

  /** For what does not use the bus. */
  // deno-lint-ignore require-await
  async #actOnBoard<A>(call: Call, action: () => A): Promise<A> {
    call.check();
    this.#switchOn();
    try {
      return action();
    } finally {
      this.#cable.settle();
    }
  }
}
