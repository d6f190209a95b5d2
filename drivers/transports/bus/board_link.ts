import { IoError, toIoError } from "../../platform/errors/io_error.ts";
import type { BoardOrder } from "../../platform/seams/board_order.ts";
import { type Bus, STATUS } from "../../platform/seams/bus.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { AttributeValue, Link, Received, RemoteMode, TriggerRequest } from "../../platform/seams/link.ts";
import { ATTRIBUTE } from "../common/attribute_ids.ts";
import { type Addressing, afterCommands, commandsFor, UNADDRESSED } from "./addressing.ts";
import { BusLink, checkTrigger, lineState, rejectInVisaTerms } from "./bus_link.ts";
import { memoryOf } from "./bus_memory.ts";
import { GET, LLO, MLA, SPD, TCT, UNL } from "./commands.ts";
import { watchLine } from "./service_requests.ts";

/** Commands below this byte act on the devices that are addressed. */
const FIRST_UNIVERSAL = 0x10;
const NO_SECONDARY = 0xffff;

/** A link to a board itself. Opening it sends nothing. */
export async function openBoardLink(bus: Bus, call: Call): Promise<BoardLink> {
  await bus.address(call).catch(rejectInVisaTerms);
  return new BoardLink(bus);
}

function reliesOnAddressing(commands: readonly number[]): boolean {
  const first = commands.findIndex((byte) => byte < FIRST_UNIVERSAL);
  return first >= 0 && (commands.includes(TCT) || !commands.slice(0, first).includes(UNL));
}

/** Data goes to and comes from whoever the link's own commands have addressed, whatever others did in between. */
export class BoardLink extends BusLink implements Link {
  /** Undefined until the link has addressed anything. */
  #addressing: Addressing | undefined;
  /** The bus's addressing as the link last left it. Any later command replaces that object. */
  #left: Addressing | undefined;
  #holds = 0;

  async write(data: Uint8Array, end: boolean, call: Call): Promise<void> {
    let hasBegun = false;
    await this.#run(call, () => {
      if (this.bus.defersAddressing && data[0] === 0x2b && data[1] === 0x2b) {
        const detail = "benchwire sets the adapter up itself, and this ++ command would go to an instrument";
        throw new IoError("VI_ERROR_NSUP_OPER", `${detail}; leave it out`);
      }
      hasBegun = true;
      this.#reclaimAddressing();
      this.controller.forgetRequests((this.#addressing ?? memoryOf(this.bus).addressing).listeners);
      return this.controller.write(undefined, data, end, call);
    }).catch((thrown) => Promise.reject(hasBegun ? thrown : toIoError(thrown).with({ count: 0 })));
  }

