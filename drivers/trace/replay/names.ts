import { badArgument } from "../../platform/errors/arguments.ts";
import { formatName, parseName } from "../../transports/names.ts";
import type { Medium } from "../format.ts";
import { portName } from "../requests.ts";

/** A name that a user gave, as a trace has it. */
function asRecorded(text: string, medium: Medium): string {
  if (medium !== "session") return /^\d+$/.test(text) ? portName(Number(text)) : text;
  try {
    return parseName(text).canonical;
  } catch {
    return text;
  }
}

/** A server on this computer is given another port each time, so that does not count. */
function withoutLocalPort(name: string): string {
  try {
    const parts = parseName(name);
    const isLocal = "host" in parts && /^(127\.[\d.]+|localhost|::1)$/.test(parts.host);
    return isLocal ? formatName({ ...parts, port: undefined } as typeof parts) : name;
  } catch {
    // Boards and serial ports are recorded under names that are no resource names.
    return name;
  }
}

/** Finds the recorded name for each name that the program opens. */
export class Names {
  readonly #rename: readonly (readonly [string, string])[];
  readonly #chosen: Map<string, string> = new Map();

  constructor(rename: Readonly<Record<string, string>>) {
    if (typeof rename !== "object" || Object.values(rename).some((name) => typeof name !== "string")) {
      throw badArgument("rename", "an object whose values are names", rename);
    }
    this.#rename = Object.entries(rename);
  }

  /** `waiting` gives the names of the recorded openings that are still to come, in order. */
  recorded(name: string, medium: Medium, waiting: () => readonly string[]): string {
    const [, renamed] = this.#rename.find(([given]) => asRecorded(given, medium) === name) ?? [];
    if (renamed !== undefined) return asRecorded(renamed, medium);
    if (withoutLocalPort(name) === name) return name;
    const taken = [...this.#chosen.values()];
    const similar = waiting().filter((each) =>
      withoutLocalPort(each) === withoutLocalPort(name) && !taken.includes(each)
    );
    const chosen = this.#chosen.get(name) ?? (similar.includes(name) ? name : similar[0] ?? name);
    this.#chosen.set(name, chosen);
    return chosen;
  }
}
