import { IoError, isIoError, toIoError } from "../../platform/errors/io_error.ts";
import type { Endpoint } from "../../platform/runtime/tcp_types.ts";
import type { Call } from "../../platform/seams/call.ts";
import type {
  AttributeValue,
  Link,
  Received,
  RemoteMode,
  Subscription,
  TriggerRequest,
} from "../../platform/seams/link.ts";
import { ATTRIBUTE } from "../common/attribute_ids.ts";
import { backgroundCall } from "../common/background_call.ts";
import { CoreChannel, type Request } from "./core_channel.ts";
import { DeviceReader, type Held } from "./device_reader.ts";
import { writeMessage } from "./device_writer.ts";
import { Interrupts } from "./interrupts.ts";
import { failureOf } from "./results.ts";
import { ERROR, FLAG, type Procedure } from "./wire/vxi11.ts";

const LONGEST_LOCK_PAUSE_MS = 100;
const REPLACING_MS = 100;

const REMOTE_PROCEDURES: Partial<Record<RemoteMode, Procedure>> = {
  goRemote: "device_remote",
  goRemoteAndLockOut: "device_remote",
  goLocal: "device_local",
  disableRemoteAndGoLocal: "device_local",
};

// The lock time-out is 0 in every call, because some meters report "locked" for any other.
const generic = (procedure: Procedure): Request => ({ procedure, words: (link, timeout) => [link, 0, 0, timeout] });
const UNLOCK: Request = { procedure: "device_unlock", words: (link) => [link] };

/** A link to one device of a VXI-11 server. */
export class Vxi11Link implements Link {
  readonly hasEnd = true;
  onReconnect: ((why: string) => void) | undefined;
  readonly #to: Endpoint;
  readonly #device: string;
  readonly #reader: DeviceReader = new DeviceReader();
  #channel: CoreChannel;
  /** We closed the channel ourselves, and have no new one yet. */
  #between = false;
  #interrupts: Interrupts | undefined;
  #locked = false;
  #unlocking: Promise<unknown> | undefined;
  #closed = false;

  constructor(channel: CoreChannel, to: Endpoint, device: string) {
    this.#channel = channel;
    this.#to = to;
    this.#device = device;
  }

  static async open(to: Endpoint, device: string, call: Call): Promise<Vxi11Link> {
    return new Vxi11Link(await CoreChannel.open(to, device, call), to, device);
  }

  get channel(): CoreChannel {
    return this.#channel;
  }

