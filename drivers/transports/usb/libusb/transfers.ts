import { setTimeout } from "node:timers/promises";
import { toIoError } from "../../../platform/errors/io_error.ts";
import { type Address, addressOf, NativeThread, POINTER_SIZE, viewMemory } from "../../../platform/runtime/ffi.ts";
import type { LibusbFunctions } from "./bindings.ts";
import { ERRORS, libusbError } from "./errors.ts";
import { LAYOUT } from "./layout.ts";

export const TRANSFER_TYPES = { control: 0, bulk: 2, interrupt: 3 } as const;
/** In the order of enum libusb_transfer_status. */
export const STATUSES = ["COMPLETED", "ERROR", "TIMED_OUT", "CANCELLED", "STALL", "NO_DEVICE", "OVERFLOW"] as const;

export interface Completion {
  readonly status: typeof STATUSES[number];
  readonly count: number;
}

export interface Transfer {
  readonly done: Promise<Completion>;
  /** Asks for an early end, which `done` then reports. */
  cancel(): void;
}

export interface TransferRequest {
  readonly handle: Address;
  readonly type: keyof typeof TRANSFER_TYPES;
  readonly endpoint: number;
  readonly buffer: Uint8Array;
  /** Milliseconds; no limit if left out. */
  readonly timeout?: number;
}

interface Pending {
  readonly address: Address;
  readonly fields: DataView;
  /** Held so that the collector leaves it alone while the system uses it. */
  readonly buffer: Uint8Array;
  resolve(completion: Completion): void;
  reject(error: unknown): void;
}

const FIELDS = LAYOUT.transfer;
const IN_FLIGHT = -1;
const AFTER_FAILURE_MS = 20;

function setPointer(fields: DataView, offset: number, address: Address): void {
  if (POINTER_SIZE === 8) fields.setBigUint64(offset, address, true);
  else fields.setUint32(offset, Number(address), true);
}

/**
 * libusb's asynchronous transfers, for all devices on one thread that sleeps in libusb until something happens.
 *
 * They have no callback. libusb writes a transfer's status only while it handles events, and nothing else handles
 * events in our context, so between two rounds a changed status means that the transfer is over and may be freed.
 */
export class Transfers {
  readonly #c: LibusbFunctions;
  readonly #context: Address;
  readonly #thread: NativeThread;
  readonly #pending: Set<Pending> = new Set();
  #starting: Promise<unknown> | undefined;
  #handling = false;

  constructor(c: LibusbFunctions, context: Address) {
    this.#c = c;
    this.#context = context;
    this.#thread = new NativeThread({ interrupt: () => c.libusb_interrupt_event_handler(context) });
  }

  /** Starts the thread ahead of the first transfer, whose time it would otherwise use up. It never fails. */
  start(): Promise<unknown> {
    return this.#starting ??= this.#thread.run([], { background: true }).catch(() => {});
  }

  /** No transfer may be under way. */
  close(): void {
    this.#thread.close();
  }

  submit({ handle, type, endpoint, buffer, timeout = 0 }: TransferRequest): Transfer {
    const c = this.#c;
    const address = c.libusb_alloc_transfer(0);
    if (address === 0n) throw libusbError(ERRORS.NO_MEM, "start a USB transfer");
    const fields = new DataView(viewMemory(address, FIELDS.size).buffer);
    setPointer(fields, FIELDS.dev_handle, handle);
    setPointer(fields, FIELDS.buffer, addressOf(buffer));
    fields.setUint8(FIELDS.endpoint, endpoint);
    fields.setUint8(FIELDS.type, TRANSFER_TYPES[type]);
    fields.setUint32(FIELDS.timeout, timeout, true);
    fields.setInt32(FIELDS.status, IN_FLIGHT, true);
    fields.setInt32(FIELDS.length, buffer.length, true);
    const code = c.libusb_submit_transfer(address);
    if (code < 0) {
      c.libusb_free_transfer(address);
      throw libusbError(code, "start a USB transfer");
    }
    let pending: Pending;
    const done = new Promise<Completion>((resolve, reject) => {
      this.#pending.add(pending = { address, fields, buffer, resolve, reject });
    });
    if (!this.#handling) void this.#handleEvents();
    const cancel = (): void => {
      if (this.#pending.has(pending)) c.libusb_cancel_transfer(address);
    };
    return { done, cancel };
  }

  async #handleEvents(): Promise<void> {
    this.#handling = true;
    try {
      while (this.#pending.size > 0) {
        const [code] = await this.#thread.run([this.#c.libusb_handle_events.step(this.#context)], { background: true });
        for (const pending of this.#pending) this.#collect(pending);
        if (code < 0) await setTimeout(AFTER_FAILURE_MS, undefined, { ref: false });
      }
    } catch (thrown) {
      for (const { reject } of this.#pending) reject(toIoError(thrown));
    } finally {
      this.#handling = false;
    }
  }

  #collect(pending: Pending): void {
    const status = pending.fields.getInt32(FIELDS.status, true);
    if (status === IN_FLIGHT) return;
    pending.resolve({
      status: STATUSES[status] ?? "ERROR",
      count: pending.fields.getInt32(FIELDS.actual_length, true),
    });
    this.#pending.delete(pending);
    this.#c.libusb_free_transfer(pending.address);
  }
}
