import { IoError, isIoError, toIoError } from "../../../platform/errors/io_error.ts";
import { Call } from "../../../platform/seams/call.ts";
import type { AttributeValue, Link } from "../../../platform/seams/link.ts";
import { controlMethods } from "../control.ts";
import type { Handle } from "../libusb/handle.ts";
import type { Lease } from "../pool.ts";
import { type Outcome, type TmcInterface, transferError } from "../usbtmc/actions.ts";
import { PacketReader } from "./packets.ts";

/** Linux gives all transfers together 16 MiB. This is a multiple of every packet size. */
const LONGEST_TRANSFER = 1024 * 1024;
const UNKNOWN: Outcome = { status: "silent", data: new Uint8Array(0) };

/** A claimed interface with no protocol, which all the sessions to it share. */
export class RawDevice {
  readonly handle: Handle;
  readonly packets: PacketReader;
  readonly #bulkOut: number;
  readonly #letGo: () => Promise<void>;
  #isHalted = false;
  #holdsFragment = false;

  private constructor(handle: Handle, { bulkIn, bulkOut }: TmcInterface, letGo: () => Promise<void>) {
    this.handle = handle;
    this.packets = new PacketReader(handle, bulkIn);
    this.#bulkOut = bulkOut.address;
    this.#letGo = letGo;
  }

  /** Takes over the lease, whether it succeeds or not. */
  static async open(handle: Lease<Handle>, pipes: TmcInterface, call: Call): Promise<RawDevice> {
    try {
      const giveBack = await handle.value.claim(pipes.number, call);
      return new RawDevice(handle.value, pipes, () => giveBack().finally(handle.release));
    } catch (error) {
      await handle.release();
      throw error;
    }
  }

  async write(data: Uint8Array, call: Call): Promise<void> {
    let count = 0;
    try {
      if (this.#holdsFragment) {
        const detail = "an earlier write was cut off, and this one would be joined to it. " +
          "Reset the device, and open it again";
        throw new IoError("VI_ERROR_RAW_WR_PROT_VIOL", detail);
      }
      if (this.#isHalted) await this.handle.clearHalt(this.#bulkOut, call);
      this.#isHalted = false;
      do {
        if (call.reason !== undefined) throw call.reason;
        const part = data.slice(count, count + LONGEST_TRANSFER);
        const { outcome, cancel } = this.handle.transfer("bulk", this.#bulkOut, part);
        // An aborted write is cancelled, so that it cannot arrive after its caller was told that it failed.
        const sent = await call.race(outcome).catch(() => cancel().then(() => Promise.race([outcome, UNKNOWN])));
        count += sent.data.length;
        this.#holdsFragment = sent === UNKNOWN;
        this.#isHalted = sent.status === "stall";
        if (sent.status === "fault") await this.handle.checkPresent(call);
        if (sent.data.length < part.length) throw call.reason ?? transferError(sent, "a write");
      } while (count < data.length);
    } catch (thrown) {
      this.#holdsFragment ||= count > 0;
      throw toIoError(thrown).with({ count });
    }
  }

  async close(): Promise<void> {
    await this.packets.stop();
    await this.#letGo();
  }
}

/** One session's view of a raw device. Like a serial line, it is a stream that nothing can reset. */
export function rawLink(lease: Lease<RawDevice>, attributes: ReadonlyMap<number, AttributeValue>): Link {
  const { value: device } = lease;
  const { packets } = device;
  return {
    hasEnd: false,
    write: (data, _end, call) => device.write(data, call),
    read: (into, call) => packets.read(into, call),
    takeInput() {
      const data = packets.takeArrived();
      return data && Promise.resolve(data);
    },
    async recover(call, quiet) {
      const dropped = new Uint8Array(64 * 1024);
      try {
        while (true) await Call.run(quiet, (brief) => packets.read(dropped, brief), call).then(() => call.check());
      } catch (error) {
        if (call.reason !== undefined || !isIoError(error, "VI_ERROR_TMO")) throw error;
      }
    },
    ...controlMethods(device.handle),
    getAttribute: (id) => Promise.resolve(attributes.get(id)),
    close: () => lease.release(),
  };
}
