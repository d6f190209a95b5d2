import { IoError, isIoError } from "../../platform/errors/io_error.ts";
import { DCL, GET } from "../../transports/bus/commands.ts";
import { idle } from "../../transports/bus/poll_status.ts";
import { type Bus, type BusData, STATUS } from "../../platform/seams/bus.ts";
import { Call } from "../../platform/seams/call.ts";
import type { Locks, LockType } from "../locks.ts";
import type { Server } from "../server.ts";
import { parseBusCommand } from "./bus_commands.ts";
import type { Target } from "./served_link.ts";

/** Nothing signals the end of a service request or the release of a device's lock, so both are polled. */
const POLL_MS = 10;

const unsupported = (): Promise<never> => Promise.reject(new IoError("VI_ERROR_NSUP_OPER", "the link is to a bus"));

/**
 * A link to the GPIB interface itself (VXI-11.2). Its client does the addressing. While it has the lock it also has the
 * bus's turn, so that nothing else on this computer comes between its calls.
 */
export class BusLink implements Target {
  readonly #server: Server;
  readonly #board: number;
  readonly #locks: Locks;
  readonly #releaseClient: () => void;
  readonly #bus: Bus;
  #hasTurn = false;
  #watching: Call | undefined;

  constructor(server: Server, board: number, bus: Bus, locks: Locks) {
    this.#releaseClient = server.admitClient();
    this.#server = server;
    this.#board = board;
    this.#bus = bus;
    this.#locks = locks;
  }

  write(data: Uint8Array, end: boolean, call: Call): Promise<void> {
    return this.#inTurn(call, () => this.#bus.write(data, end, call));
  }

  read(limit: number, call: Call, termination?: number): Promise<BusData> {
    return this.#inTurn(call, () => this.#bus.read({ limit, termination }, call)).catch((error) => {
      // These bytes have left the device. The read that follows reports the time-out or the abort.
      if (call.reason !== undefined && isIoError(error) && error.partial?.length) {
        return { data: error.partial, end: false };
      }
      throw error;
    });
  }

  async command(
    number: number,
    networkOrder: boolean,
    width: number,
    data: Uint8Array,
    call: Call,
  ): Promise<Uint8Array> {
    const { onlyLooks, run } = parseBusCommand(number, networkOrder, width, data);
    return await (onlyLooks ? run(this.#bus, call) : this.#inTurn(call, () => run(this.#bus, call)));
  }

  clear(call: Call): Promise<void> {
    return this.#inTurn(call, () => this.#bus.command(Uint8Array.of(DCL), call));
  }

  trigger(call: Call): Promise<void> {
    return this.#inTurn(call, () => this.#bus.command(Uint8Array.of(GET), call));
  }

  readStatusByte(): Promise<number> {
    return unsupported();
  }

  remote(): Promise<void> {
    return unsupported();
  }

  onServiceRequest(listener: (() => void) | undefined): Promise<void> {
    this.#watching?.abort();
    if (listener !== undefined) this.#watch(listener, this.#watching = new Call(Infinity)).catch(() => {});
    return Promise.resolve();
  }

  async waitForAccess(wait: number, call: Call): Promise<void> {
    await this.#locks.waitForAccess(this, await this.#awaitDevices(wait, call), call);
  }

  async lock(_key: string | undefined, wait: number, call: Call): Promise<void> {
    await this.#locks.acquire(this, undefined, await this.#awaitDevices(wait, call), call);
    try {
      // A transfer that is under way ends first.
      await Call.run(Math.max(wait, this.#server.limits.replyTimeout), (short) => this.#bus.turn.acquire(short), call);
      this.#hasTurn = true;
    } catch (error) {
      this.#locks.releaseAll(this);
      throw isIoError(error, "VI_ERROR_TMO") ? new IoError("VI_ERROR_RSRC_LOCKED", "the bus stayed busy") : error;
    }
  }

  holds(type: LockType): boolean {
    return this.#locks.holds(this, type);
  }

  unlock(): Promise<LockType> {
    this.#releaseTurn();
    return this.#locks.release(this);
  }

  close(): void {
    this.#watching?.abort();
    this.#releaseTurn();
    this.#locks.releaseAll(this);
    this.#releaseClient();
  }

  #releaseTurn(): void {
    if (this.#hasTurn) this.#bus.turn.release();
    this.#hasTurn = false;
  }

  async #inTurn<A>(call: Call, work: () => Promise<A>): Promise<A> {
    if (call.reason !== undefined) throw call.reason;
    if (this.#hasTurn) return await work();
    await this.#locks.check(this);
    await this.#awaitDevices(0, call);
    return await this.#bus.turn.run(call, work);
  }

  /** The bus reaches every device, so a lock on any of them keeps it out. Gives what is left of `wait`. */
  async #awaitDevices(wait: number, call: Call): Promise<number> {
    const deadline = performance.now() + wait;
    while (this.#server.hasLocks(this.#board) && !this.#hasTurn) {
      if (performance.now() >= deadline) throw new IoError("VI_ERROR_RSRC_LOCKED", "a device on the bus is locked");
      await call.sleep(POLL_MS);
    }
    return Math.max(0, deadline - performance.now());
  }

  async #watch(listener: () => void, call: Call): Promise<void> {
    try {
      while (true) {
        await this.#bus.wait(STATUS.SRQI, call);
        if (call.reason === undefined) listener();
        do await idle(POLL_MS, call); while (await this.#bus.status(call) & STATUS.SRQI);
      }
    } finally {
      call.finish();
    }
  }
}
