import { commandNames } from "../../wasm/gpib_commands.ts";
import { IoError, isIoError, toIoError } from "../errors/io_error.ts";
import type { Bus, BusAddress, BusData, BusRead } from "../seams/bus.ts";
import { Call } from "../seams/call.ts";
import type { Mutex } from "../seams/mutex.ts";
import { DCL, listen, packed, receiveSetup, RQS, SDC, sendSetup, SPD, SPE, talk, TCT, UNL, UNT } from "./commands.ts";

/** The most that is asked of a bus at once, since it may have to set that much memory aside. */
const LARGEST_READ = 2 ** 20;
const CLEAN_UP_MS = 1000;

/** What all controllers of one bus know together. */
interface Memory {
  /** Status bytes with RQS that were polled on nobody's behalf, by packed address. */
  readonly requests: Map<number, number>;
  /** The set-up of the last transfer, while nothing else has been sent since. */
  setup?: string;
  /** A serial poll could not be closed, so a talker would still give its status byte in place of data. */
  pollIsOpen?: boolean;
}

const memories: WeakMap<Mutex, Memory> = new WeakMap();

/** The control sequences of IEEE 488.2, on any bus. The caller holds the bus's turn. */
export class Controller {
  readonly bus: Bus;
  /** Leaves out the addressing of a transfer when the one before had the same. */
  retainsAddressing = false;
  /** Sees the command bytes by name. Where an adapter does the addressing itself, these are the standard's. */
  onCommands: ((names: string) => void) | undefined;
  readonly #memory: Memory;

  constructor(bus: Bus) {
    this.bus = bus;
    if (!memories.has(bus.turn)) memories.set(bus.turn, { requests: new Map() });
    this.#memory = memories.get(bus.turn)!;
  }

