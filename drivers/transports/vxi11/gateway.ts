import { IoError, isIoError, toIoError } from "../../platform/errors/io_error.ts";
import { busError } from "../bus/bus_errors.ts";
import { pollStatus } from "../bus/poll_status.ts";
import {
  type BoardChange,
  type Bus,
  type BusAddress,
  type BusData,
  type BusLines,
  type BusRead,
  STATUS,
} from "../../platform/seams/bus.ts";
import type { Call } from "../../platform/seams/call.ts";
import { Mutex } from "../../platform/seams/mutex.ts";
import { readBus, sendBusCommand } from "./gateway_calls.ts";
import type { Vxi11Link } from "./link.ts";
import { encodeValue } from "./wire/bus_values.ts";
import { BUS_COMMANDS, BUS_STATUS, type BusCommand, LONGEST_BUS_COMMAND } from "./wire/vxi11.ts";

type Question = keyof typeof BUS_STATUS;

const STATUS_QUESTIONS: readonly (readonly [number, Question])[] = [
  [STATUS.CIC, "controllerInCharge"],
  [STATUS.TACS, "talker"],
  [STATUS.LACS, "listener"],
  [STATUS.SRQI, "serviceRequest"],
];

/** Every refusal on the bus is just "I/O error", so the cause is the first of these that the gateway denies. */
const CAUSES = {
  inCharge: ["controllerInCharge", "ECIC"],
  system: ["systemController", "ESAC"],
  talks: ["talker", "EADR"],
  listens: ["listener", "EADR"],
  heard: ["notDataAccepted", "ENOL"],
} as const;
type Cause = typeof CAUSES[keyof typeof CAUSES];

const lacks = (what: string): Promise<never> => Promise.reject(new IoError("ECAP", `a VXI-11 gateway ${what}`));

/** A turn that tells when it ends. */
class Turn extends Mutex {
  readonly #onRelease: () => void;

  constructor(onRelease: () => void) {
    super();
    this.#onRelease = onRelease;
  }

  override release(): void {
    this.#onRelease();
    super.release();
  }
}

/**
 * A VXI-11.2 gateway's interface as a bus. For each turn it takes the gateway's lock, since another computer could
 * otherwise address another device between our addressing and our data.
 */
