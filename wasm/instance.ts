import { BINARY, type CoreFunctions } from "./generated/binary.ts";

/** The size of the scratch window, in bytes. */
export const SCRATCH_SIZE = 128 * 1024;
/** Up to here, copying byte by byte is cheaper than making a view. */
const FEW_BYTES = 32;

/**
 * The one instance of the C core. Its memory never grows, so the views stay valid.
 *
 * All wrappers share the scratch window, and none may leave anything there between calls. A C struct that must last
 * lives in a `Uint8Array` of its owner, and visits the window through {@link Core.withStruct}.
 */
export class Core {
  readonly functions: CoreFunctions;
  readonly buffer: ArrayBufferLike;
  readonly bytes: Uint8Array;
  /** For the fields of structs, which are little-endian. */
  readonly view: DataView;
  /** The address of the scratch window, aligned for any type. */
  readonly scratch: number;

  constructor() {
    const text = atob(BINARY);
    const binary = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) binary[i] = text.charCodeAt(i);
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(binary));
    const { buffer } = exports.memory as WebAssembly.Memory;
    this.functions = exports as unknown as CoreFunctions;
    this.buffer = buffer;
    this.bytes = new Uint8Array(buffer);
    this.view = new DataView(buffer);
    this.scratch = buffer.byteLength - SCRATCH_SIZE;
    if (this.scratch < (exports.__heap_base as WebAssembly.Global).value) {
      throw new Error("The core has outgrown its memory: raise INITIAL_MEMORY in scripts/build_wasm.ts.");
    }
  }

  /** Copies `data[from..to)` to `address`. */
  put(address: number, data: Uint8Array, from = 0, to: number = data.length): void {
    if (from === 0 && to === data.length) return this.bytes.set(data, address);
    if (to - from > FEW_BYTES) return this.bytes.set(data.subarray(from, to), address);
    for (let i = from; i < to; i++) this.bytes[address++] = data[i];
  }

  /** The 32-bit field number `index` of the struct at `address`. */
  word(address: number, index: number): number {
    return this.view.getInt32(address + 4 * index, true);
  }

  /** The C string at `address`, which must be ASCII. */
  string(address: number): string {
    return String.fromCharCode(...this.bytes.subarray(address, this.bytes.indexOf(0, address)));
  }

  /**
   * Copies `struct` into the window, runs `use`, and copies it back. `use` gets the struct's address and the aligned
   * address of the free rest of the window; it must not call another wrapper.
   */
  withStruct<Result>(struct: Uint8Array, use: (address: number, free: number) => Result): Result {
    this.bytes.set(struct, this.scratch);
    try {
      return use(this.scratch, this.scratch + ((struct.length + 15) & ~15));
    } finally {
      struct.set(this.bytes.subarray(this.scratch, this.scratch + struct.length));
    }
  }
}

let instance: Core | undefined;

/** The core, instantiated on first use. */
export function core(): Core {
  return instance ??= new Core();
}
