import type { Handler, Later, Reply, Scpi, ScpiInstrument } from "../definition.ts";
import { LONGEST_TIMER } from "../faults.ts";
import { type ErrorFilter, OUTPUT_LIMIT, type Protocol, type Slot, type Steps } from "../message/message_device.ts";
import { EVENT, type EventRegister, Status } from "../message/status.ts";
import { ArgumentReader } from "./arguments.ts";
import { ErrorQueue, ScpiError } from "./errors.ts";
import { formatInteger, formatReply } from "./format.ts";
import { parseMessage, type Unit } from "./parser.ts";
import { PatternTable } from "./patterns.ts";
import { declarations, restore, type Snapshot } from "./settings.ts";
import { errorCommands, registerCommands, statusCommands } from "./status_commands.ts";

type EventName = Parameters<Scpi["on"]>[0];

const PROBLEM_CODES = { interrupted: -410, inputOverrun: -363, outputOverrun: -430 } as const;
const STATUS_BIT = { errors: 2, questionable: 3, operation: 7 } as const;
const MEMORY_SLOTS = { min: 0, max: 10, integer: true } as const;

/** Runs one instrument's definition. */
export class ScpiEngine implements Protocol {
  readonly framing = "ieee488";
  readonly interrupts = true;
  readonly terminator = "\n";
  readonly inputLimit: number;
  readonly status: Status;
  readonly errors: ErrorQueue;
  readonly #instrument: ScpiInstrument;
  readonly #slot: Slot;
  readonly #handlers: PatternTable<Handler> = new PatternTable();
  readonly #defaults: Snapshot = new Map();
  readonly #registers: EventRegister[] = [];
  readonly #listeners: { readonly event: EventName; readonly listener: () => void }[] = [];
  readonly #operations: (() => boolean)[] = [];
  readonly #timers: Set<() => void> = new Set();
  #reportsCompletion = false;

