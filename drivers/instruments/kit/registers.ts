import { Effect } from "../../platform/deps/effect.ts";
import { outOfRange } from "./checks.ts";
import type { Templates } from "./declaration.ts";
import type { Io, IoEffect, RegisterField } from "./types.ts";

/** VXI's configuration registers. */
const REGISTER = { id: 0x00, type: 0x02, statusAndControl: 0x04 } as const;
const CODE_BITS = 0x0fff;
const RESET_BIT = 0x0001;
const READY_AND_PASSED = 0x000c;
/** VXI asks for at least 100 µs. */
const RESET_PULSE_MS = 1;

const hex = (value: number, digits: number): string => `0x${value.toString(16).toUpperCase().padStart(digits, "0")}`;
const largest = ([low, high]: readonly [number, number]): number => 2 ** (high - low + 1) - 1;

/** The maker and model codes in a module's first two registers, as its identity. */
export function moduleIdentity(id: number, type: number): string {
  return `${hex(id & CODE_BITS, 3)},${hex(type & CODE_BITS, 3)}`;
}

export function readField(io: Io, { offset, bits = [0, 15] }: RegisterField): IoEffect<number> {
  return Effect.map(
    io.session.in16("A16", offset, { timeout: io.timeout }),
    (word) => (word >> bits[0]) & largest(bits),
  );
}

/** Writes a whole register; or some of its bits, keeping the others as they read. */
export function writeField(io: Io, name: string, { offset, bits }: RegisterField, value: number): IoEffect<void> {
  const write = (word: number): IoEffect<void> => io.session.out16("A16", offset, word, { timeout: io.timeout });
  const most = largest(bits ?? [0, 15]);
  if (!Number.isInteger(value) || value < 0 || value > most) {
    return Effect.fail(outOfRange(`the register value of ${name}`, `a whole number from 0 to ${most}`, value));
  }
  if (bits === undefined) return write(value);
  return Effect.flatMap(readField(io, { offset }), (word) => write((word & ~(most << bits[0])) | (value << bits[0])));
}

/** Resets a VXI module. It is never interrupted, since a module left in reset would ignore every later write. */
export function pulseReset(io: Io): IoEffect<void> {
  const control = (value: number): IoEffect<void> =>
    writeField(io, "control", { offset: REGISTER.statusAndControl }, value);
  return Effect.uninterruptible(
    Effect.all([control(RESET_BIT), io.sleep(RESET_PULSE_MS), control(0)], { discard: true }),
  );
}

/** The templates of a register-based VXI module. */
export const REGISTER_TEMPLATES: Partial<Templates> = {
  *identify(io) {
    return moduleIdentity(
      yield* readField(io, { offset: REGISTER.id }),
      yield* readField(io, { offset: REGISTER.type }),
    );
  },
  reset: pulseReset,
  *selfTest(io) {
    const status = yield* readField(io, { offset: REGISTER.statusAndControl });
    const passed = (status & READY_AND_PASSED) === READY_AND_PASSED;
    return { passed, code: passed ? 0 : status, message: passed ? "Passed" : `Failed with status ${hex(status, 4)}` };
  },
  errorQuery: null,
  firmware: null,
};
