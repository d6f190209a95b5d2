import type { Promises, PromiseSession, Visa } from "../../mod.ts";
import { UsageError } from "../command.ts";

/** What `ibfind` found: a board, or a device on the board that was found last. */
export interface GpibTarget {
  readonly name: string;
  readonly board: number;
  readonly device: number | undefined;
}

/** What the shell remembers from line to line. */
export class ShellState {
  readonly api: Promises;
  readonly openOptions: Visa.OpenOptions;
  session: PromiseSession | undefined;
  /** The names that `list` showed last, for `open N` and for completion. */
  listed: readonly string[] = [];
  gpib: GpibTarget | undefined;
  hex = false;
  escapes = false;
  prompt = "benchwire";
  finished = false;
  /** Commands may have been lost, which the exit code must show. */
  closeFailed = false;

  constructor(api: Promises, openOptions: Visa.OpenOptions) {
    this.api = api;
    this.openOptions = openOptions;
  }

  get current(): PromiseSession {
    if (this.session === undefined) throw new UsageError("no instrument is open; use list and open, or help");
    return this.session;
  }

  /** The old instrument closes first, so that no later line can reach it by mistake. */
  async open(resource: string, signal: AbortSignal): Promise<void> {
    await this.close();
    this.session = await this.api.open(resource, { ...this.openOptions, signal });
    this.prompt = this.session.name;
  }

  async close(): Promise<void> {
    const { session } = this;
    this.session = undefined;
    this.prompt = "benchwire";
    try {
      await session?.close();
    } catch (error) {
      this.closeFailed = true;
      throw error;
    }
  }
}

/** One of the shell's own commands. */
export interface ShellCommand {
  /** What follows its name. Brackets mean optional. */
  readonly usage: string;
  readonly help: string;
  run(shell: ShellState, rest: string, signal: AbortSignal): unknown;
}
