import type { Scpi } from "../definition.ts";
import type { ErrorFilter, Protocol, Slot } from "../message/message_device.ts";
import { Status } from "../message/status.ts";
import { ScpiEngine } from "./engine.ts";
import type { ScpiError } from "./errors.ts";

/** An instrument from before SCPI, whose commands the engine can run once its own syntax has been dealt with. */
export interface Dialect {
  readonly description: string;
  readonly identity: string;
  readonly inputLimit: number;
  readonly clearByte?: number;
  readonly formatNumber?: (value: number) => string;
  /** The common commands that it lacks. */
  readonly lacks: RegExp;
  setUp(scpi: Scpi, status: Status): void;
  /** Turns one line into replies. `execute` gives the engine's reply without a terminator, and the first error. */
  converse(line: string, execute: (message: string) => Outcome): readonly string[];
}

export interface Outcome {
  readonly reply: string | undefined;
  readonly error: ScpiError | undefined;
}

export function dialectProtocol(dialect: Dialect, slot: Slot): Protocol {
  const { description, identity, inputLimit, clearByte, formatNumber } = dialect;
  const status = new Status();
  const setUp = (scpi: Scpi): void => {
    scpi.remove(/^(?:SYSTem|STATus):/);
    scpi.remove(dialect.lacks);
    dialect.setUp(scpi, status);
  };
  const instrument = { description, identity, formatNumber, errorBit: false, setUp };
  const engine = new ScpiEngine(instrument, slot, status);

  const execute = (message: string, keepsError?: ErrorFilter): Outcome => {
    engine.errors.clear();
    // These instruments have no command that waits, so every step can be taken at once.
    const steps = engine.run(message, keepsError);
    let step = steps.next();
    while (!step.done) step = steps.next();
    return { reply: step.value[0]?.slice(0, -1), error: engine.errors.length > 0 ? engine.errors.shift() : undefined };
  };

  return {
    framing: "lines",
    interrupts: false,
    inputLimit,
    clearByte,
    status,
    report: (problem) => engine.report(problem),
    trigger: () => engine.trigger(),
    reset: () => engine.reset(),
    refresh: () => engine.refresh(),
    // deno-lint-ignore require-yield
    *run(line, keepsError) {
      return dialect.converse(line, (message) => execute(message, keepsError));
    },
  };
}
