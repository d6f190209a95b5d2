import type { Signal } from "../../platform/seams/signal.ts";
import type { SimDevice } from "../device.ts";
import type { Memory } from "./memory.ts";

/** One 16-bit register in A16. Where `read` or `write` is missing, the access is a bus error. */
export interface Register {
  read?(): number;
  write?(value: number): void;
  /** It acts on each access, and so cannot be reached a byte at a time. */
  readonly wordsOnly?: true;
  /** How many reads or writes it would answer now; any number, if left out. */
  capacity?(direction: "read" | "write"): number;
}

/** What a module does, as the backplane sees it. */
export interface Module {
  readonly description: string;
  /** By offset. */
  readonly registers: Readonly<Record<number, Register>>;
  /** Whether A16 takes 32-bit accesses, as two registers at once. */
  readonly takesLongWords?: true;
  readonly memory?: Memory;
  /** The instrument behind a message-based module's registers, and what notifies when those change. */
  readonly servant?: { readonly device: SimDevice; readonly changed: Signal };
}

/** Sends the commander a signal. `cause` is its upper byte. */
export type SendSignal = (cause: number) => void;

/** A16 offsets. Those from `protocol` on are a message-based module's. */
export const REGISTER = { id: 0, type: 2, status: 4, offset: 6, protocol: 8, response: 0xa, dataLow: 0xe } as const;

/** `reset` is in the control register, which shares the status register's offset. `ready` includes self-test passed. */
export const STATUS = { ready: 0x000c, reset: 0x0001 } as const;

/** Our example modules have no maker, and so no id from the VXIbus Consortium. */
export const NO_MANUFACTURER = 0x000;

const CLASSES = ["memory", "extended", "message", "register"] as const;
const SPACE_CODES = { A24: 0, A32: 1, A16: 3 } as const;

/** The ID and device type registers. */
export function identityRegisters(
  deviceClass: typeof CLASSES[number],
  manufacturer: number,
  model: number,
  memory?: Memory,
): Record<number, Register> {
  const id = CLASSES.indexOf(deviceClass) << 14 | SPACE_CODES[memory?.space ?? "A16"] << 12 | manufacturer;
  const sizeCode = memory === undefined ? 0 : memory.addressBits - 1 - Math.log2(memory.size);
  return {
    // A write would give a logical address, which these modules have from their switches.
    [REGISTER.id]: { read: () => id, write: () => {} },
    [REGISTER.type]: { read: () => sizeCode << 12 | model },
  };
}
