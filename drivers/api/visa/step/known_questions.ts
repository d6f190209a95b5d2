import { decode } from "../messages/text.ts";
import { isScpi, kindOfLine } from "./stray_lines.ts";

/** Stands for the text of every message that has none. */
const BINARY = "<binary>";
const LONGEST_COMMAND = 1024;
const MOST_KNOWN = 64;

const headerOf = (command: string): string => command.trim().split(/\s/, 1)[0];

/** The command in bytes that were given as such. A control character alone, such as Ctrl-C, counts as text. */
export function textOf(data: Uint8Array): string {
  const text = decode(data.subarray(0, LONGEST_COMMAND), "latin1");
  return data.length === 1 || /^[ -~\t\r\n]*$/.test(text) ? text.replace(/[\r\n]+$/, "") : BINARY;
}

/** Commands such as "T3", which have no question mark and which the program reads an answer to. */
export class KnownQuestions {
  readonly #headers: Set<string> = new Set();

  get isEmpty(): boolean {
    return this.#headers.size === 0;
  }

  has(command: string): boolean {
    return !this.isEmpty && this.#headers.has(headerOf(command));
  }

  add(command: string): void {
    if (!isScpi(command) && this.#headers.size < MOST_KNOWN) this.#headers.add(headerOf(command));
  }

  /** A command that is only acknowledged may be a stop, and must never wait. */
  wasAnswered(command: string, reply = "0"): void {
    if (command !== BINARY && !["value", "prose"].includes(kindOfLine(reply))) this.#headers.delete(headerOf(command));
  }
}
