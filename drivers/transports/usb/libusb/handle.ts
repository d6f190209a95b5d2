import { IoError, isIoError } from "../../../platform/errors/io_error.ts";
import { atExit } from "../../../platform/runtime/at_exit.ts";
import { platform } from "../../../platform/runtime/environment.ts";
import { type Address, finishOffLoop, readValue, runOffLoop, type Step } from "../../../platform/runtime/ffi.ts";
import { Call } from "../../../platform/seams/call.ts";
import type { Outcome, Setup } from "../usbtmc/actions.ts";
import type { Device } from "./descriptors.ts";
import { libusbError, openingError, type OpeningStep, unplugged } from "./errors.ts";
import type { Transfer, TransferRequest } from "./transfers.ts";

/** A transfer under way. `outcome` fails only if the device is gone. A cancelled transfer is "silent". */
export interface Pending {
  readonly outcome: Promise<Outcome>;
  /** Resolves once the transfer is over, or has had long enough. */
  cancel(): Promise<void>;
}

const OUTCOMES = {
  COMPLETED: "ok",
  ERROR: "fault",
  TIMED_OUT: "silent",
  CANCELLED: "silent",
  STALL: "stall",
  OVERFLOW: "overflow",
} as const;

const SETUP_SIZE = 8;
/** USB 2.0, section 9.2.6.1, gives a device this long for any request. */
export const CONTROL_MS = 5000;
const CANCELLING_MS = 500;
const HUB_REPORT_MS = 300;
const GET_STATUS: Setup = { requestType: 0x80, request: 0, value: 0, index: 0, length: 2 };

function stop(transfer: Transfer): Promise<void> {
  transfer.cancel();
  return Call.run(CANCELLING_MS, (call) => call.race(transfer.done)).then(() => {}, () => {});
}

/** An open device. */
export class Handle {
  readonly device: Device;
  readonly #address: Address;
  readonly #flying: Set<Transfer> = new Set();
  readonly #calling: Set<Promise<unknown>> = new Set();
  readonly #claimed: Set<number> = new Set();
  #configured: boolean;
  #closed = false;

  private constructor(device: Device, address: Address) {
    this.device = device;
    this.#address = address;
    // Windows alone selects configurations, and libusb's attempt there would handle events behind our back.
    this.#configured = device.configurationToSet === undefined || platform === "win32";
  }

  static async open(device: Device, call: Call): Promise<Handle> {
    const { context } = device;
    const result = new Uint8Array(8);
    context.retain();
    try {
      const [code] = await runOffLoop([context.c.libusb_open.step(device.address, result)], call);
      if (code < 0) throw openingError(code, "open", device, platform);
      return new Handle(device, readValue(result, "pointer"));
    } catch (error) {
      await context.release();
      throw error;
    }
  }

  /** Takes an interface, from the kernel's driver if need be. Returns the function that gives it back. */
  async claim(number: number, call: Call): Promise<() => Promise<void>> {
    const { c } = this.device.context;
    const handle = this.#address;
    const must = async (what: OpeningStep, step: Step<number>): Promise<void> => {
      const code = await this.#run(step, call);
      if (code < 0) throw openingError(code, what, this.device, platform);
    };
    // Selecting a configuration again freezes some instruments, so it is done only where there is none.
    if (!this.#configured) {
      await must("configure", c.libusb_set_configuration.step(handle, this.device.configurationToSet!));
    }
    this.#configured = true;

    // libusb lets one handle claim an interface twice.
    if (this.#claimed.has(number)) {
      throw new IoError(
        "VI_ERROR_RSRC_BUSY",
        "an interface cannot be open as INSTR and as RAW. Close the other session",
      );
    }
    this.#claimed.add(number);
    const undo: typeof c.libusb_release_interface[] = [];
    let cancelAtExit: (() => void) | undefined;
    const giveBack = async (): Promise<void> => {
      cancelAtExit?.();
      await finishOffLoop(undo.map((each) => each.step(handle, number)));
      this.#claimed.delete(number);
    };
    try {
      // macOS detaches a driver by resetting the device, and counts another program as one.
      if (platform !== "darwin" && await this.#run(c.libusb_kernel_driver_active.step(handle, number), call) === 1) {
        await must("detach the kernel's driver from", c.libusb_detach_kernel_driver.step(handle, number));
        undo.push(c.libusb_attach_kernel_driver);
        // The system does not give a driver back when a program ends without closing.
        cancelAtExit = atExit({
          run: () => undo.forEach((each) => each(handle, number)),
          revert: () =>
            [c.libusb_detach_kernel_driver, c.libusb_claim_interface].forEach((each) => each(handle, number)),
        });
      }
      await must("claim", c.libusb_claim_interface.step(handle, number));
      undo.unshift(c.libusb_release_interface);
      return giveBack;
    } catch (error) {
      await giveBack();
      throw error;
    }
  }

