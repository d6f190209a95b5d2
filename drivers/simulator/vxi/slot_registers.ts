import { setImmediate } from "node:timers/promises";
import { moveBlock } from "../../../wasm/blocks.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import type { Call } from "../../platform/seams/call.ts";
import { type Access, configurationRegion, type Move, type Registers } from "../../platform/seams/registers.ts";
import type { Slot } from "./slot.ts";

const ARRAYS = { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array } as const;
/** More than a FIFO holds, so that a move which fits one is never interrupted. */
const ACCESSES_BETWEEN_PAUSES = 65536;
const BYTES_BETWEEN_PAUSES = 2 ** 20;

const pause = (call: Call): Promise<void> => setImmediate().then(() => call.check());

/** Runs the accesses of a move, one by one. */
async function eachAccess(move: Move, call: Call, action: (access: Access, index: number) => void): Promise<void> {
  const { space, offset, width, count, increment } = move;
  for (let index = 0; index < count; index++) {
    if (index > 0 && index % ACCESSES_BETWEEN_PAUSES === 0) await pause(call);
    action({ space, offset: offset + index * width * increment, width }, index);
  }
}

/** The memory's size bounds a move through it. One that stays on an address can be of any length, so it goes in pieces. */
async function eachPiece(
  { width, increment }: Move,
  data: Uint8Array,
  call: Call,
  action: (piece: Uint8Array, count: number) => void,
): Promise<void> {
  const size = increment === 1 ? data.length : BYTES_BETWEEN_PAUSES;
  for (let done = 0; done < data.length; done += size) {
    if (done > 0) await pause(call);
    const piece = data.subarray(done, done + size);
    action(piece, piece.length / width);
  }
}

/** The Registers of a simulated module. `checkLink` throws once the link is lost; `owner` holds the allocations. */
export function slotRegisters(slot: Slot, owner: object, checkLink: () => void): Registers {
  const { file, module: { memory } } = slot;
  // deno-lint-ignore require-await
  const act = async <A>(action: () => A | Promise<A>): Promise<A> => {
    checkLink();
    return action();
  };
  const once = ({ space, offset, width }: Access): Move => ({ space, offset, width, count: 1, increment: 1 });

  async function moveIn(move: Move, call: Call): Promise<Uint8Array> {
    const { space, offset, width, count, increment } = move;
    if (space === "A16") file.check(move, "read");
    const target = new Uint8Array(count * width);
    if (space === "A16") {
      const values = new ARRAYS[width](target.buffer);
      await eachAccess(move, call, (access, index) => values[index] = file.read(access));
    } else {
      const source = memory!.from(offset);
      await eachPiece(move, target, call, (target, count) => {
        moveBlock({ source, target, count, width, swap: true, sourceIncrement: increment, targetIncrement: 1 });
      });
    }
    return target;
  }

  async function moveOut(move: Move, source: Uint8Array, call: Call): Promise<void> {
    const { space, offset, width, increment } = move;
    if (space === "A16") {
      file.check(move, "write");
      const values = new ARRAYS[width](source.buffer as ArrayBuffer, source.byteOffset, move.count);
      await eachAccess(move, call, (access, index) => file.write(access, values[index]));
    } else {
      const target = memory!.from(offset);
      await eachPiece(move, source, call, (source, count) => {
        moveBlock({ source, target, count, width, swap: true, sourceIncrement: 1, targetIncrement: increment });
      });
    }
  }

  return {
    region: (space) =>
      act(() => {
        if (space === "A16") return configurationRegion(slot.logicalAddress);
        return memory?.space === space ? { base: memory.base, size: memory.size } : null;
      }),
    read: (access) =>
      act(() => {
        if (access.space !== "A16") {
          return memory!.from(access.offset).subarray(0, access.width).reduce((value, byte) => value * 256 + byte, 0);
        }
        file.check(once(access), "read");
        return file.read(access);
      }),
    write: (access, value) =>
      act(() => {
        if (access.space !== "A16") {
          const bytes = memory!.from(access.offset);
          for (let index = 0; index < access.width; index++) bytes[index] = value >>> 8 * (access.width - 1 - index);
          return;
        }
        file.check(once(access), "write");
        file.write(access, value);
      }),
    moveIn: (move, call) => act(() => moveIn(move, call)),
    moveOut: (move, data, call) => act(() => moveOut(move, data, call)),
    allocate: (size) =>
      act(() => {
        if (memory === undefined) throw new IoError("VI_ERROR_MEM_NSHARED", "this module has no A24 or A32 memory");
        return memory.allocate(size, owner);
      }),
    free: (offset) => act(() => memory?.free(owner, offset)),
  };
}
