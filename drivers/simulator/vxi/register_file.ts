import { IoError } from "../../platform/errors/io_error.ts";
import type { Access, Move } from "../../platform/seams/registers.ts";
import type { Module, Register } from "./module.ts";

type Direction = "read" | "write";

/** A module's A16 registers, at any width. */
export class RegisterFile {
  readonly #module: Module;
  /** What was last written to each, from which the other half comes when one byte is written. */
  readonly #latches: Map<Register, number> = new Map();

  constructor(module: Module) {
    this.#module = module;
  }

  /** Fails unless every access of the move would be answered, so that a bus error changes nothing. */
  check({ offset, width, count, increment }: Move, direction: Direction): void {
    if (width === 4 && !this.#module.takesLongWords) {
      throw new IoError("VI_ERROR_NSUP_WIDTH", "this module's registers take no 32-bit access");
    }
    const accesses = new Map<Register, number>();
    const end = offset + width * (increment ? count : 1);
    for (let at = offset; at < end; at += Math.min(width, 2)) {
      const register = this.#module.registers[at & ~1];
      const refusal = (cause: string): string => `A16 offset 0x${at.toString(16).toUpperCase()} ${cause}`;
      if (register?.[direction] === undefined) {
        throw new IoError("VI_ERROR_BERR", `bus error: ${refusal(`has no register to ${direction}`)}`);
      }
      if (width === 1 && register.wordsOnly) throw new IoError("VI_ERROR_NSUP_WIDTH", refusal("takes no 8-bit access"));
      const needed = (accesses.get(register) ?? 0) + (increment ? 1 : count);
      const capacity = register.capacity?.(direction) ?? Infinity;
      if (needed > capacity) {
        throw new IoError("VI_ERROR_BERR", `bus error: ${refusal(`has only ${capacity} words to ${direction}`)}`);
      }
      accesses.set(register, needed);
    }
  }

  read({ offset, width }: Access): number {
    const word = (at: number): number => this.#module.registers[at & ~1].read!();
    if (width === 4) return word(offset) * 0x10000 + word(offset + 2);
    if (width === 2) return word(offset);
    return offset % 2 === 0 ? word(offset) >> 8 : word(offset) & 0xff;
  }

  write({ offset, width }: Access, value: number): void {
    if (width === 4) {
      this.#store(offset, value >>> 16);
      return this.#store(offset + 2, value & 0xffff);
    }
    if (width === 2) return this.#store(offset, value);
    const register = this.#module.registers[offset & ~1];
    const before = this.#latches.get(register) ?? 0;
    this.#store(offset & ~1, offset % 2 === 0 ? value << 8 | before & 0xff : before & 0xff00 | value);
  }

  #store(offset: number, word: number): void {
    const register = this.#module.registers[offset];
    this.#latches.set(register, word);
    register.write!(word);
  }
}
