import { BusState, type LocalMessage, PARTIES, POWER } from "../../../wasm/gpib_bus.ts";
import { busErrorNumbered } from "../../transports/bus/bus_errors.ts";
import { packed, RQS } from "../../transports/bus/commands.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import { type BusAddress, STATUS } from "../../platform/seams/bus.ts";
import type { Received } from "../../platform/seams/link.ts";
import { Signal } from "../../platform/seams/signal.ts";
import type { SimDevice } from "../device.ts";

/** What a board or a device does with data bytes. */
export interface BusNode {
  /** How many bytes it would take now as a listener. With 0 it holds the handshake off. */
  readonly room: number;
  readonly termination?: number;
  readonly hasOutput: boolean;
  receive(data: Uint8Array, end: boolean): void;
  send(into: Uint8Array, termination?: number): Received;
  /** Its own status byte, if the bus does not hold one for it. */
  serialPoll?(): number;
}

const window = new Uint8Array(256 * 1024);

function members(set: number): number[] {
  const nodes = [];
  for (; set !== 0; set &= set - 1) nodes.push(31 - Math.clz32(set & -set));
  return nodes;
}

function checked(result: number): number {
  if (result < 0) throw busErrorNumbered(-result);
  return result;
}

/** One simulated cable. The core says who talks and who listens, and this moves the bytes between them. */
export class Cable {
  readonly state: BusState = new BusState();
  /** Notifies after anything that a board may be waiting for. */
  readonly changed: Signal = new Signal();
  /** The controller in standby follows the data, and holds it off once it has seen END. */
  shadow: "off" | "following" | "ended" = "off";
  readonly #nodes: BusNode[] = [];
  readonly #devices: Map<number, SimDevice> = new Map();
  #deviceSet = 0;
  #moving = false;

  /** Gives the node's number. It is still switched off. */
  attach(node: BusNode, address: BusAddress): number {
    if (this.#nodes.length === PARTIES) {
      throw new IoError("VI_ERROR_INV_PARAMETER", `a simulated GPIB cable takes ${PARTIES} boards and devices at most`);
    }
    this.tell(this.#nodes.length, "address", packed(address));
    return this.#nodes.push(node) - 1;
  }

  attachDevice(device: SimDevice, address: BusAddress): number {
    const number = this.attach({
      room: Infinity,
      get hasOutput() {
        return device.hasOutput;
      },
      receive: (data, end) => device.receive(data, end),
      send: (into, termination) => device.send(into, termination),
      serialPoll: () => device.serialPoll(),
    }, address);
    const follow = (): void => {
      const { connected, requestsService } = device;
      if (connected !== this.state.is(number, "present")) {
        this.tell(number, "power", connected ? POWER.device : POWER.off);
      }
      if (requestsService !== this.state.is(number, "requesting")) {
        this.state.tell(number, "statusByte", requestsService ? RQS : 0);
      }
      this.settle();
    };
    this.#devices.set(number, device);
    this.#deviceSet |= 1 << number;
    device.changed.subscribe(follow);
    follow();
    return number;
  }

  tell(node: number, message: LocalMessage, value?: number | boolean): void {
    checked(this.state.tell(node, message, value));
  }

  command(node: number, byte: number): void {
    const { state } = this;
    checked(state.command(node, byte));
    this.shadow = "off";
    const affected = (state.all("cleared") | state.all("triggered")) & this.#deviceSet;
    if (affected === 0) return;
    for (const number of members(affected)) {
      const cleared = state.is(number, "cleared");
      state.tell(number, "acknowledge", STATUS.DCAS | STATUS.DTAS);
      this.#devices.get(number)![cleared ? "clear" : "trigger"]();
    }
  }

  parallelPoll(node: number): number {
    for (const [number, device] of this.#devices) this.state.tell(number, "individualStatus", device.individualStatus);
    return checked(this.state.parallelPoll(node));
  }

  /** Moves what data can move, and wakes those who wait. */
  settle(): void {
    // A device reports its changes from within the calls made here.
    if (this.#moving) return;
    this.#moving = true;
    try {
      while (this.#move());
    } finally {
      this.#moving = false;
    }
    this.changed.notify();
  }

  #move(): boolean {
    const { state } = this;
    if (state.all("attention") !== 0 || state.all("talking") === 0 || this.shadow === "ended") return false;
    const [number] = members(state.all("talking"));
    const talker = this.#nodes[number];
    const polled = state.is(number, "polled");
    if (!polled && !talker.hasOutput) return false;
    const listeners = members(state.all("listening")).map((each) => this.#nodes[each]);
    if (listeners.length === 0 && this.shadow === "off") return false;

    let room = window.length;
    let termination: number | undefined;
    for (const listener of listeners) {
      room = Math.min(room, listener.room);
      if (termination !== undefined && listener.termination !== undefined) room = Math.min(room, 1);
      termination ??= listener.termination;
    }
    // A status byte repeats for as long as it is taken, so only a listener that will have enough gets it.
    if (room === 0 || (polled && listeners.every((listener) => listener.room === Infinity))) return false;

    const { count, end } = polled ? this.#answerPoll(number, room) : talker.send(window.subarray(0, room), termination);
    const data = window.slice(0, count);
    if (end && this.shadow === "following") this.shadow = "ended";
    for (const listener of listeners) listener.receive(data, end);
    return count > 0;
  }

  #answerPoll(number: number, count: number): Received {
    const byte = window[0] = this.#nodes[number].serialPoll?.() ?? this.state.answerSerialPoll(number);
    window.fill(byte & ~RQS, 1, count);
    return { count, end: false };
  }
}
