import { randomInt } from "node:crypto";
import { IoError } from "../../platform/errors/io_error.ts";
import { Call } from "../../platform/seams/call.ts";
import type { AttributeValue, Link } from "../../platform/seams/link.ts";
import { Mutex } from "../../platform/seams/mutex.ts";
import { ATTRIBUTE } from "../common/attribute_ids.ts";
import { controlMethods } from "./control.ts";
import type { Handle } from "./libusb/handle.ts";
import { Pipes } from "./pipes.ts";
import type { Lease } from "./pool.ts";
import type { Quirks } from "./quirks.ts";
import type { Procedure, TmcInterface } from "./usbtmc/actions.ts";
import { UsbtmcProtocol } from "./usbtmc/protocol.ts";

const TIDYING_MS = 1000;
const WITHOUT_CLEAR = "; if it has no device clear, open it with the option recover: false";

/** A claimed USBTMC interface, which all the sessions to it share. */
export class UsbtmcInstrument {
  readonly machine: UsbtmcProtocol;
  readonly handle: Handle;
  readonly pipes: Pipes;
  readonly quirks: Quirks;
  readonly #turn: Mutex = new Mutex();
  readonly #letGo: () => Promise<void>;

  private constructor(handle: Handle, tmcInterface: TmcInterface, quirks: Quirks, letGo: () => Promise<void>) {
    // If every program began at tag 1, a reply left over from one that crashed would pass for ours.
    this.machine = new UsbtmcProtocol(tmcInterface, randomInt(255), quirks);
    this.pipes = new Pipes(handle, tmcInterface);
    this.handle = handle;
    this.quirks = quirks;
    this.#letGo = letGo;
  }

  /** Takes over the lease, whether it succeeds or not. */
  static async open(
    handle: Lease<Handle>,
    tmcInterface: TmcInterface,
    quirks: Quirks,
    call: Call,
  ): Promise<UsbtmcInstrument> {
    let giveBack: (() => Promise<void>) | undefined;
    const letGo = async (): Promise<void> => {
      await giveBack?.();
      await handle.release();
    };
    try {
      giveBack = await handle.value.claim(tmcInterface.number, call);
      const instrument = new UsbtmcInstrument(handle.value, tmcInterface, quirks, letGo);
      await instrument.run(instrument.machine.start(), call);
      return instrument;
    } catch (error) {
      await letGo();
      throw error;
    }
  }

  run<A>(procedure: Procedure<A>, call: Call): Promise<A> {
    return this.#turn.run(call, () => this.pipes.run(procedure, call));
  }

  async close(): Promise<void> {
    await Call.run(TIDYING_MS, (call) => this.run(this.machine.finish(), call)).catch(() => {});
    await this.pipes.close();
    await this.#letGo();
  }
}

/** One session's view of an instrument. */
export function usbLink(lease: Lease<UsbtmcInstrument>, attributes: ReadonlyMap<number, AttributeValue>): Link {
  const { value: instrument } = lease;
  const { machine, pipes: { notifications } } = instrument;
  const { capabilities } = machine;
  const subscribed = new Set<() => void>();
  const { owesReply } = machine;
  machine.owesReply = false;
  return {
    owesReply,
    hasEnd: true,
    write: (data, end, call) => instrument.run(machine.write(data, end), call),
    read: (into, call, termination) => instrument.run(machine.read(into, termination), call),
    recover: (call) => instrument.run(machine.clear(WITHOUT_CLEAR), call),
    clear: (call) => instrument.run(machine.clear(), call),
    trigger: (_, call) => instrument.run(machine.trigger(), call),
    remote: (mode, call) => instrument.run(machine.remote(mode), call),
    ...controlMethods(instrument.handle),
    readStatusByte(call) {
      const requested = notifications?.takeRequest();
      if (requested !== undefined) return Promise.resolve(requested);
      if (capabilities.statusByte) notifications?.start();
      return instrument.run(machine.readStatusByte(), call);
    },
    subscribe(subscription) {
      if (subscription.type !== "serviceRequest" || notifications === undefined || !capabilities.serviceRequests) {
        return Promise.reject(
          new IoError("VI_ERROR_INV_EVENT", `this USB instrument has no ${subscription.type} events`),
        );
      }
      const unsubscribe = notifications.subscribe(subscription);
      subscribed.add(unsubscribe);
      return Promise.resolve(() => {
        subscribed.delete(unsubscribe);
        return Promise.resolve(unsubscribe());
      });
    },
    getAttribute: (id) =>
      Promise.resolve(id === ATTRIBUTE["4882_COMPLIANT"] ? capabilities.ieee4882 : attributes.get(id)),
    close() {
      for (const unsubscribe of subscribed) unsubscribe();
      return lease.release();
    },
  };
}
