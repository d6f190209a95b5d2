import type { Circuit } from "./circuit/circuit.ts";

/** What the bench gives every instrument on it. */
export interface Surroundings {
  readonly circuit: Circuit;
  /** Gaussian noise with this standard deviation, from the instrument's own seeded stream. */
  noise(deviation: number): number;
}

/** An instrument that speaks SCPI. The common commands, the status registers and the error queue come with it. */
export interface ScpiInstrument {
  readonly description: string;
  /** The reply to `*IDN?`. */
  readonly identity: string;
  /** Declares the settings and commands. It runs once for each bench, so keep the instrument's state inside it. */
  setUp(scpi: Scpi): void;
  /** How numbers are written in replies. The default is the shortest form that reads back the same. */
  readonly formatNumber?: (value: number) => string;
  /** Writes `+0` for a count, register or error number of 0, as HP and Agilent instruments do. */
  readonly signedIntegers?: boolean;
  /** Pads the length in a block's header to this many digits. */
  readonly blockDigits?: number;
  /** 20 unless given. */
  readonly errorQueueLength?: number;
  /** Whether bit 2 of the status byte shows that errors are waiting. True unless given. */
  readonly errorBit?: boolean;
  /** The most input that may be waiting, in bytes. 4 MiB unless given. */
  readonly inputLimit?: number;
}

/** An instrument with a language of its own, in lines that end with CR, LF or END. */
export interface LineInstrument {
  readonly description: string;
  /** What follows each reply. LF unless given. */
  readonly terminator?: string;
  /** Runs once for each bench, and returns the function that answers a line, or leaves it unanswered. */
  start(surroundings: Surroundings): (line: string) => string | undefined | void;
}

/** The definition of a simulated instrument, in SCPI or in a language of its own. */
export type SimInstrument = ScpiInstrument | LineInstrument;

/** Text goes out as it is, a Boolean as 1 or 0, bytes as a definite block, and a list with commas. */
export type Reply = string | number | boolean | Uint8Array | readonly (string | number | boolean)[];

/** A reply that is not ready. Later commands wait behind it, and a device clear abandons it. */
export interface Later {
  /** Whether the reply can be given now. */
  ready(): boolean;
  /** The reply, once it is ready. */
  answer(): Reply | void;
}

/** Carries out one command, and gives its reply if it has one. */
export type Handler = (args: Arguments) => Reply | Later | void | Promise<Reply | void>;

/** What a numeric parameter may be. */
export interface NumberRange {
  /** Also what MINimum stands for. A function follows other settings. */
  readonly min?: number | (() => number);
  readonly max?: number | (() => number);
  /** What DEFault stands for. */
  readonly default?: number;
  /** The suffix that may follow the number, with or without a multiplier: "V", "HZ", "OHM". */
  readonly unit?: string;
  /** Rounds to a whole number. */
  readonly integer?: boolean;
  /** Further words and their values, such as `{ INFinity: Infinity }`. The range does not apply to them. */
  readonly words?: Readonly<Record<string, number>>;
}

/** The short form of a mnemonic: "IMM" for "IMMediate". */
export type Short<Mnemonic extends string> = string extends Mnemonic ? string
  : Mnemonic extends `${infer First}${infer Rest}` ? `${First extends Uppercase<First> ? First : ""}${Short<Rest>}`
  : "";

