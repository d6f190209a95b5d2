import type { Memory } from "./memory.ts";
import { identityRegisters, NO_MANUFACTURER, REGISTER, STATUS } from "./module.ts";
import type { Module, Register, SendSignal } from "./module.ts";
import type { TriggerLines } from "./trigger_lines.ts";

const FIFO_WORDS = 16384;
const MEMORY_ON = 0x8000;
const MODELS = { A24: 0x0124, A32: 0x0132 } as const;

/**
 * No real product: memory, a FIFO, and registers that show the trigger lines and send signals. `inputs` is what its 32
 * digital inputs are wired to.
 */
export function memoryModule(memory: Memory, lines: TriggerLines, inputs: Uint16Array, signal: SendSignal): Module {
  let fifo: number[] = [];
  let inReset = false;
  const fifoPort: Register = {
    wordsOnly: true,
    capacity: (direction) => direction === "read" ? fifo.length : inReset ? 0 : FIFO_WORDS - fifo.length,
    read: () => fifo.shift()!,
    write: (value) => void fifo.push(value),
  };
  return {
    description: `${memory.space} memory and FIFO module`,
    memory,
    takesLongWords: true,
    registers: {
      ...identityRegisters("register", NO_MANUFACTURER, MODELS[memory.space], memory),
      [REGISTER.status]: {
        read: () => (memory.enabled ? MEMORY_ON : 0) | (inReset ? 0 : STATUS.ready),
        write(value) {
          memory.enabled = (value & MEMORY_ON) !== 0;
          inReset = (value & STATUS.reset) !== 0;
          if (inReset) fifo = [];
        },
      },
      [REGISTER.offset]: {
        read: () => memory.offsetRegister,
        write: (value) => {
          memory.offsetRegister = value;
        },
      },
      // Twice, so that a 32-bit access moves two words.
      0x08: fifoPort,
      0x0a: fifoPort,
      0x0c: { read: () => fifo.length },
      0x0e: { wordsOnly: true, write: (value) => signal(value & 0xff) },
      0x10: { read: () => lines.levels },
      0x14: { read: () => inputs[1] },
      0x16: { read: () => inputs[0] },
    },
  };
}
