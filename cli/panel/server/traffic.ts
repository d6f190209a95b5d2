import type { TrafficRow } from "../protocol.ts";

const ROWS_KEPT = 500;

/** The latest traffic. Polls are kept apart, so that they cannot push the user's own commands out. */
export class Traffic {
  readonly #commands: TrafficRow[] = [];
  readonly #polls: TrafficRow[] = [];
  #serial = 0;

  add(entry: Omit<TrafficRow, "serial" | "polled">, polled: boolean): void {
    const { time, duration, resource, operation, detail, commands, error } = entry;
    const rows = polled ? this.#polls : this.#commands;
    rows.push({ serial: ++this.#serial, polled, time, duration, resource, operation, detail, commands, error });
    if (rows.length > ROWS_KEPT) rows.shift();
  }

  after(serial: number): TrafficRow[] {
    return [...this.#commands, ...this.#polls].filter((row) => row.serial > serial).sort((a, b) => a.serial - b.serial);
  }
}
