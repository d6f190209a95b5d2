import { commandNames } from "../../../../wasm/gpib_commands.ts";
import { type Addressing, afterCommands, UNADDRESSED } from "../../bus/addressing.ts";
import { busError } from "../../bus/bus_errors.ts";
import { DCL, GET, GTL, isStandard, LLO, packed, SDC } from "../../bus/commands.ts";
import { pollStatus } from "../../bus/poll_status.ts";
import { IoError, isIoError } from "../../../platform/errors/io_error.ts";
import { quoted } from "../../../platform/errors/quoted.ts";
import type { BoardChange, Bus, BusAddress, BusData, BusLines, BusRead } from "../../../platform/seams/bus.ts";
import { STATUS } from "../../../platform/seams/bus.ts";
import type { Call } from "../../../platform/seams/call.ts";
import { Mutex } from "../../../platform/seams/mutex.ts";
import type { SerialName } from "../../serial/description.ts";
import type { SocketName } from "../../socket/description.ts";
import { Adapter, addressText } from "./adapter.ts";
import { CommandStream } from "./command_stream.ts";
import { openAdapterPort } from "./adapter_port.ts";
import { unexpectedAnswer } from "./errors.ts";
import { type Model, MODELS } from "./models.ts";
import { identify, setUp } from "./set_up.ts";

const OWN: BusAddress = { primary: 0 };
const isOwn = (address: BusAddress | undefined): boolean => address?.primary === OWN.primary;

/** A `++` command, and the device that it is for. */
type Order = readonly [command: string, device?: BusAddress];

interface AdapterSettings {
  readonly adapter?: keyof typeof MODELS;
  readonly resource: SerialName | SocketName;
  readonly baudRate?: number;
}

function byteIn(answer: string, command: string): number {
  if (/^\d{1,3}$/.test(answer) && Number(answer) <= 0xff) return Number(answer);
  throw unexpectedAnswer(`++${command}`, answer);
}

/** With no `adapter`, it asks which of the two it is. */
export async function openPrologix(
  { adapter, resource, baudRate }: AdapterSettings,
  call: Call,
): Promise<Bus> {
  const stream = new CommandStream(await openAdapterPort(resource, baudRate, call));
  try {
    const model = MODELS[adapter ?? await identify(stream, call)];
    await setUp(stream, model, call);
    return new PrologixBoard(stream, model);
  } catch (error) {
    await stream.close();
    if (!isIoError(error, "VI_ERROR_TMO")) throw error;
    const advice = "Check the name and the baud rate, and allow an Arduino 3 s to start";
    const expected = adapter === undefined ? "a Prologix or AR488" : MODELS[adapter].name;
    const sent = `It sent ${stream.input === "" ? "nothing" : quoted(stream.input)}`;
    throw error.with({
      detail: `${error.detail}: ${resource.canonical} does not answer as ${expected}. ${sent}. ${advice}`,
    });
  }
}

/** A Prologix or AR488 as a board. It cannot send command bytes, so they are turned into its own commands. */
class PrologixBoard implements Bus {
  readonly turn: Mutex = new Mutex();
  readonly defersAddressing = true;
  readonly #stream: CommandStream;
  readonly #adapter: Adapter;
  readonly #model: Model;
  #addressing: Addressing = UNADDRESSED;
  #attention = true;

  constructor(stream: CommandStream, model: Model) {
    this.#stream = stream;
    this.#adapter = new Adapter(stream, model);
    this.#model = model;
  }

  get lost(): boolean {
    return this.#stream.lost;
  }

  address(): Promise<BusAddress> {
    return Promise.resolve(OWN);
  }

