import { type Address, lastError, POINTER_SIZE } from "../../../platform/runtime/ffi.ts";
import { portLost } from "../errors.ts";
import type { Kernel32 } from "./kernel32.ts";

const ERROR_IO_PENDING = 997;
const STATUS_PENDING = 0x103;
const STATUS_CANCELLED = 0xc000_0120;
const FIRST_ERROR_STATUS = 0xc000_0000;
const CAPACITY = 16 * 1024;

/** One direction's overlapped transfer. The system uses its memory for as long as it is pending. */
export class Transfer {
  readonly bytes: Uint8Array = new Uint8Array(CAPACITY);
  /** The number of bytes asked for; 0 when no transfer has been started since the last `finish`. */
  length = 0;
  /** An OVERLAPPED. Its first two pointer-sized fields are the status and the count. */
  readonly #overlapped = new Uint32Array(8);
  readonly #kernel: Kernel32;
  readonly #handle: Address;
  readonly #name: string;

  constructor(kernel: Kernel32, handle: Address, name: string) {
    this.#kernel = kernel;
    this.#handle = handle;
    this.#name = name;
  }

  get pending(): boolean {
    return this.length > 0 && Atomics.load(this.#overlapped, 0) === STATUS_PENDING;
  }

  start(how: "ReadFile" | "WriteFile", length: number): void {
    this.#overlapped.fill(0);
    if (!this.#kernel[how](this.#handle, this.bytes, length, null, this.#overlapped)) {
      // 0 is a code that the runtime has overwritten, and the status then tells.
      const error = lastError();
      if (error !== ERROR_IO_PENDING && error !== 0) throw portLost(this.#name, `Windows error ${error}`);
    }
    this.length = length;
  }

  /** The count of a transfer that has ended. One that was cancelled unasked was ended by unplugging. */
  finish(cancelled = false): number {
    const status = this.#overlapped[0];
    this.length = 0;
    if (status >= FIRST_ERROR_STATUS && !(cancelled && status === STATUS_CANCELLED)) {
      throw portLost(this.#name, `Windows status 0x${status.toString(16)}`);
    }
    return this.#overlapped[POINTER_SIZE / 4];
  }

  cancel(): void {
    if (this.pending) this.#kernel.CancelIoEx(this.#handle, this.#overlapped);
  }
}
