import { toIoError } from "../../platform/errors/io_error.ts";
import { readValue } from "../../platform/runtime/ffi.ts";
import type { Call } from "../../platform/seams/call.ts";
import {
  ADDRESS_SPACES,
  type AddressSpace,
  configurationRegion,
  type Move,
  type Registers,
} from "../../platform/seams/registers.ts";
import { ATTRIBUTE } from "../common/attribute_ids.ts";
import { need } from "./library.ts";
import type { NativeSession } from "./native_session.ts";

const BITS = { 1: 8, 2: 16, 4: 32 } as const;
/** A block move may be deaf to viTerminate, so a long one goes in pieces. */
const PIECE_BYTES = 2 ** 20;

const numberOf = (space: AddressSpace): number => ADDRESS_SPACES.indexOf(space) + 1;

/**
 * Registers through a VISA library, which does the byte swapping. Windows are not mapped in the library: viPeek and
 * viPoke return no status, so a bus error would pass for a reading.
 */
export function nativeRegisters(session: NativeSession, logicalAddress: number): Registers {
  const { visa } = session;

  async function move(direction: "In" | "Out", whole: Move, data: Uint8Array, call: Call): Promise<void> {
    const { space, offset, width, increment } = whole;
    const name = `viMove${direction}${BITS[width]}` as const;
    await session.ensure(direction === "In" ? ATTRIBUTE.SRC_INCREMENT : ATTRIBUTE.DEST_INCREMENT, increment, 1, call);
    for (let done = 0; done < data.length; done += PIECE_BYTES) {
      const piece = data.subarray(done, done + PIECE_BYTES);
      const step = need(visa, name).step(
        session.id,
        numberOf(space),
        offset + done * increment,
        piece.length / width,
        piece,
      );
      await session.must(name, step, call).catch((error) => {
        const partial = direction === "In" ? data.subarray(0, done) : undefined;
        throw done === 0 ? error : toIoError(error).with({ count: done / width, partial });
      });
    }
  }

  return {
    async region(space, call) {
      if (space === "A16") return configurationRegion(logicalAddress);
      if (await session.get(ATTRIBUTE.MEM_SPACE, call) !== numberOf(space)) return null;
      const base = await session.get(ATTRIBUTE.MEM_BASE_32, call);
      const size = await session.get(ATTRIBUTE.MEM_SIZE_32, call);
      return size ? { base: Number(base ?? 0), size: Number(size) } : null;
    },
    async read({ space, offset, width }, call) {
      const name = `viIn${BITS[width]}` as const;
      const value = new Uint32Array(1);
      await session.must(name, need(visa, name).step(session.id, numberOf(space), offset, value), call);
      return value[0];
    },
    async write({ space, offset, width }, value, call) {
      const name = `viOut${BITS[width]}` as const;
      await session.must(name, need(visa, name).step(session.id, numberOf(space), offset, value), call);
    },
    async moveIn(whole, call) {
      const data = new Uint8Array(whole.count * whole.width);
      await move("In", whole, data, call);
      return data;
    },
    moveOut: (whole, data, call) => move("Out", whole, data, call),
    async allocate(size, call) {
      const offset = new Uint8Array(8);
      await session.must("viMemAlloc", need(visa, "viMemAlloc").step(session.id, size, offset), call);
      return readValue(offset, "size");
    },
    free: async (offset, call) =>
      await session.must("viMemFree", need(visa, "viMemFree").step(session.id, offset), call),
  };
}