  read(into: Uint8Array, call: Call, termination?: number): Promise<Received> {
    return this.#run(call, () => {
      this.#reclaimAddressing();
      return this.receive(undefined, into, call, termination);
    });
  }

  /** A clear would reach devices that the program has not named. */
  recover(): Promise<void> {
    return Promise.resolve();
  }

  board(order: BoardOrder, call: Call): Promise<void> {
    return this.#run(call, async () => {
      const { controller } = this;
      if (order.op === "command") return await this.#command(order.data, call);
      if (order.op === "take-control") return await this.bus.takeControl(order.immediately, call);
      if (order.op === "standby") {
        this.#reclaimAddressing();
        return await controller.standby(order.shadow, call);
      }
      if (order.op === "ifc") await controller.interfaceClear(call);
      else await controller.passControl({ primary: order.primary, secondary: order.secondary }, call);
      this.#addressing = order.op === "ifc" && this.#addressing ? UNADDRESSED : undefined;
    });
  }

  async hold(call: Call): Promise<() => void> {
    if (this.#holds === 0) await this.bus.turn.acquire(call);
    this.#holds++;
    return () => {
      if (--this.#holds === 0) this.bus.turn.release();
    };
  }

  trigger(request: TriggerRequest, call: Call): Promise<void> {
    return this.#run(call, () => {
      checkTrigger(request);
      return this.#command(Uint8Array.of(GET), call);
    });
  }

  remote(mode: RemoteMode, call: Call): Promise<void> {
    return this.#run(call, () => {
      if (mode === "lockOut") return this.controller.command([LLO], call);
      if (mode === "enableRemote" || mode === "disableRemote") {
        return this.bus.remoteEnable(mode === "enableRemote", call);
      }
      throw new IoError(
        "VI_ERROR_INV_MODE",
        `${mode} needs a device; a board has enableRemote, disableRemote, lockOut`,
      );
    });
  }

  getAttribute(id: number, call: Call): Promise<AttributeValue | undefined> {
    return this.#attribute(id, call).catch(rejectInVisaTerms);
  }

  async setAttribute(id: number, value: AttributeValue, call: Call): Promise<boolean> {
    if (id !== ATTRIBUTE.GPIB_SYS_CNTRL_STATE) return false;
    await this.#run(call, () => this.bus.configure({ set: "systemController", value: Boolean(value) }, call));
    return true;
  }

  protected watch(emit: () => void, fail: (error: unknown) => void): () => void {
    return watchLine(this.bus, emit, fail);
  }

  async #attribute(id: number, call: Call): Promise<AttributeValue | undefined> {
    const { bus } = this;
    switch (id) {
      case ATTRIBUTE.GPIB_PRIMARY_ADDR:
        return (await bus.address(call)).primary;
      case ATTRIBUTE.GPIB_SECONDARY_ADDR:
        return (await bus.address(call)).secondary ?? NO_SECONDARY;
      case ATTRIBUTE.GPIB_REN_STATE:
        return lineState((await bus.lines(call)).ren);
      case ATTRIBUTE.GPIB_SRQ_STATE:
        return lineState((await bus.lines(call)).srq);
      case ATTRIBUTE.GPIB_NDAC_STATE:
        return lineState((await bus.lines(call)).ndac);
      case ATTRIBUTE.GPIB_ATN_STATE:
        return lineState(bus.defersAddressing ? undefined : (await bus.status(call) & STATUS.ATN) !== 0);
      case ATTRIBUTE.GPIB_CIC_STATE:
        return (await bus.status(call) & STATUS.CIC) !== 0;
      case ATTRIBUTE.GPIB_SYS_CNTRL_STATE:
        return await bus.isSystemController?.(call);
      case ATTRIBUTE.GPIB_ADDR_STATE: {
        const status = await bus.status(call);
        return status & STATUS.TACS ? 1 : status & STATUS.LACS ? 2 : 0;
      }
    }
  }

  async #command(data: Uint8Array, call: Call): Promise<void> {
    const memory = memoryOf(this.bus);
    const commands = Array.from(data, (byte) => byte & 0x7f);
    if (reliesOnAddressing(commands)) this.#reclaimAddressing();
    const before = this.#addressing ?? memory.displaced ?? memory.addressing;
    const addresses = commands.some((byte) => byte >= MLA);
    try {
      await this.controller.command(data, call);
    } catch (error) {
      // Nobody knows how far it got, and data must not go to the device that was addressed before.
      if (addresses) [this.#addressing, memory.displaced] = [UNADDRESSED, UNADDRESSED];
      throw error;
    }
    if (addresses) this.#addressing = afterCommands(before, commands);
    if (commands.includes(TCT)) this.#addressing = undefined;
    if (commands.includes(SPD)) memory.requestsServed++;
  }

  /** Has the controller send this link's addressing again, if another caller has changed it. */
  #reclaimAddressing(): void {
    const memory = memoryOf(this.bus);
    const own = this.#addressing;
    if (own === undefined) return;
    const holds = memory.addressing === this.#left && commandsFor(own).join() === commandsFor(this.#left).join();
    memory.displaced = holds ? undefined : own;
  }

  #run<A>(call: Call, work: () => Promise<A>): Promise<A> {
    return this.inTurn(call, async () => {
      const memory = memoryOf(this.bus);
      const before = memory.addressing;
      const result = await work();
      if (memory.addressing !== before) this.#left = memory.addressing;
      return result;
    }, this.#holds > 0);
  }
}