  transfer(type: "bulk" | "interrupt", endpoint: number, buffer: Uint8Array): Pending {
    return this.#submit({ type, endpoint, buffer }, 0);
  }

  /** If the call aborts, the request runs on: a device may not survive one that is broken off. */
  control(setup: Setup, call: Call, timeout = CONTROL_MS): Promise<Outcome> {
    return call.race(this.startControl(setup, timeout).outcome);
  }

  startControl({ requestType, request, value, index, length, data }: Setup, timeout: number): Pending {
    const buffer = new Uint8Array(SETUP_SIZE + length);
    buffer.set([requestType, request, ...[value, index, length].flatMap((word) => [word & 0xff, word >> 8])]);
    if (data !== undefined) buffer.set(data, SETUP_SIZE);
    return this.#submit({ type: "control", endpoint: 0, buffer, timeout }, SETUP_SIZE);
  }

  async clearHalt(endpoint: number, call: Call): Promise<void> {
    const code = await call.race(
      this.#run(this.device.context.c.libusb_clear_halt.step(this.#address, endpoint), call),
    );
    if (code < 0) throw libusbError(code, "clear the halt of a USB endpoint");
  }

  /** Fails if the device is gone. A pulled cable spoils transfers before the hub reports it, so this waits first. */
  async checkPresent(parent?: Call): Promise<void> {
    await Call.run(2 * HUB_REPORT_MS, async (call) => {
      await call.sleep(HUB_REPORT_MS);
      await this.control(GET_STATUS, call);
    }, parent).catch((error) => {
      if (isIoError(error, "VI_ERROR_CONN_LOST")) throw error;
    });
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.#flying].map(stop));
    // Closing under a transfer or a call would free memory that libusb still uses.
    const users = [...this.#calling, ...[...this.#flying].map(({ done }) => done)];
    const { context } = this.device;
    const closing = Promise.allSettled(users)
      .then(() => finishOffLoop([context.c.libusb_close.step(this.#address)]))
      .then(() => context.release());
    await Call.run(CANCELLING_MS, (call) => call.race(closing)).catch(() => {});
  }

  async #run(step: Step<number>, call: Call): Promise<number> {
    if (this.#closed) throw unplugged();
    const running = runOffLoop([step], call);
    this.#calling.add(running);
    return (await running.finally(() => this.#calling.delete(running)))[0];
  }

  #submit(request: Omit<TransferRequest, "handle">, dataStart: number): Pending {
    if (this.#closed) throw unplugged();
    const transfer = this.device.context.transfers.submit({ ...request, handle: this.#address });
    this.#flying.add(transfer);
    const outcome = transfer.done.then(({ status, count }): Outcome => {
      this.#flying.delete(transfer);
      if (status === "NO_DEVICE") throw unplugged();
      return { status: OUTCOMES[status], data: request.buffer.subarray(dataStart, dataStart + count) };
    });
    // Nobody may be waiting when it fails.
    outcome.catch(() => {});
    return { outcome, cancel: () => stop(transfer) };
  }
}