export class Gateway implements Bus {
  readonly turn: Mutex = new Turn(() => this.#unlock());
  readonly #link: Vxi11Link;
  readonly #answers: Map<Question, number> = new Map();
  #lock: "free" | "held" | "unsupported" = "free";
  #primary = 0;
  /** The gateway does not report ATN, so this is what we last did with it. */
  #attention = false;
  /** The gateway takes one call at a time, so during a transfer its last answers have to do. */
  #transferring = false;

  constructor(link: Vxi11Link) {
    this.#link = link;
  }

  static async on(link: Vxi11Link, call: Call): Promise<Gateway> {
    const gateway = new Gateway(link);
    gateway.#primary = await gateway.#ask("address", call);
    if (await gateway.#ask("systemController", call)) {
      await gateway.turn.run(call, async () => {
        if (!await gateway.#ask("controllerInCharge", call)) await gateway.interfaceClear(call);
        if (!await gateway.#ask("remote", call)) await gateway.remoteEnable(true, call);
      });
    }
    return gateway;
  }

  get lost(): boolean {
    return this.#link.channel.rpc.failure !== undefined;
  }

  address(): Promise<BusAddress> {
    return Promise.resolve({ primary: this.#primary });
  }

  async status(call: Call, mask = 0xffff): Promise<number> {
    let status = 0;
    for (const [bit, question] of STATUS_QUESTIONS) if (bit & mask && await this.#ask(question, call)) status |= bit;
    return this.#attention && this.#answers.get("controllerInCharge") ? status | STATUS.ATN : status;
  }

  async wait(mask: number, call: Call): Promise<number> {
    const seen = await pollStatus({ status: () => this.status(call, mask) }, mask, call);
    return seen | await this.status(call, ~mask);
  }

  async lines(call: Call): Promise<BusLines> {
    const isSet = async (question: Question): Promise<boolean> => await this.#ask(question, call) !== 0;
    return { ren: await isSet("remote"), srq: await isSet("serviceRequest"), ndac: await isSet("notDataAccepted") };
  }

  async isSystemController(call: Call): Promise<boolean> {
    return await this.#ask("systemController", call) !== 0;
  }

  command(bytes: Uint8Array, call: Call): Promise<void> {
    return this.#act([CAUSES.inCharge, CAUSES.heard], call, async () => {
      this.#attention = true;
      for (let at = 0; at < bytes.length; at += LONGEST_BUS_COMMAND) {
        await sendBusCommand(this.#link, "sendCommand", bytes.subarray(at, at + LONGEST_BUS_COMMAND), call);
      }
    });
  }

  write(data: Uint8Array, end: boolean, call: Call): Promise<void> {
    return this.#act([CAUSES.talks, CAUSES.heard], call, () => this.#transfer(this.#link.write(data, end, call)));
  }

  read(request: BusRead, call: Call): Promise<BusData> {
    return this.#act([CAUSES.listens], call, () => this.#transfer(readBus(this.#link, request, call)));
  }

  async interfaceClear(call: Call): Promise<void> {
    await this.#act([CAUSES.system], call, () => sendBusCommand(this.#link, "interfaceClear", new Uint8Array(0), call));
    this.#attention = true;
  }

  remoteEnable(asserted: boolean, call: Call): Promise<void> {
    return this.#set("remoteEnable", Number(asserted), [CAUSES.system], call);
  }

  async takeControl(_immediately: boolean, call: Call): Promise<void> {
    await this.#set("attention", 1, [CAUSES.inCharge], call);
    this.#attention = true;
  }

  async standby(shadow: boolean, call: Call): Promise<void> {
    if (shadow) return lacks("cannot shadow a transfer");
    await this.#set("attention", 0, [CAUSES.inCharge], call);
    this.#attention = false;
  }

  parallelPoll(): Promise<number> {
    return lacks("has no parallel poll");
  }

  async configure(change: BoardChange, call: Call): Promise<void> {
    if (change.set !== "address") return lacks(`cannot change its ${change.set} setting`);
    if (change.value.secondary !== undefined) return lacks("has no secondary address of its own");
    await this.#set("busAddress", change.value.primary, [], call);
    this.#primary = change.value.primary;
  }

  async passControl({ primary, secondary }: BusAddress, call: Call): Promise<void> {
    if (secondary !== undefined) return lacks("passes control to primary addresses only");
    await this.#set("passControl", primary, [CAUSES.inCharge], call);
  }

  close(): Promise<void> {
    return this.#link.close();
  }

  async #ask(question: Question, call: Call): Promise<number> {
    if (!this.#transferring) {
      const data = encodeValue(BUS_STATUS[question], BUS_COMMANDS.busStatus.width);
      this.#answers.set(question, await sendBusCommand(this.#link, "busStatus", data, call));
    }
    return this.#answers.get(question) ?? 0;
  }

  async #set(command: BusCommand, value: number, causes: readonly Cause[], call: Call): Promise<void> {
    const data = encodeValue(value, BUS_COMMANDS[command].width);
    await this.#act(causes, call, () => sendBusCommand(this.#link, command, data, call));
  }

  #transfer<A>(pending: Promise<A>): Promise<A> {
    this.#attention = false;
    this.#transferring = true;
    return pending.finally(() => this.#transferring = false);
  }

  /** Does something on the bus, under the gateway's lock, and gives a failure its GPIB error. */
  async #act<A>(causes: readonly Cause[], call: Call, work: () => Promise<A>): Promise<A> {
    if (this.#lock === "free") {
      this.#lock = await this.#link.takeLock(true, call).then(() => "held" as const, (error) => {
        if (!isIoError(error, "VI_ERROR_NSUP_OPER")) throw error;
        return "unsupported" as const;
      });
    }
    try {
      return await work();
    } catch (thrown) {
      const error = toIoError(thrown);
      if (error.symbol === "VI_ERROR_INV_PARAMETER") throw error.with({ symbol: "EARG" });
      if (error.symbol !== "VI_ERROR_IO" && error.symbol !== "VI_ERROR_NSUP_OPER") throw error;
      for (const [question, symbol] of causes) {
        const plausible = error.symbol === "VI_ERROR_IO" || symbol === "ESAC";
        if (plausible && await this.#ask(question, call).catch(() => 1) === 0) {
          throw error.with({ symbol, detail: busError(symbol).detail });
        }
      }
      throw error.with({ symbol: this.lost ? "VI_ERROR_CONN_LOST" : error.symbol === "VI_ERROR_IO" ? "EBUS" : "ECAP" });
    }
  }

  #unlock(): void {
    if (this.#lock !== "held") return;
    this.#lock = "free";
    void this.#link.releaseLock();
  }
}
