import { badArgument } from "../../../platform/errors/arguments.ts";
import { IoError } from "../../../platform/errors/io_error.ts";
import { shown } from "../../../platform/errors/quoted.ts";
import type { Call } from "../../../platform/seams/call.ts";
import type { Access, AccessWidth, AddressSpace, Move, Region, Registers } from "../../../platform/seams/registers.ts";
import type { AttributeValues } from "../attributes/store.ts";
import { checkAlignment, checkedData, checkedSpace, checkOffset, checkSize, hex } from "./checks.ts";
import type { Space } from "./types.ts";

interface Window {
  readonly space: AddressSpace;
  readonly offset: number;
  readonly size: number;
}

const LARGEST_ALLOCATION = 0xffff_ffff;

/** One session's view of a module: its bounds, its window and its allocations. The caller holds the turn. */
export class ModuleView {
  readonly registers: Registers;
  readonly #settings: AttributeValues;
  readonly #regions: Map<AddressSpace, Region | null> = new Map();
  /** Sizes by offset. */
  readonly #allocations: Map<number, number> = new Map();
  #window: Window | undefined;

  constructor(registers: Registers, settings: AttributeValues) {
    this.registers = registers;
    this.#settings = settings;
  }

  /** One access, checked against the module's bounds. */
  async at(given: Space, offset: number, width: AccessWidth, call: Call): Promise<Access> {
    const space = checkedSpace(given);
    checkOffset(offset, width, (await this.#region(space, call)).size, `the module's ${space} region`);
    checkAlignment(offset, width);
    return { space, offset, width };
  }

  /** One access, checked against the window. */
  inWindow(offset: number, width: AccessWidth): Access {
    const window = this.#mapped();
    checkOffset(offset, width, window.size, "the window");
    checkAlignment(window.offset + offset, width);
    return { space: window.space, offset: window.offset + offset, width };
  }

  async moveIn(start: Access, count: number, call: Call): Promise<Uint8Array> {
    const move = await this.#move(start, count, this.#settings.sourceIncrement, call);
    const limit = this.#settings.maxMessageSize;
    if (count * start.width > limit) {
      const detail = `the move has more than the limit of ${limit} bytes; raise maxMessageSize to allow it`;
      throw new IoError("VI_ERROR_ALLOC", detail);
    }
    return count === 0 ? new Uint8Array(0) : this.registers.moveIn(move, call);
  }

  async moveOut(start: Access, values: unknown, call: Call): Promise<number> {
    const data = checkedData(values, start.width);
    const move = await this.#move(start, data.length / start.width, this.#settings.destinationIncrement, call);
    if (move.count > 0) await this.registers.moveOut(move, data, call);
    return move.count;
  }

  async map(given: Space, base: number, size: number, access: unknown, call: Call): Promise<void> {
    if (this.#window !== undefined) {
      throw new IoError("VI_ERROR_WINDOW_MAPPED", "this session has a window already; call unmapAddress first");
    }
    if (access !== false) throw new IoError("VI_ERROR_INV_ACC_MODE", `access must be false, not ${shown(access)}`);
    const { space, offset } = await this.at(given, base, 1, call);
    const region = await this.#region(space, call);
    checkSize(size, region.size - offset);
    this.#window = { space, offset, size };
    Object.assign(this.#settings, { windowAccess: 2, windowBaseAddress: region.base + offset, windowSize: size });
  }

  unmap(): void {
    this.#mapped();
    this.#window = undefined;
    Object.assign(this.#settings, { windowAccess: 1, windowBaseAddress: 0, windowSize: 0 });
  }

  async allocate(size: number, call: Call): Promise<number> {
    checkSize(size, LARGEST_ALLOCATION);
    const offset = await this.registers.allocate(size, call);
    this.#allocations.set(offset, size);
    return offset;
  }

  async free(offset: number, call: Call): Promise<void> {
    const size = this.#allocations.get(offset);
    if (size === undefined) {
      throw new IoError("VI_ERROR_INV_OFFSET", `this session has no allocation at offset ${shown(offset)}`);
    }
    const window = this.#window;
    if (window && window.space !== "A16" && window.offset < offset + size && offset < window.offset + window.size) {
      throw new IoError("VI_ERROR_WINDOW_MAPPED", "that memory is in the mapped window; call unmapAddress first");
    }
    await this.registers.free(offset, call);
    this.#allocations.delete(offset);
  }

  #mapped(): Window {
    if (this.#window !== undefined) return this.#window;
    throw new IoError("VI_ERROR_WINDOW_NMAPPED", "this session has no window; call mapAddress first");
  }

  async #region(space: AddressSpace, call: Call): Promise<Region> {
    if (!this.#regions.has(space)) this.#regions.set(space, await this.registers.region(space, call));
    const region = this.#regions.get(space);
    if (region) return region;
    throw new IoError("VI_ERROR_INV_SPACE", `this module has nothing in ${space}; vxiMemorySpace says where it has`);
  }

  async #move(start: Access, count: number, step: number, call: Call): Promise<Move> {
    if (!Number.isSafeInteger(count) || count < 0) {
      throw badArgument("the count", "a whole number from 0", count).with({ symbol: "VI_ERROR_INV_LENGTH" });
    }
    const fitting = Math.floor(((await this.#region(start.space, call)).size - start.offset) / start.width);
    if (step === 1 && count > fitting) {
      const detail = `only ${fitting} of the ${count} values fit between offset ${hex(start.offset)} and the end`;
      throw new IoError("VI_ERROR_INV_LENGTH", `${detail} of the module's ${start.space} region`);
    }
    return { ...start, count, increment: step === 1 ? 1 : 0 };
  }
}
