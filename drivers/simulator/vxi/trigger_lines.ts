import { IoError } from "../../platform/errors/io_error.ts";
import type { TriggerRequest } from "../../platform/seams/link.ts";

const lineName = (line: number): string => line < 8 ? `TTL${line}` : `ECL${line - 8}`;

/** The backplane's eight TTL and two ECL trigger lines. */
export class TriggerLines {
  /** Who holds each line that is asserted. */
  readonly #holders: Map<number, object> = new Map();
  readonly #listeners: Set<(line: number) => void> = new Set();

  /** Bit n is set while line n is asserted. */
  get levels(): number {
    return [...this.#holders.keys()].reduce((bits, line) => bits | 1 << line, 0);
  }

  /** On a line, the default protocol is the sync pulse. */
  drive({ protocol, triggerId: line }: TriggerRequest, driver: object): void {
    const holder = this.#holders.get(line);
    if (holder !== undefined && (holder !== driver || (protocol !== "on" && protocol !== "off"))) {
      const who = holder === driver ? "this session" : "another session";
      throw new IoError("VI_ERROR_LINE_IN_USE", `${who} holds ${lineName(line)} asserted, and must first turn it off`);
    }
    if (protocol === "off") return void this.#holders.delete(line);
    if (protocol === "on") this.#holders.set(line, driver);
    if (holder === undefined) [...this.#listeners].forEach((listener) => listener(line));
  }

  release(driver: object): void {
    for (const [line, holder] of this.#holders) if (holder === driver) this.#holders.delete(line);
  }

  /** Tells of each line as it becomes asserted. Returns the function that stops that. */
  watch(listener: (line: number) => void): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }
}
