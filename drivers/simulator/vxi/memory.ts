import { IoError } from "../../platform/errors/io_error.ts";

const ALLOCATION_ALIGNMENT = 8;

/** A module's A24 or A32 memory. */
export class Memory {
  readonly space: "A24" | "A32";
  readonly addressBits: 24 | 32;
  /** Where the resource manager has put it. */
  readonly base: number;
  readonly size: number;
  /** The upper 16 bits of the address at which the module answers. */
  offsetRegister: number;
  enabled = true;
  #bytes: Uint8Array | undefined;
  #allocations: { readonly offset: number; readonly size: number; readonly owner: object }[] = [];

  constructor(space: "A24" | "A32", base: number, size: number) {
    this.space = space;
    this.addressBits = space === "A24" ? 24 : 32;
    this.base = base;
    this.size = size;
    this.offsetRegister = base >>> (this.addressBits - 16);
  }

  /** The big-endian contents from `offset` on. They take no room until they are first used. */
  from(offset: number): Uint8Array {
    const address = this.offsetRegister * 2 ** (this.addressBits - 16);
    if (!this.enabled || address - address % this.size !== this.base) {
      const cause = this.enabled ? "offset register has moved it" : "control register has switched it off";
      throw new IoError("VI_ERROR_BERR", `bus error: the ${this.space} memory does not answer, since the ${cause}`);
    }
    return (this.#bytes ??= new Uint8Array(this.size)).subarray(offset);
  }

  /** Takes the first gap that is large enough. */
  allocate(size: number, owner: object): number {
    let offset = 0;
    let index = 0;
    for (const taken of this.#allocations) {
      if (offset + size <= taken.offset) break;
      offset = taken.offset + Math.ceil(taken.size / ALLOCATION_ALIGNMENT) * ALLOCATION_ALIGNMENT;
      index++;
    }
    if (offset + size > this.size) {
      throw new IoError("VI_ERROR_ALLOC", `the module has no ${size} free bytes in a row; it has ${this.size} in all`);
    }
    this.#allocations.splice(index, 0, { offset, size, owner });
    return offset;
  }

  /** Frees one of the owner's allocations, or all of them. */
  free(owner: object, offset?: number): void {
    this.#allocations = this.#allocations.filter((each) =>
      each.owner !== owner || each.offset !== (offset ?? each.offset)
    );
  }
}