  async command(bytes: ArrayLike<number> & Iterable<number>, call: Call): Promise<void> {
    if (this.#memory.pollIsOpen) await this.#closePoll(call);
    await this.#send(bytes, call);
  }

  /** Addresses the listeners, and sends them `bytes`. */
  async commandTo(listeners: readonly BusAddress[], bytes: readonly number[], call: Call): Promise<void> {
    await this.command([...sendSetup(await this.#own(listeners, call), listeners), ...bytes], call);
  }

  async setUpReceive(talker: BusAddress, call: Call): Promise<void> {
    await this.command(receiveSetup(await this.#own([talker], call), talker), call);
  }

  async interfaceClear(call: Call): Promise<void> {
    this.#memory.setup = undefined;
    await this.bus.interfaceClear(call);
    this.#memory.pollIsOpen = false;
  }

  /** Takes the board offline until it is next used. */
  close(): Promise<void> {
    this.#memory.setup = undefined;
    return this.bus.close();
  }

  /** Clears the listeners, or else every device. */
  async clear(listeners: readonly BusAddress[] | undefined, call: Call): Promise<void> {
    await (listeners === undefined ? this.command([DCL], call) : this.commandTo(listeners, [SDC], call));
    this.forgetRequests(listeners);
  }

  /** Asserts REN and addresses the listeners, which puts them in the remote state; then sends `bytes`. */
  async makeRemote(listeners: readonly BusAddress[], bytes: readonly number[], call: Call): Promise<void> {
    if (this.bus.defersAddressing && bytes.length === 0) {
      throw new IoError("ECAP", "this adapter cannot address a device by itself; a write puts it in the remote state");
    }
    await this.bus.remoteEnable(true, call);
    await this.commandTo(listeners, bytes, call);
  }

  /** With no listeners, it writes to those that are addressed already. */
  async write(listeners: readonly BusAddress[] | undefined, data: Uint8Array, end: boolean, call: Call): Promise<void> {
    const { bus } = this;
    if (listeners === undefined) return data.length > 0 ? bus.write(data, end, call) : undefined;
    const setup = sendSetup(await this.#own(listeners, call), listeners);
    const inOneStep = bus.writeTo !== undefined && listeners.length === 1 && data.length > 0;
    this.forgetRequests(listeners);
    const left = await this.#address(setup, inOneStep, call);
    if (left) await bus.writeTo!(listeners[0], data, end, call);
    else if (data.length > 0) await bus.write(data, end, call);
    this.#memory.setup = setup.join();
  }

  /** With no talker, it reads from the one that is addressed already. An error's `partial` holds what had come. */
  async read(talker: BusAddress | undefined, request: BusRead, call: Call): Promise<BusData> {
    const { bus } = this;
    const pieces: Uint8Array[] = [];
    try {
      const setup = talker && receiveSetup(await this.#own([talker], call), talker);
      const left = setup !== undefined && await this.#address(setup, bus.readFrom !== undefined, call);
      for (let wanted = request.limit;;) {
        const part = wanted === request.limit && wanted <= LARGEST_READ
          ? request
          : { ...request, limit: Math.min(wanted, LARGEST_READ) };
        const { data, end } = await (left ? bus.readFrom!(talker!, part, call) : bus.read(part, call));
        pieces.push(data);
        wanted -= data.length;
        if (!end && wanted > 0 && !request.piecemeal && data.at(-1) !== (request.termination ?? -1)) continue;
        if (setup !== undefined) this.#memory.setup = setup.join();
        return { data: joined(pieces), end };
      }
    } catch (thrown) {
      const error = toIoError(thrown);
      const partial = joined(error.partial === undefined ? pieces : [...pieces, error.partial]);
      throw error.with({ partial, count: partial.length });
    }
  }

  /**
   * Polls the devices in order, until `enough` holds for a status byte. In an error, `count` is the index of the device
   * that failed and `partial` has the bytes before it.
   */
  async serialPoll(devices: readonly BusAddress[], call: Call, enough?: (byte: number) => boolean): Promise<number[]> {
    const bytes: number[] = [];
    const own = await this.#own(devices, call);
    try {
      for (const device of devices) {
        bytes.push(this.takeRequest(device) ?? await this.#pollNext(own, device, call));
        if (enough?.(bytes.at(-1)!)) break;
      }
      return bytes;
    } catch (thrown) {
      throw toIoError(thrown).with({ count: bytes.length, partial: Uint8Array.from(bytes) });
    } finally {
      // The call may be over, and a failure here must not lose the bytes. The next command tries again.
      if (this.#memory.pollIsOpen) await Call.run(CLEAN_UP_MS, (tidy) => this.#closePoll(tidy)).catch(() => {});
    }
  }

  /** Polls a device. If it was requesting service, its byte is given, and also kept for whoever polls it next. */
  async collectRequest(device: BusAddress, call: Call): Promise<number | undefined> {
    let kept = this.takeRequest(device);
    try {
      const [byte] = await this.serialPoll([device], call);
      return byte & RQS ? kept = byte : undefined;
    } finally {
      if (kept !== undefined) this.#memory.requests.set(packed(device), kept);
    }
  }

  takeRequest(device: BusAddress): number | undefined {
    const byte = this.#memory.requests.get(packed(device));
    this.#memory.requests.delete(packed(device));
    return byte;
  }

  /** A kept status byte is out of date once its device has had new orders. */
  forgetRequests(devices?: readonly BusAddress[]): void {
    if (devices === undefined) this.#memory.requests.clear();
    else for (const device of devices) this.takeRequest(device);
  }

  async passControl(to: BusAddress, call: Call): Promise<void> {
    await this.#own([to], call);
    const bytes = [...talk(to), TCT];
    if (this.bus.passControl === undefined) return this.command(bytes, call);
    this.#note(bytes);
    await this.bus.passControl(to, call);
  }

  /** The board's address, which none of `devices` may share. */
  async #own(devices: readonly BusAddress[], call: Call): Promise<BusAddress> {
    const own = await this.bus.address(call);
    const isOwn = ({ primary, secondary }: BusAddress): boolean =>
      primary === own.primary && (own.secondary === undefined || secondary === own.secondary);
    if (!devices.some(isOwn)) return own;
    throw new IoError("EARG", `${own.primary} is the address of the board itself`);
  }

  /** Sends the set-up of a transfer. True means that it was left to the adapter. */
  async #address(setup: readonly number[], inOneStep: boolean, call: Call): Promise<boolean> {
    const isRetained = this.retainsAddressing && this.#memory.setup === setup.join();
    // Only a transfer that succeeds shows that the addressing still holds.
    this.#memory.setup = undefined;
    if (isRetained) return false;
    if (this.#memory.pollIsOpen) await this.#closePoll(call);
    if (inOneStep) this.#note(setup);
    else await this.#send(setup, call);
    return inOneStep;
  }

  async #pollNext(own: BusAddress, device: BusAddress, call: Call): Promise<number> {
    const opening = [UNL, ...listen(own), SPE];
    if (this.bus.serialPoll !== undefined) {
      this.#note([...opening, ...talk(device), SPD, UNT]);
      return this.bus.serialPoll(device, call);
    }
    const wasOpen = this.#memory.pollIsOpen;
    this.#memory.pollIsOpen = true;
    await this.#send(wasOpen ? talk(device) : [...opening, ...talk(device)], call);
    return (await this.bus.read({ limit: 1 }, call)).data[0];
  }

  async #closePoll(call: Call): Promise<void> {
    try {
      await this.#send([SPD, UNT], call);
    } catch (error) {
      if (!isIoError(error, "ECIC", "ENOL")) throw error;
    }
    this.#memory.pollIsOpen = false;
  }

  #send(bytes: ArrayLike<number> & Iterable<number>, call: Call): Promise<void> {
    this.#note(bytes);
    return this.bus.command(new Uint8Array(bytes), call);
  }

  #note(bytes: Iterable<number>): void {
    this.#memory.setup = undefined;
    this.onCommands?.(commandNames(bytes));
  }
}

export function joined(pieces: readonly Uint8Array[]): Uint8Array {
  if (pieces.length === 1) return pieces[0];
  const all = new Uint8Array(pieces.reduce((length, piece) => length + piece.length, 0));
  pieces.reduce((offset, piece) => (all.set(piece, offset), offset + piece.length), 0);
  return all;
}