  write(data: Uint8Array, end: boolean, call: Call): Promise<void> {
    if (!this.#between && !this.#channel.hasAbandonedRead) return writeMessage(this.#channel, data, end, call);
    return this.#unblock(call).then(
      () => writeMessage(this.#channel, data, end, call),
      (thrown) => Promise.reject(toIoError(thrown).with({ count: 0 })),
    );
  }

  read(into: Uint8Array, call: Call, termination?: number): Promise<Received> {
    const read = (): Promise<Received> => this.#reader.read(this.#channel, into, call, termination);
    return this.#between ? this.#unblock(call).then(read) : read();
  }

  /** What a failed read left behind, once its reply is in. No read gets it after this. */
  salvage(call: Call): Promise<Held | undefined> {
    return this.#reader.salvage(call);
  }

  discardInput(): void {
    this.#reader.discard();
  }

  async clear(call: Call): Promise<void> {
    await this.#unblock(call);
    await this.#channel.run(generic("device_clear"), call);
    this.#reader.discard();
  }

  async recover(call: Call, quiet: number): Promise<void> {
    try {
      await this.clear(call);
    } catch (error) {
      if (!isIoError(error, "VI_ERROR_NSUP_OPER")) throw error;
      await this.#drain(call, quiet);
    }
  }

  /**
   * Gets past a cancelled read that the instrument will not abort, by a new connection and link. The lock would go with
   * the old link, so with one held there is nothing for it but to wait.
   */
  async #unblock(call: Call): Promise<void> {
    if (!this.#between && (this.#locked || !await this.#channel.isBlockedByRead(call))) return;
    if (!this.#between) this.onReconnect?.("the instrument would not abort a read");
    this.#between = true;
    this.#reader.discard();
    this.#interrupts?.detach();
    await this.#channel.close(REPLACING_MS);
    this.#channel = await CoreChannel.open(this.#to, this.#device, call);
    if (this.#closed) await this.#channel.close();
    await this.#interrupts?.enable(this.#channel, call);
    this.#between = false;
  }

  async trigger({ protocol, triggerId }: TriggerRequest, call: Call): Promise<void> {
    if (protocol !== "default") throw new IoError("VI_ERROR_INV_PROT", "VXI-11 has only the default trigger protocol");
    if (triggerId !== -1) throw new IoError("VI_ERROR_NSUP_OPER", "VXI-11 has no trigger lines");
    await this.#unblock(call);
    await this.#channel.run(generic("device_trigger"), call);
  }

  async readStatusByte(call: Call): Promise<number> {
    return (await this.#channel.run(generic("device_readstb"), call))[1] & 0xff;
  }

  async remote(mode: RemoteMode, call: Call): Promise<void> {
    const procedure = REMOTE_PROCEDURES[mode];
    if (procedure === undefined) {
      const modes = Object.keys(REMOTE_PROCEDURES).join(", ");
      throw new IoError("VI_ERROR_NSUP_OPER", `VXI-11 has no ${mode}; it has ${modes}`);
    }
    await this.#channel.run(generic(procedure), call);
  }

  async subscribe(subscription: Subscription, call: Call): Promise<(call: Call) => Promise<void>> {
    if (subscription.type !== "serviceRequest") {
      throw new IoError("VI_ERROR_INV_EVENT", `VXI-11 has no ${subscription.type} events`);
    }
    const interrupts = await Interrupts.listen(this.#channel, subscription);
    try {
      await interrupts.enable(this.#channel, call);
    } catch (error) {
      interrupts.close();
      throw error;
    }
    this.#interrupts = interrupts;
    return (ending) => {
      this.#interrupts = undefined;
      return interrupts.disable(this.#channel, ending);
    };
  }

  /** VXI-11 has no shared lock, so one with a key holds among this computer's programs only. */
  async lock(key: string | undefined, call: Call): Promise<void> {
    if (key === undefined) await this.takeLock(false, call);
  }

  /**
   * `queues` has the server do the waiting, which is fair to all. Without it the lock is asked for again and again,
   * which leaves the channel free for other calls, and needs no abort channel to be cancelled.
   */
  async takeLock(queues: boolean, call: Call): Promise<void> {
    if (this.#unlocking !== undefined) await call.race(this.#unlocking);
    const channel = this.#channel;
    const request: Request = {
      procedure: "device_lock",
      words: (link, timeout) => queues ? [link, FLAG.waitLock, timeout] : [link, 0, 0],
      // It may yet be granted.
      onAbandon: () => void this.releaseLock(),
    };
    for (let pause = 5;; pause = Math.min(2 * pause, LONGEST_LOCK_PAUSE_MS)) {
      const reply = await channel.perform(request, call);
      const failure = failureOf("device_lock", reply);
      if (failure === undefined) break;
      if (reply.words[0] !== ERROR.locked) throw failure;
      await call.sleep(pause).catch((error: IoError) => {
        throw error.with({ detail: `${error.detail}: ${failure.detail}` });
      });
    }
    this.#locked = true;
  }

  async unlock(key: string | undefined, call: Call): Promise<void> {
    if (key === undefined) await call.race(this.releaseLock());
  }

  getAttribute(id: number): Promise<AttributeValue | undefined> {
    const { host, port } = this.#channel.rpc.connection.remote;
    return Promise.resolve(id === ATTRIBUTE.TCPIP_ADDR ? host : id === ATTRIBUTE.TCPIP_PORT ? port : undefined);
  }

  close(): Promise<void> {
    this.#closed = true;
    this.#interrupts?.close();
    return this.#channel.close();
  }

  /** The session forgets its lock whatever happens, so the request waits its turn however long that takes. */
  releaseLock(): Promise<unknown> {
    const unlocking = this.#channel.run(UNLOCK, backgroundCall());
    this.#unlocking = unlocking.then(() => this.#locked = false, () => {});
    return unlocking;
  }

  /** For firmware without device clear: reads until the instrument has been silent for `quiet` milliseconds. */
  async #drain(call: Call, quiet: number): Promise<void> {
    const waste = new Uint8Array(64 * 1024);
    const words = (link: number): number[] => [link, waste.length, Math.max(1, Math.ceil(quiet)), 0, 0, 0];
    this.#reader.discard();
    while (true) {
      const reply = await this.#channel.perform({ procedure: "device_read", words, into: waste }, call);
      const failure = failureOf("device_read", reply);
      if (failure !== undefined && failure.symbol !== "VI_ERROR_TMO") throw failure;
      if (!reply.data?.length) return;
    }
  }
}
