import { commandNames } from "../../../wasm/gpib_commands.ts";
import { IoError, isIoError, toIoError } from "../../platform/errors/io_error.ts";
import type { Bus, BusAddress, BusData, BusRead } from "../../platform/seams/bus.ts";
import { joined } from "../../platform/seams/bytes.ts";
import { Call } from "../../platform/seams/call.ts";
import { afterCommands, commandsFor, UNADDRESSED } from "./addressing.ts";
import { type BusMemory, memoryOf } from "./bus_memory.ts";
import {
  DCL,
  GET,
  isStandard,
  listen,
  packed,
  receiveSetup,
  RQS,
  SDC,
  sendSetup,
  SPD,
  SPE,
  talk,
  TCT,
  UNL,
  UNT,
} from "./commands.ts";

/** The most that is asked of a bus at once, since it may have to set that much memory aside. */
const LARGEST_READ = 2 ** 20;
const CLEAN_UP_MS = 1000;

/** The control sequences of IEEE 488.2, on any bus. The caller holds the bus's turn. */
export class Controller {
  readonly bus: Bus;
  /** Sees the command bytes by name. Where an adapter does the addressing itself, these are the standard's. */
  onCommands: ((names: string) => void) | undefined;
  /** As the bus's own `retainsAddressing`, for this controller alone. */
  retainsAddressing = false;
  readonly #memory: BusMemory;

  constructor(bus: Bus) {
    this.bus = bus;
    this.#memory = memoryOf(bus);
  }

  async command(bytes: readonly number[] | Uint8Array, call: Call): Promise<void> {
    await this.#restoreAddressing(call);
    await this.#send(bytes, call);
  }

  /** Addresses the listeners, and sends them `bytes`. */
  async commandTo(listeners: readonly BusAddress[], bytes: readonly number[], call: Call): Promise<void> {
    await this.#sendAnew([...sendSetup(await this.#own(listeners, call), listeners), ...bytes], call);
  }

  async setUpReceive(talker: BusAddress, call: Call): Promise<void> {
    await this.#sendAnew(receiveSetup(await this.#own([talker], call), talker), call);
  }

  async interfaceClear(call: Call): Promise<void> {
    this.#memory.setup = undefined;
    await this.bus.interfaceClear(call);
    Object.assign(this.#memory, { pollIsOpen: false, addressing: UNADDRESSED, displaced: undefined });
  }

  async standby(shadow: boolean, call: Call): Promise<void> {
    await this.#restoreAddressing(call);
    await this.bus.standby(shadow, call);
  }

  /** Takes the board offline until it is next used. */
  close(): Promise<void> {
    this.#memory.setup = undefined;
    return this.bus.close();
  }

  /** Clears the listeners, or else every device. */
  async clear(listeners: readonly BusAddress[] | undefined, call: Call): Promise<void> {
    await (listeners === undefined ? this.#sendAnew([DCL], call) : this.commandTo(listeners, [SDC], call));
    this.forgetRequests(listeners);
  }

  /** Sends GET to the listeners, or else to those that are addressed already. */
  trigger(listeners: readonly BusAddress[] | undefined, call: Call): Promise<void> {
    return listeners === undefined ? this.command([GET], call) : this.commandTo(listeners, [GET], call);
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
  async write(
    listeners: readonly BusAddress[] | undefined,
    data: Uint8Array,
    end: boolean,
    call: Call,
    onAddressed?: () => void,
  ): Promise<void> {
    const { bus } = this;
    if (listeners === undefined) return this.#restoreAddressing(call).then(() => bus.write(data, end, call));
    const setup = sendSetup(await this.#own(listeners, call), listeners);
    const inOneStep = bus.writeTo !== undefined && listeners.length === 1 && isStandard(listeners[0]) &&
      data.length > 0;
    this.forgetRequests(listeners);
    const left = await this.#address(setup, inOneStep, call);
    onAddressed?.();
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
      if (setup === undefined) await this.#restoreAddressing(call);
      const inOneStep = bus.readFrom !== undefined && talker !== undefined && isStandard(talker) &&
        !this.#retains;
      const left = setup !== undefined && await this.#address(setup, inOneStep, call);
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
        if (bytes.at(-1)! & RQS) this.#memory.requestsServed++;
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
    const displaced = this.#memory.displaced ?? this.#memory.addressing;
    try {
      const [byte] = await this.serialPoll([device], call);
      return byte & RQS ? kept = byte : undefined;
    } finally {
      this.#memory.displaced = displaced;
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
    if (this.bus.passControl === undefined) return this.#sendAnew(bytes, call);
    this.#note(bytes);
    await this.bus.passControl(to, call);
  }

  /** Sends UNT and UNL after a transfer. It never fails, since that would make the transfer look as if it had. */
  async unaddress(): Promise<void> {
    await Call.run(CLEAN_UP_MS, (tidy) => this.#sendAnew([UNT, UNL], tidy)).catch(() => {});
  }

  get #retains(): boolean | undefined {
    return this.retainsAddressing || this.#memory.retainsAddressing;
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
    const isRetained = this.#retains && this.#memory.setup === setup.join();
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
    if (this.bus.serialPoll !== undefined && (isStandard(device) || this.bus.defersAddressing)) {
      this.#note([...opening, ...talk(device), SPD, UNT]);
      return this.bus.serialPoll(device, call);
    }
    const wasOpen = this.#memory.pollIsOpen;
    this.#memory.pollIsOpen = true;
    await this.#send(wasOpen ? talk(device) : [...opening, ...talk(device)], call);
    return (await this.bus.read({ limit: 1 }, call)).data[0];
  }

  async #closePoll(call: Call): Promise<void> {
    await this.#tidy([SPD, UNT], call);
    this.#memory.pollIsOpen = false;
  }

  /** Comes before whatever relies on earlier addressing, which a poll on nobody's behalf must not change. */
  async #restoreAddressing(call: Call): Promise<void> {
    const { displaced, pollIsOpen } = this.#memory;
    if (pollIsOpen) await this.#closePoll(call);
    if (displaced !== undefined) await this.#tidy(commandsFor(displaced), call);
  }

  /** Sends commands that have their own addressing. */
  async #sendAnew(bytes: readonly number[], call: Call): Promise<void> {
    if (this.#memory.pollIsOpen) await this.#closePoll(call);
    await this.#send(bytes, call);
  }

  /** Sends commands that are not needed once the bus is empty, or another controller has it. */
  #tidy(bytes: readonly number[], call: Call): Promise<void> {
    return this.#send(bytes, call).catch((error) =>
      isIoError(error, "ECIC", "ENOL") ? undefined : Promise.reject(error)
    );
  }

  #send(bytes: readonly number[] | Uint8Array, call: Call): Promise<void> {
    this.#note(bytes);
    return this.bus.command(new Uint8Array(bytes), call);
  }

  #note(bytes: Iterable<number>): void {
    const memory = this.#memory;
    memory.setup = memory.displaced = undefined;
    memory.addressing = afterCommands(memory.addressing, bytes);
    this.onCommands?.(commandNames(bytes));
  }
}
