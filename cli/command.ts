import type { Promises } from "../mod.ts";

/** One `--name` option. Without `value` it is a switch. */
export interface Option {
  /** What its value is called in the help, such as "MS". */
  readonly value?: string;
  /** It may be given more than once. */
  readonly repeats?: true;
  readonly help: string;
}

/** What a command is given when it runs. */
export interface Invocation {
  readonly args: readonly string[];
  /** A switch. */
  flag(name: string): boolean;
  text(name: string): string | undefined;
  texts(name: string): readonly string[];
  /** An option that must be a whole number in this range. */
  integer(name: string, lowest: number, highest: number): number | undefined;
  /** An option that must be a time such as 250, 100ms, 2s, 5min or 8h, in milliseconds. */
  duration(name: string): number | undefined;
  /** benchwire, with the simulator or a trace if the options ask for one. */
  readonly api: Promises;
  /** Aborts on Ctrl-C or a request to terminate. */
  readonly signal: AbortSignal;
}

/** One subcommand of `benchwire`. Its name and summary stand in commands.ts. */
export interface Command {
  /** The arguments as the help shows them: "RESOURCE [TEXT]". Brackets mean optional, and "..." any number. */
  readonly usage: string;
  readonly options?: Readonly<Record<string, Option>>;
  /** More for its own --help. */
  readonly details?: string;
  /** Whole command lines, for the help. A test runs each with the simulator on. */
  readonly examples?: readonly string[];
  /** It listens for Ctrl-C itself, so `signal` aborts only on a request to terminate. */
  readonly handlesInterrupt?: true;
  /** Gives the exit code, if that is not 0. */
  run(invocation: Invocation): Promise<number | void>;
}

/** A mistake on the command line. */
export class UsageError extends Error {}