  constructor(instrument: ScpiInstrument, slot: Slot, status: Status = new Status()) {
    this.status = status;
    this.#instrument = instrument;
    this.#slot = slot;
    this.inputLimit = instrument.inputLimit ?? 4 * 2 ** 20;
    this.errors = new ErrorQueue(instrument.errorQueueLength ?? 20, this.status.standard);
    if (instrument.errorBit ?? true) this.status.summarise(STATUS_BIT.errors, () => this.errors.length > 0);

    const scpi: Scpi = {
      ...declarations(this.#defaults, (table) => this.#add(table), instrument),
      circuit: slot.circuit,
      noise: slot.noise,
      commands: (table) => this.#add(table),
      remove: (patterns) => this.#handlers.remove(patterns),
      fail: (code, text) => {
        throw new ScpiError(code, text);
      },
      report: (code, text) => this.errors.push(new ScpiError(code, text)),
      on: (event, listener) => void this.#listeners.push({ event, listener }),
      busyWhile: (pending) => void this.#operations.push(pending),
      when: (ready, answer) => ({ ready, answer }),
      after: (milliseconds, action) => this.#after(milliseconds, action),
      questionable: this.#register("STATus:QUEStionable", STATUS_BIT.questionable),
      operation: this.#register("STATus:OPERation", STATUS_BIT.operation),
      register: (pattern, bit) => this.#register(pattern, bit),
    };
    this.#add({ ...statusCommands(status, instrument), ...errorCommands(this.errors, instrument) });
    this.#addCommonCommands(scpi);
    instrument.setUp(scpi);
    this.#emit("change");
  }

  *run(message: string, keepsError?: ErrorFilter): Steps<readonly string[]> {
    let response: string | undefined;
    try {
      for (const unit of parseMessage(message)) {
        const reply = yield* this.#runUnit(unit, keepsError);
        if (reply !== undefined) response = response === undefined ? reply : `${response};${reply}`;
        if (response !== undefined && response.length >= OUTPUT_LIMIT) {
          this.report("outputOverrun");
          return [];
        }
        this.status.messageAvailable = response !== undefined;
        this.refresh();
        this.status.update();
      }
    } catch (thrown) {
      // After a command error nobody knows what the rest of the message means, so none of it runs.
      if (keepsError?.("typo") !== false) this.#record(thrown);
    }
    return response === undefined ? [] : [`${response}\n`];
  }

  report(problem: keyof typeof PROBLEM_CODES): void {
    this.errors.push(new ScpiError(PROBLEM_CODES[problem]));
  }

  trigger(): void {
    this.#emit("trigger");
    this.#emit("change");
  }

  cleared(): void {
    this.#reportsCompletion = false;
    this.#emit("clear");
    this.#emit("change");
  }

  reset(): void {
    this.#reset();
    this.#emit("change");
  }

  refresh(): void {
    if (!this.#reportsCompletion || !this.#isIdle()) return;
    this.#reportsCompletion = false;
    this.status.standard.signal(EVENT.operationComplete);
  }

  *#runUnit({ header, parameters }: Unit, keepsError?: ErrorFilter): Steps<string | undefined> {
    const { entry: handler, suffixes } = this.#handlers.find(header);
    const args = new ArgumentReader(parameters, suffixes);
    this.#emit("command");
    try {
      if (handler.length === 0) args.end();
      let result = handler(args);
      if (result instanceof Promise) result = this.#await(result);
      else args.end();
      if (typeof result === "object" && "ready" in result) {
        const { ready, answer } = result;
        yield () => {
          try {
            return ready() ?? true;
          } catch {
            // It is tried once more below, where its error can be queued.
            return true;
          }
        };
        result = ready() ? answer() : undefined;
      }
      return result !== undefined && header.endsWith("?") ? formatReply(result as Reply, this.#instrument) : undefined;
    } catch (thrown) {
      if (thrown instanceof ScpiError && thrown.event === EVENT.commandError) throw thrown;
      if (keepsError?.("failed") !== false) this.#record(thrown);
    } finally {
      this.#emit("change");
    }
  }

  #await(pending: Promise<Reply | void>): Later {
    let outcome: Later["answer"] | undefined;
    const settle = (answer: Later["answer"]): void => {
      outcome = answer;
      this.#slot.wake();
    };
    pending.then((reply) => settle(() => reply), (thrown) =>
      settle(() => {
        throw thrown;
      }));
    return { ready: () => outcome !== undefined, answer: () => outcome!() };
  }

  #addCommonCommands(scpi: Scpi): void {
    const memories = new Map<number, Snapshot>();
    const snapshot = (): Snapshot => new Map([...this.#defaults.keys()].map((setting) => [setting, setting.value]));
    const isIdle = (): boolean => this.#isIdle();
    scpi.boolean("*PSC", { default: true, kept: true });
    this.#add({
      "*IDN?": () => this.#instrument.identity,
      "*TST?": () => formatInteger(0, this.#instrument),
      "*OPT?": () => "0",
      "*RST": () => this.#reset(),
      "*TRG": () => this.#emit("trigger"),
      "*OPC": () => {
        this.#reportsCompletion = true;
      },
      "*OPC?": () => scpi.when(isIdle, () => "1"),
      "*WAI": () => scpi.when(isIdle, () => {}),
      "*SAV": (args) => void memories.set(args.number(MEMORY_SLOTS), snapshot()),
      "*RCL": (args) => restore(memories.get(args.number(MEMORY_SLOTS)) ?? scpi.fail(-221, "Nothing is saved there")),
      "*CLS": () => {
        this.#reportsCompletion = false;
        this.errors.clear();
        this.status.clearEvents();
      },
      "STATus:PRESet": () => {
        for (const register of this.#registers) Object.assign(register, { enable: 0, rising: 0x7fff, falling: 0 });
      },
      "SYSTem:VERSion?": () => "1999.0",
    });
  }

  #reset(): void {
    this.#reportsCompletion = false;
    for (const cancel of this.#timers) cancel();
    restore(this.#defaults);
    this.#emit("reset");
  }

  #add(table: Readonly<Record<string, Handler>>): void {
    for (const [pattern, handler] of Object.entries(table)) this.#handlers.add(pattern, handler);
  }

  #register(pattern: string, bit: number): EventRegister {
    const register = this.status.register(bit);
    this.#registers.push(register);
    this.#add(registerCommands(pattern, register, this.#instrument));
    return register;
  }

  #after(milliseconds: number, action: () => void): () => void {
    const cancel = (): void => {
      stop();
      this.#timers.delete(cancel);
    };
    const stop = this.#slot.after(Math.min(milliseconds, LONGEST_TIMER), () => {
      cancel();
      this.#guard(action);
      this.#emit("change");
    });
    this.#timers.add(cancel);
    return cancel;
  }

  #isIdle(): boolean {
    return !this.#operations.some((pending) => this.#guard(pending));
  }

  #emit(event: EventName): void {
    for (const each of this.#listeners) if (each.event === event) this.#guard(each.listener);
  }

  #guard<T>(action: () => T): T | undefined {
    try {
      return action();
    } catch (thrown) {
      this.#record(thrown);
    }
  }

  /** A mistake in a definition shows in the error queue too, where its author will look. */
  #record(thrown: unknown): void {
    if (thrown instanceof ScpiError) return this.errors.push(thrown);
    const cause = (thrown instanceof Error ? thrown.message : String(thrown)).replace(/\s+/g, " ");
    this.errors.push(new ScpiError(-300, `Device-specific error;${cause}`));
  }
}
