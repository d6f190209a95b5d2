import { EVENT, type EventRegister } from "../message/status.ts";

/** The numbers and texts that SCPI 1999 fixes (volume 2, 21.8). */
const STANDARD_TEXT: ReadonlyMap<number, string> = new Map([
  [0, "No error"],
  [-100, "Command error"],
  [-101, "Invalid character"],
  [-102, "Syntax error"],
  [-103, "Invalid separator"],
  [-104, "Data type error"],
  [-108, "Parameter not allowed"],
  [-109, "Missing parameter"],
  [-112, "Program mnemonic too long"],
  [-113, "Undefined header"],
  [-114, "Header suffix out of range"],
  [-121, "Invalid character in number"],
  [-123, "Exponent too large"],
  [-124, "Too many digits"],
  [-131, "Invalid suffix"],
  [-138, "Suffix not allowed"],
  [-141, "Invalid character data"],
  [-151, "Invalid string data"],
  [-161, "Invalid block data"],
  [-171, "Invalid expression"],
  [-200, "Execution error"],
  [-211, "Trigger ignored"],
  [-213, "Init ignored"],
  [-214, "Trigger deadlock"],
  [-220, "Parameter error"],
  [-221, "Settings conflict"],
  [-222, "Data out of range"],
  [-223, "Too much data"],
  [-224, "Illegal parameter value"],
  [-225, "Out of memory"],
  [-230, "Data corrupt or stale"],
  [-240, "Hardware error"],
  [-241, "Hardware missing"],
  [-300, "Device-specific error"],
  [-310, "System error"],
  [-330, "Self-test failed"],
  [-350, "Queue overflow"],
  [-363, "Input buffer overrun"],
  [-400, "Query error"],
  [-410, "Query INTERRUPTED"],
  [-420, "Query UNTERMINATED"],
  [-430, "Query DEADLOCKED"],
]);

/** By the hundreds digit of a negative code. */
const CLASS_EVENTS: Record<number, number> = { 1: EVENT.commandError, 2: EVENT.executionError, 4: EVENT.queryError };

/** Ends a command, and becomes an entry of the error queue. */
export class ScpiError extends Error {
  readonly code: number;

  constructor(code: number, text?: string) {
    const classText = STANDARD_TEXT.get(code < 0 ? Math.ceil(code / 100) * 100 || -300 : -300);
    super(text ?? STANDARD_TEXT.get(code) ?? classText);
    this.code = code;
  }

  /** The bit of the standard event register for this class of error. */
  get event(): number {
    return CLASS_EVENTS[Math.trunc(-this.code / 100)] ?? EVENT.deviceError;
  }
}

const NO_ERROR = new ScpiError(0);

/** Oldest first. When it is full, the newest entry gives way to "Queue overflow". */
export class ErrorQueue {
  readonly #capacity: number;
  readonly #events: EventRegister;
  #errors: ScpiError[] = [];

  constructor(capacity: number, events: EventRegister) {
    this.#capacity = capacity;
    this.#events = events;
  }

  get length(): number {
    return this.#errors.length;
  }

  push(error: ScpiError): void {
    this.#events.signal(error.event);
    if (this.length < this.#capacity) this.#errors.push(error);
    else this.#errors[this.length - 1] = new ScpiError(-350);
  }

  shift(): ScpiError {
    return this.#errors.shift() ?? NO_ERROR;
  }

  clear(): void {
    this.#errors = [];
  }
}