  async status(call: Call): Promise<number> {
    const { srq } = await this.lines(call);
    const { talker, listeners } = this.#addressing;
    return STATUS.CIC | (srq ? STATUS.SRQI : 0) | (this.#attention ? STATUS.ATN : 0) |
      (isOwn(talker) ? STATUS.TACS : 0) | (listeners.some(isOwn) ? STATUS.LACS : 0);
  }

  wait(mask: number, call: Call): Promise<number> {
    return pollStatus(this, mask, call);
  }

  async lines(call: Call): Promise<BusLines> {
    return { srq: byteIn(await this.#adapter.run("srq", undefined, call), "srq") === 1 };
  }

  isSystemController(): Promise<boolean> {
    return Promise.resolve(true);
  }

  async command(bytes: Uint8Array, call: Call): Promise<void> {
    // All of it is translated first, so that a refusal sends nothing.
    const orders: Order[] = [];
    const addressing = afterCommands(
      this.#addressing,
      bytes,
      (byte, now) => orders.push(...this.#translate(byte, now)),
    );
    this.#checkAddresses([addressing.talker ?? OWN, ...addressing.listeners]);
    this.#addressing = addressing;
    this.#attention = true;
    for (const [command, device] of orders) {
      await this.#order(command, device, call);
      if (command === "clr" || command === "dcl") this.#adapter.forget(device);
    }
  }

  async write(data: Uint8Array, end: boolean, call: Call): Promise<void> {
    const { talker, listeners } = this.#addressing;
    if (!isOwn(talker)) throw busError("EADR");
    if (listeners.length === 0) throw busError("ENOL");
    if (listeners.length > 1) throw this.#cannot("write to several devices at once");
    this.#attention = false;
    await this.#adapter.write(listeners[0], data, end, call);
  }

  async read(request: BusRead, call: Call): Promise<BusData> {
    const { talker, listeners } = this.#addressing;
    if (talker === undefined || !listeners.some(isOwn)) throw busError("EADR");
    if (listeners.length > 1) throw this.#cannot("let other devices listen to a read");
    this.#attention = false;
    return await this.#adapter.read(talker, request, call);
  }

  async serialPoll(device: BusAddress, call: Call): Promise<number> {
    this.#checkAddresses([device]);
    this.#checkSecondaries([device], "poll");
    this.#addressing = { listeners: [OWN] };
    this.#attention = true;
    return byteIn(await this.#adapter.serialPoll(device, call), "spoll");
  }

  async interfaceClear(call: Call): Promise<void> {
    await this.#order("ifc", undefined, call);
    this.#addressing = UNADDRESSED;
    this.#attention = true;
  }

  async remoteEnable(asserted: boolean, call: Call): Promise<void> {
    // Where REN cannot be switched, as in some builds of the AR488 too, it is always asserted.
    const answer = this.#model.hasBusCommands ? await this.#adapter.run(`ren ${+asserted}`, undefined, call) : "fixed";
    if (answer !== "" && !asserted) throw this.#cannot("release REN");
  }

  takeControl(): Promise<void> {
    return Promise.reject(this.#cannot("assert ATN by itself"));
  }

  standby(): Promise<void> {
    return Promise.reject(this.#cannot("stand by while devices talk to each other"));
  }

  /** An AR488 has ++ppoll, but ends the poll before it reads the lines, and so answers 0. */
  parallelPoll(): Promise<number> {
    return Promise.reject(this.#cannot("conduct a parallel poll"));
  }

  configure(change: BoardChange): Promise<void> {
    const isAsItIs = change.set === "address"
      ? packed(change.value) === packed(OWN)
      : change.set !== "local" && Boolean(change.value) === (change.set === "systemController");
    if (isAsItIs) return Promise.resolve();
    return Promise.reject(
      this.#cannot(change.set === "dma" ? "use DMA" : "be anything but the controller at address 0"),
    );
  }

  close(): Promise<void> {
    return this.#stream.close();
  }

  /** Runs a command that has no answer. */
  async #order(command: string, device: BusAddress | undefined, call: Call): Promise<void> {
    const answer = await this.#adapter.run(command, device, call);
    if (answer !== "") throw unexpectedAnswer(`++${command}`, answer);
  }

  /** An adapter would refuse the address, and go on with the device before. */
  #checkAddresses(devices: readonly BusAddress[]): void {
    if (!devices.every(isStandard)) throw this.#cannot("use secondary address 31");
  }

  #translate(byte: number, { listeners }: Addressing): Order[] {
    const devices = listeners.filter((listener) => !isOwn(listener));
    this.#checkAddresses(devices);
    const { hasBusCommands, triggersAtOnce } = this.#model;
    if (byte === SDC || byte === GTL) return devices.map((device) => [byte === SDC ? "clr" : "loc", device]);
    if (byte === LLO && devices.length > 0) return devices.map((device) => ["llo", device]);
    if (hasBusCommands && (byte === LLO || byte === DCL)) return [[byte === LLO ? "llo all" : "dcl"]];
    if (byte !== GET) throw this.#cannot(`send ${commandNames([byte])}${byte === LLO ? " with no address" : ""}`);
    if (devices.length > triggersAtOnce) throw this.#cannot(`trigger ${devices.length} devices at once`);
    this.#checkSecondaries(devices, "trigger");
    if (devices.length > 1) return [[`trg ${devices.map(addressText).join(" ")}`]];
    return devices.map((device) => ["trg", device]);
  }

  #checkSecondaries(devices: readonly BusAddress[], action: string): void {
    if (this.#model.pollsSecondaries || devices.every(({ secondary }) => secondary === undefined)) return;
    throw this.#cannot(`${action} a secondary address`);
  }

  #cannot(action: string): IoError {
    return new IoError("ECAP", `${this.#model.name} cannot ${action}`);
  }
}
