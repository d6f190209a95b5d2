import { errorBySymbol, visaErrorFor } from "../../../wasm/errors.ts";
import { IoError, toIoError } from "../../platform/errors/io_error.ts";
import type { Bus, BusAddress } from "../../platform/seams/bus.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Link, Received, RemoteMode, Subscription, TriggerRequest } from "../../platform/seams/link.ts";
import { GTL, LLO } from "./commands.ts";
import { Controller } from "./controller.ts";
import { watchRequests } from "./service_requests.ts";

/** A link to one device on a bus. Opening it sends nothing. */
export async function openDeviceLink(bus: Bus, address: BusAddress, call: Call): Promise<Link> {
  await bus.address(call).catch((thrown) => Promise.reject(inVisaTerms(thrown)));
  return new DeviceLink(bus, { primary: address.primary, secondary: address.secondary });
}

/** Shows the bus commands that a link sends, as in "MTA0 UNL MLA22". It does nothing for a link that is on no bus. */
export function observeCommands(link: Link, listener: (names: string) => void): void {
  if (link instanceof DeviceLink) link.controller.onCommands = listener;
}

/** A GPIB error as the VISA error that stands for it. */
export function inVisaTerms(thrown: unknown): IoError {
  const error = toIoError(thrown);
  const info = errorBySymbol(error.symbol);
  return info.family === "gpib" ? error.with({ symbol: visaErrorFor(info.code).symbol }) : error;
}

/** Each call takes the bus's turn, and addresses the device anew. */
export class DeviceLink implements Link {
  readonly hasEnd = true;
  readonly controller: Controller;
  readonly #bus: Bus;
  readonly #device: readonly [BusAddress];
  readonly #watches: Map<Subscription, () => void> = new Map();
  #current: Call | undefined;
  #closed: IoError | undefined;

  constructor(bus: Bus, address: BusAddress) {
    this.controller = new Controller(bus);
    this.#bus = bus;
    this.#device = [address];
  }

  write(data: Uint8Array, end: boolean, call: Call): Promise<void> {
    let isAddressed = false;
    return this.#inTurn(call, () => this.controller.write(this.#device, data, end, call, () => isAddressed = true))
      .catch((error: IoError) => Promise.reject(isAddressed ? error : error.with({ count: 0 })));
  }

  read(into: Uint8Array, call: Call, termination?: number): Promise<Received> {
    return this.#inTurn(call, async () => {
      const request = { limit: into.length, termination, piecemeal: true };
      const { data, end } = await this.controller.read(this.#device[0], request, call).catch((error: IoError) => {
        // The bytes go to the session first, which then meets the time-out or the fault again.
        if (error.partial?.length) return { data: error.partial, end: false };
        throw error.with({ partial: undefined, count: undefined });
      });
      into.set(data);
      return { count: data.length, end };
    });
  }

  recover(call: Call): Promise<void> {
    return this.clear(call);
  }

  clear(call: Call): Promise<void> {
    return this.#inTurn(call, () => this.controller.clear(this.#device, call));
  }

  trigger({ protocol, triggerId }: TriggerRequest, call: Call): Promise<void> {
    return this.#inTurn(call, () => {
      if (protocol !== "default") throw new IoError("VI_ERROR_INV_PROT", "GPIB has only the default trigger protocol");
      if (triggerId !== -1) throw new IoError("VI_ERROR_NSUP_OPER", "a GPIB device has no trigger lines");
      return this.controller.trigger(this.#device, call);
    });
  }

  readStatusByte(call: Call): Promise<number> {
    return this.#inTurn(call, async () => (await this.controller.serialPoll(this.#device, call))[0]);
  }

  remote(mode: RemoteMode, call: Call): Promise<void> {
    const { controller } = this;
    const goLocal = () => controller.commandTo(this.#device, [GTL], call);
    const actions: Record<RemoteMode, () => Promise<void>> = {
      disableRemote: () => this.#bus.remoteEnable(false, call),
      enableRemote: () => this.#bus.remoteEnable(true, call),
      disableRemoteAndGoLocal: () => goLocal().then(actions.disableRemote),
      goRemote: () => controller.makeRemote(this.#device, [], call),
      lockOut: () => controller.command([LLO], call),
      goRemoteAndLockOut: () => controller.makeRemote(this.#device, [LLO], call),
      goLocal,
    };
    return this.#inTurn(call, actions[mode]);
  }

  subscribe(subscription: Subscription): Promise<() => Promise<void>> {
    if (this.#closed !== undefined) return Promise.reject(this.#closed);
    if (subscription.type !== "serviceRequest") {
      return Promise.reject(new IoError("VI_ERROR_INV_EVENT", `a GPIB device has no ${subscription.type} events`));
    }
    const stop = watchRequests(this.#bus, {
      address: this.#device[0],
      emit: (statusByte) => subscription.emit({ type: "serviceRequest", statusByte }),
      fail: (error) => {
        stop();
        subscription.fail(inVisaTerms(error));
      },
    });
    this.#watches.set(subscription, stop);
    return Promise.resolve(() => {
      this.#watches.delete(subscription);
      return Promise.resolve(stop());
    });
  }

  close(): Promise<void> {
    this.#end(new IoError("VI_ERROR_CONN_LOST", "the link was closed"));
    return Promise.resolve();
  }

  /** Ends the link for good, and tells those who wait for its events. */
  protected lose(reason: IoError): void {
    for (const subscription of this.#end(reason)) subscription.fail(reason);
  }

  #end(reason: IoError): Subscription[] {
    const subscriptions = [...this.#watches.keys()];
    this.#closed ??= reason;
    this.#current?.abort(this.#closed);
    for (const stop of this.#watches.values()) stop();
    this.#watches.clear();
    return subscriptions;
  }

  async #inTurn<A>(call: Call, work: () => Promise<A>): Promise<A> {
    if (this.#closed !== undefined) throw this.#closed;
    this.#current = call;
    try {
      return await this.#bus.turn.run(call, work);
    } catch (thrown) {
      throw inVisaTerms(thrown);
    } finally {
      this.#current = undefined;
    }
  }
}
