import type { IoError } from "../../platform/errors/io_error.ts";
import type { Bus, BusAddress } from "../../platform/seams/bus.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { AttributeValue, Link, Received, RemoteMode, TriggerRequest } from "../../platform/seams/link.ts";
import { ATTRIBUTE } from "../common/attribute_ids.ts";
import { BusLink, checkTrigger, lineState, rejectInVisaTerms } from "./bus_link.ts";
import { GTL, LLO } from "./commands.ts";
import { watchRequests } from "./service_requests.ts";

export { inVisaTerms } from "./bus_link.ts";

/** A link to one device on a bus. Opening it sends nothing. */
export async function openDeviceLink(bus: Bus, address: BusAddress, call: Call): Promise<DeviceLink> {
  await bus.address(call).catch(rejectInVisaTerms);
  return new DeviceLink(bus, { primary: address.primary, secondary: address.secondary });
}

/** Shows the bus commands that a link sends, as in "MTA0 UNL MLA22". It does nothing for a link that is on no bus. */
export function observeCommands(link: Link, listener: (names: string) => void): void {
  if (link instanceof BusLink) link.controller.onCommands = listener;
}

/** Each call takes the bus's turn, and addresses the device anew. */
export class DeviceLink extends BusLink implements Link {
  readonly #device: readonly [BusAddress];
  #unaddresses = false;

  constructor(bus: Bus, address: BusAddress) {
    super(bus);
    this.#device = [address];
  }

  write(data: Uint8Array, end: boolean, call: Call): Promise<void> {
    let isAddressed = false;
    return this.#transfer(call, () => this.controller.write(this.#device, data, end, call, () => isAddressed = true))
      .catch((error: IoError) => Promise.reject(isAddressed ? error : error.with({ count: 0 })));
  }

  read(into: Uint8Array, call: Call, termination?: number): Promise<Received> {
    return this.#transfer(call, () => this.receive(this.#device[0], into, call, termination));
  }

  recover(call: Call): Promise<void> {
    return this.clear(call);
  }

  clear(call: Call): Promise<void> {
    return this.inTurn(call, () => this.controller.clear(this.#device, call));
  }

  trigger(request: TriggerRequest, call: Call): Promise<void> {
    return this.inTurn(call, () => {
      checkTrigger(request);
      return this.controller.trigger(this.#device, call);
    });
  }

  readStatusByte(call: Call): Promise<number> {
    return this.inTurn(call, async () => (await this.controller.serialPoll(this.#device, call))[0]);
  }

  remote(mode: RemoteMode, call: Call): Promise<void> {
    const { controller } = this;
    const goLocal = () => controller.commandTo(this.#device, [GTL], call);
    const actions: Record<RemoteMode, () => Promise<void>> = {
      disableRemote: () => this.bus.remoteEnable(false, call),
      enableRemote: () => this.bus.remoteEnable(true, call),
      disableRemoteAndGoLocal: () => goLocal().then(actions.disableRemote),
      goRemote: () => controller.makeRemote(this.#device, [], call),
      lockOut: () => controller.command([LLO], call),
      goRemoteAndLockOut: () => controller.makeRemote(this.#device, [LLO], call),
      goLocal,
    };
    return this.inTurn(call, actions[mode]);
  }

  async getAttribute(id: number, call: Call): Promise<AttributeValue | undefined> {
    if (id !== ATTRIBUTE.GPIB_REN_STATE) return undefined;
    return lineState((await this.bus.lines(call).catch(rejectInVisaTerms)).ren);
  }

  setAttribute(id: number, value: AttributeValue): Promise<boolean> {
    // Such an adapter addresses and unaddresses as it sees fit.
    if (this.bus.defersAddressing) return Promise.resolve(false);
    if (id === ATTRIBUTE.GPIB_READDR_EN) this.controller.retainsAddressing = !value;
    else if (id === ATTRIBUTE.GPIB_UNADDR_EN) this.#unaddresses = Boolean(value);
    else return Promise.resolve(false);
    return Promise.resolve(true);
  }

  protected watch(emit: (statusByte: number) => void, fail: (error: unknown) => void): () => void {
    return watchRequests(this.bus, { address: this.#device[0], emit, fail });
  }

  #transfer<A>(call: Call, work: () => Promise<A>): Promise<A> {
    return this.inTurn(call, this.#unaddresses ? () => work().finally(() => this.controller.unaddress()) : work);
  }
}
