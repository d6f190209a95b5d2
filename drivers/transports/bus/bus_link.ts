import { errorBySymbol, visaErrorFor } from "../../../wasm/errors.ts";
import { IoError, toIoError } from "../../platform/errors/io_error.ts";
import type { Bus, BusAddress } from "../../platform/seams/bus.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Received, Subscription, TriggerRequest } from "../../platform/seams/link.ts";
import { Controller } from "./controller.ts";
import type { RequestWatcher } from "./service_requests.ts";

/** A GPIB error as the VISA error that stands for it. */
export function inVisaTerms(thrown: unknown): IoError {
  const error = toIoError(thrown);
  const info = errorBySymbol(error.symbol);
  return info.family === "gpib" ? error.with({ symbol: visaErrorFor(info.code).symbol }) : error;
}

export const rejectInVisaTerms = (thrown: unknown): Promise<never> => Promise.reject(inVisaTerms(thrown));

/** A line as VISA reports it: -1 if the adapter cannot see it. */
export const lineState = (asserted: boolean | undefined): number => asserted === undefined ? -1 : Number(asserted);

export function checkTrigger({ protocol, triggerId }: TriggerRequest): void {
  if (protocol !== "default") throw new IoError("VI_ERROR_INV_PROT", "GPIB has only the default trigger protocol");
  if (triggerId !== -1) throw new IoError("VI_ERROR_NSUP_OPER", "a GPIB device has no trigger lines");
}

/** What the links to a device and to a board share: turns on the bus, reading, events and closing. */
export abstract class BusLink {
  readonly hasEnd = true;
  readonly controller: Controller;
  /** Runs when the link closes. */
  onClose: (() => Promise<void>) | undefined;
  protected readonly bus: Bus;
  readonly #watches: Map<Subscription, () => void> = new Map();
  #current: Call | undefined;
  #closed: IoError | undefined;

  constructor(bus: Bus) {
    this.controller = new Controller(bus);
    this.bus = bus;
  }

  /** Reports requests for service, until the returned function is called. */
  protected abstract watch(emit: (statusByte?: number) => void, fail: RequestWatcher["fail"]): () => void;

  subscribe(subscription: Subscription): Promise<() => Promise<void>> {
    if (this.#closed !== undefined) return Promise.reject(this.#closed);
    if (subscription.type !== "serviceRequest") {
      return Promise.reject(new IoError("VI_ERROR_INV_EVENT", `a GPIB device has no ${subscription.type} events`));
    }
    const stop = this.watch(
      (statusByte) => subscription.emit({ type: "serviceRequest", ...statusByte !== undefined && { statusByte } }),
      (error) => {
        stop();
        subscription.fail(inVisaTerms(error));
      },
    );
    this.#watches.set(subscription, stop);
    return Promise.resolve(() => {
      this.#watches.delete(subscription);
      return Promise.resolve(stop());
    });
  }

  async close(): Promise<void> {
    this.#end(new IoError("VI_ERROR_CONN_LOST", "the link was closed"));
    const { onClose } = this;
    this.onClose = undefined;
    await onClose?.();
  }

  /** Ends the link for good, and tells those who wait for its events. */
  protected lose(reason: IoError): void {
    for (const subscription of this.#end(reason)) subscription.fail(reason);
  }

  protected async receive(
    talker: BusAddress | undefined,
    into: Uint8Array,
    call: Call,
    termination: number | undefined,
  ): Promise<Received> {
    const request = { limit: into.length, termination, piecemeal: true };
    const { data, end } = await this.controller.read(talker, request, call).catch((error: IoError) => {
      // The bytes go to the session first, which then meets the time-out or the fault again.
      if (error.partial?.length) return { data: error.partial, end: false };
      throw error.with({ partial: undefined, count: undefined });
    });
    into.set(data);
    return { count: data.length, end };
  }

  protected async inTurn<A>(call: Call, work: () => Promise<A>, hasTurn = false): Promise<A> {
    if (this.#closed !== undefined) throw this.#closed;
    this.#current = call;
    try {
      return await (hasTurn ? work() : this.bus.turn.run(call, work));
    } catch (thrown) {
      throw inVisaTerms(thrown);
    } finally {
      this.#current = undefined;
    }
  }

  #end(reason: IoError): Subscription[] {
    const subscriptions = [...this.#watches.keys()];
    this.#closed ??= reason;
    this.#current?.abort(this.#closed);
    for (const stop of this.#watches.values()) stop();
    this.#watches.clear();
    return subscriptions;
  }
}