/** A command's parameters, taken in order. A missing or unfit one ends the command with the standard's error. */
export interface Arguments {
  /** What the header gave for each `<1-4>` of the pattern; undefined where it was left out. */
  readonly suffixes: readonly (number | undefined)[];
  /** The kind of the next parameter; undefined after the last. */
  readonly next: "number" | "word" | "string" | "block" | "expression" | undefined;
  /** The suffix of the next parameter in capitals, such as "MV", if it is a number that has one. */
  readonly unit: string | undefined;
  /** The next parameter as a number, refused if it is outside `range`. */
  number(range?: NumberRange): number;
  /** All the remaining parameters, of which there must be one at least. */
  numbers(range?: NumberRange): number[];
  /** ON, OFF or a number. */
  boolean(): boolean;
  /** One of `choices` in either form and any case, returned in its short form. */
  choice<const C extends string>(choices: readonly C[]): Short<C>;
  /** Takes the next parameter only if it is one of `choices`. */
  optional<const C extends string>(choices: readonly C[]): Short<C> | undefined;
  /** Any bare word, in capitals. */
  word(): string;
  /** A quoted string, without its quotes. */
  string(): string;
  /** The data of a block. */
  block(): Uint8Array;
  /** The text between parentheses, such as a channel list. */
  expression(): string;
  /** Refuses further parameters now. Otherwise they are refused once the handler has run. */
  end(): void;
}

/** A value with a command and a query. `*RST` restores its default, and `*SAV` and `*RCL` cover it. */
export interface Setting<T> {
  value: T;
}

/** How a simulated setting starts, changes and replies. */
export interface SettingOptions<T> {
  readonly default?: T;
  /** Sees a new value first, and returns what to store. It may round it, or refuse it with `fail`. */
  accept?(value: T): T;
  /** Runs after a command has stored a value. */
  changed?(value: T): void;
  /** The reply to the query, where that is not the plain value. */
  reply?(value: T): Reply;
  /** Survives `*RST`. */
  readonly kept?: boolean;
}

/** A SCPI status register. Its events latch, and the enabled ones set its bit of the status byte. */
export interface StatusRegister {
  /** Turns condition bits on or off. */
  set(mask: number, on: boolean): void;
  /** Latches events that have no lasting condition. */
  signal(mask: number): void;
}

/** What `setUp` declares an instrument with. */
export interface Scpi extends Surroundings {
  /** Adds handlers by pattern, such as `MEASure:VOLTage[:DC]?` or `OUTPut<1-3>`. They go before the built-in ones. */
  commands(table: Readonly<Record<string, Handler>>): void;
  /** Takes away the commands whose patterns match, such as built-in ones that the real instrument lacks. */
  remove(patterns: RegExp): void;
  /** A numeric setting, with its command and its query. */
  number(
    pattern: string,
    options: NumberRange & SettingOptions<number> & { readonly default: number },
  ): Setting<number>;
  /** Off unless `default` says otherwise. */
  boolean(pattern: string, options?: SettingOptions<boolean>): Setting<boolean>;
  /** Holds the short form. The first choice is the default unless `default` says otherwise. */
  choice<const C extends string>(
    pattern: string,
    choices: readonly C[],
    options?: SettingOptions<Short<C>>,
  ): Setting<Short<C>>;
  /** A setting that takes a quoted string. */
  string(pattern: string, options?: SettingOptions<string>): Setting<string>;
  /** A setting with no command of its own. Replace its value; do not change it in place. */
  state<T>(initial: T): Setting<T>;

  /** Ends the command with an error. The standard's numbers need no text. */
  fail(code: number, text?: string): never;
  /** Queues an error, and goes on. */
  report(code: number, text?: string): void;
  /**
   * `reset` is `*RST`, `trigger` is `*TRG` or the bus's trigger, and `clear` is device clear. `command` comes before
   * every command, and `change` after anything that may have changed a setting.
   */
  on(event: "reset" | "trigger" | "clear" | "command" | "change", listener: () => void): void;

  /** While `pending` holds, `*OPC`, `*OPC?` and `*WAI` wait. */
  busyWhile(pending: () => boolean): void;
  /** Return this from a handler to answer once `ready` holds. */
  when(ready: () => boolean, answer: () => Reply | void): Later;
  /** Runs `action` later, unless `*RST` or the returned function cancels it. It keeps no program alive. */
  after(milliseconds: number, action: () => void): () => void;

  readonly questionable: StatusRegister;
  readonly operation: StatusRegister;
  /** Adds a register such as `STATus:MEASurement`, summarised in this bit of the status byte. */
  register(pattern: string, bit: 0 | 1): StatusRegister;
}
