import { decode } from "../messages/text.ts";
import { kindOfLine } from "./stray_lines.ts";

/** Stands for the text of every message that has none. */
const BINARY = "<binary>";
const LONGEST_COMMAND = 1024;
const MOST_KNOWN = 64;

/** The first word and how many arguments follow, since "VOLT" may ask what "VOLT 3" sets. */
function formOf(command: string): string {
  const [header, ...rest] = command.trim().split(/[\s,]+/);
  return `${header} ${rest.length}`;
}

/** The command in bytes that were given as such. A control character alone, such as Ctrl-C, counts as text. */
export function textOf(data: Uint8Array): string {
  const text = decode(data.subarray(0, LONGEST_COMMAND), "latin1");
  return data.length === 1 || /^[ -~\t\r\n]*$/.test(text) ? text.replace(/[\r\n]+$/, "") : BINARY;
}

/** A bounded set of commands, such as those like "T3" that the program reads an answer to. */
export class KnownQuestions {
  readonly #forms: Set<string> = new Set();

  get isEmpty(): boolean {
    return this.#forms.size === 0;
  }

  has(command: string): boolean {
    return !this.isEmpty && this.#forms.has(formOf(command));
  }

  add(command: string): void {
    if (this.#forms.size < MOST_KNOWN) this.#forms.add(formOf(command));
  }

  /** A command that is only acknowledged may be a stop, and must never wait. */
  wasAnswered(command: string, reply = "0"): void {
    if (command !== BINARY && !["value", "prose"].includes(kindOfLine(reply))) this.#forms.delete(formOf(command));
  }
}
