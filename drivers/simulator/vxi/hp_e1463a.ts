import { identityRegisters, type Module, REGISTER, type Register, STATUS } from "./module.ts";

const HEWLETT_PACKARD = 0xfff;
const MODEL = 0x0121;
const IDLE = 0xffbf;
const NOT_BUSY = 0x0080;
const SETTLING_MS = 10;

/** The HP E1463A's 32 relays. `contacts` is where they stand, 16 to a word, with 1 for closed. */
export function hpE1463a(contacts: Uint16Array): Module {
  let busyUntil = 0;
  let inReset = false;
  const move = (bank: number, closed: number): void => {
    contacts[bank] = closed;
    busyUntil = performance.now() + SETTLING_MS;
  };
  const relays = (bank: number): Register => ({
    read: () => 0xffff,
    write: (value) => inReset ? undefined : move(bank, value),
  });
  return {
    description: "HP E1463A switch",
    registers: {
      ...identityRegisters("register", HEWLETT_PACKARD, MODEL),
      [REGISTER.status]: {
        read: () => performance.now() < busyUntil ? IDLE & ~NOT_BUSY : IDLE,
        write(value) {
          inReset = (value & STATUS.reset) !== 0;
          if (inReset) [0, 1].forEach((bank) => move(bank, 0));
        },
      },
      0x06: relays(0),
      0x08: relays(1),
    },
  };
}
