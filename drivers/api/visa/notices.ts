import type { IoError } from "../../platform/errors/io_error.ts";

/** Something that benchwire did without being asked, to stay in step with an instrument. */
export interface Notice {
  /** It dropped input, asked a marker question, sent a device clear, or made a new connection. */
  readonly kind: "droppedInput" | "marker" | "clear" | "reconnect";
  /** What it did and why, without the resource. */
  readonly message: string;
  /** The full resource name. */
  readonly resource: string;
}

const MOST_IN_AN_ERROR = 3;

/** Tells one session's notices to its subscribers, and keeps the latest for the next error. */
export class Notices {
  readonly #resource: string;
  readonly #listeners: Map<(notice: Notice) => void, (() => void) | undefined> = new Map();
  #ended = false;
  #unreported: Notice[] = [];

  constructor(resource: string) {
    this.#resource = resource;
  }

  /** Returns the function that removes the listener. */
  subscribe(listener: (notice: Notice) => void, onEnd?: () => void): () => void {
    if (this.#ended) onEnd?.();
    else this.#listeners.set(listener, onEnd);
    return () => void this.#listeners.delete(listener);
  }

  tell(kind: Notice["kind"], message: string): void {
    const notice = { kind, message, resource: this.#resource };
    this.#unreported = this.#unreported.filter((each) => each.message !== message);
    // Dropped input is frequent and harmless, so it must not push a clear out of the next error.
    if (this.#unreported.push(notice) > MOST_IN_AN_ERROR) {
      const harmless = this.#unreported.findIndex(({ kind }) => kind === "droppedInput" || kind === "marker");
      this.#unreported.splice(Math.max(0, harmless), 1);
    }
    for (const listener of [...this.#listeners.keys()]) {
      try {
        listener(notice);
      } catch {
        // A listener's fault must not leave a recovery half done.
      }
    }
  }

  /** The session has closed. */
  end(): void {
    this.#ended = true;
    for (const onEnd of this.#listeners.values()) onEnd?.();
    this.#listeners.clear();
  }

  /** The error, with what was done since the last one. */
  addTo(error: IoError): IoError {
    if (this.#unreported.length === 0) return error;
    const done = this.#unreported.splice(0).map(({ message }) => message).join("; then ");
    return error.with({ detail: `${error.detail} [before this, benchwire ${done}]` });
  }
}
