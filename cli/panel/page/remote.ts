import type { Actions, Failure } from "../protocol.ts";
import { failureOf, type ServerConnection } from "./connection.ts";

type OnInstrument = "get" | "limits" | "set" | "call" | "talk";
type Given<Name extends OnInstrument> = Omit<Actions[Name]["given"], "resource">;

type Outcome<Name extends OnInstrument> =
  | { readonly value: Actions[Name]["gives"]; readonly failure?: undefined }
  | { readonly value?: undefined; readonly failure: Failure };

/** Longer than any call that the user would not think of cancelling. */
const SLOW_MS = 800;

/** A driver's own error: the instrument answers, but what was asked does not apply just now. */
export const doesNotApply = ({ code }: Failure): boolean => code <= -1300 && code > -1400;

/** One instrument, as the parts of its panel reach it. */
export class Remote {
  readonly connection: ServerConnection;
  readonly resource: string;
  onFailure: (failure: Failure, ofPoll?: boolean) => void = () => {};
  onSlow: (isSlow: boolean) => void = () => {};
  /** After a command that may have changed any setting. */
  onChange: () => void = () => {};
  readonly #closing: AbortController = new AbortController();
  readonly #slow: Set<unknown> = new Set();

  constructor(connection: ServerConnection, resource: string) {
    this.connection = connection;
    this.resource = resource;
    connection.ended.then(() => this.close());
  }

  /** Aborts when the panel is closed or the connection is lost. Every loop ends on it. */
  get closed(): AbortSignal {
    return this.#closing.signal;
  }

  /** What the user asked for. A failure also goes to the error cluster. */
  command<Name extends OnInstrument>(action: Name, given: Given<Name>): Promise<Outcome<Name>> {
    return this.#ask(action, given, false);
  }

  /** What the page asks by itself. It gives way to commands. */
  poll<Name extends OnInstrument>(action: Name, given: Given<Name>): Promise<Outcome<Name>> {
    return this.#ask(action, given, true);
  }

  /** Ends the call that holds up the rest. Those that are waiting then go ahead. */
  interrupt(): void {
    this.connection.ask("interrupt", { resource: this.resource }).catch((error) => this.onFailure(failureOf(error)));
  }

  close(): void {
    this.#closing.abort();
  }

  async #ask<Name extends OnInstrument>(action: Name, given: Given<Name>, poll: boolean): Promise<Outcome<Name>> {
    const timer = setTimeout(() => {
      this.#slow.add(timer);
      this.onSlow(true);
    }, SLOW_MS);
    const whole = { ...given, resource: this.resource } as Actions[Name]["given"];
    try {
      return { value: await this.connection.ask(action, whole, poll) };
    } catch (error) {
      const failure = failureOf(error);
      if (!poll || !(doesNotApply(failure) || this.connection.isLost)) this.onFailure(failure, poll);
      return { failure };
    } finally {
      clearTimeout(timer);
      if (this.#slow.delete(timer)) this.onSlow(this.#slow.size > 0);
    }
  }
}
