import { IoError, toIoError } from "../../platform/errors/io_error.ts";
import type { Call } from "../../platform/seams/call.ts";
import { backgroundCall } from "../common/background_call.ts";
import type { HislipChannel } from "./channel.ts";
import { type Header, type Message, peerError, TYPE, unrecognized } from "./codec.ts";

export interface Response extends Header {
  readonly payload: Uint8Array;
}

export interface ControlEvents {
  serviceRequest(statusByte: number): void;
  interrupted(): void;
  failed(error: IoError): void;
}

export const OVERTAKEN: IoError = new IoError("VI_ERROR_ABORT", "a device clear ended the request");

interface Pending {
  readonly type: number;
  resolve(response: Response): void;
  reject(error: IoError): void;
}

/** A client's asynchronous channel. A request keeps its place when its caller gives up, so late responses find it. */
export class Control {
  readonly #channel: HislipChannel;
  readonly #pending: Pending[] = [];
  #failure: IoError | undefined;

  constructor(channel: HislipChannel, events: ControlEvents) {
    this.#channel = channel;
    this.#listen(events).catch((thrown) => events.failed(toIoError(thrown)));
  }

  /** `onLate` is given the outcome that is still to come, if the call aborts after the request has gone. */
  async request(
    message: Message,
    type: number,
    call: Call,
    onLate?: (outcome: Promise<Response>) => void,
  ): Promise<Response> {
    if (this.#failure !== undefined) throw this.#failure;
    let outcome: Promise<Response> | undefined;
    try {
      await this.#channel.send(message, call, () => {
        outcome = new Promise((resolve, reject) => this.#pending.push({ type, resolve, reject }));
        outcome.catch(() => {});
      });
      return await call.race(outcome!);
    } catch (error) {
      if (outcome !== undefined && error === call.reason) onLate?.(outcome);
      throw this.#failure ?? error;
    }
  }

  /** A server need not answer the requests that it had at a device clear. Call the result once the clear is complete. */
  beforeClear(): () => void {
    const earlier = new Set(this.#pending);
    return () => {
      for (const each of this.#pending.splice(0)) {
        if (earlier.has(each)) each.reject(OVERTAKEN);
        else this.#pending.push(each);
      }
    };
  }

  close(reason: IoError): void {
    this.#failure ??= reason;
    this.#channel.close();
    for (const { reject } of this.#pending.splice(0)) reject(reason);
  }

  async #listen(events: ControlEvents): Promise<never> {
    const call = backgroundCall();
    while (true) {
      const header = await this.#channel.next(call);
      const payload = await this.#channel.payload(call);
      const waiting = this.#pending.findIndex(({ type }) => type === header.type);
      if (waiting >= 0) this.#pending.splice(waiting, 1)[0].resolve({ ...header, payload });
      else if (header.type === TYPE.AsyncServiceRequest) events.serviceRequest(header.control);
      else if (header.type === TYPE.AsyncInterrupted) events.interrupted();
      else if (header.type === TYPE.FatalError) throw peerError(header, payload);
      else if (header.type === TYPE.Error) this.#pending.shift()?.reject(peerError(header, payload));
      else await this.#channel.send(unrecognized(header.type), call);
    }
  }
}
