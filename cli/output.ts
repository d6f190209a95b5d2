import process from "node:process";
import { isIoError } from "../mod.ts";
import { UsageError } from "./command.ts";
import { printable } from "./printable.ts";

/** Writes a line of results to standard output. */
export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

/** Writes a line that is not a result to standard error. */
export function report(text: string): void {
  process.stderr.write(`${text}\n`);
}

/** Prints a reply: as it is for a pipe, and made harmless for a terminal. */
export function printReply(text: string): void {
  print(process.stdout.isTTY ? printable(text.replaceAll("\r\n", "\n")) : text);
}

/** A failure in one line, with its symbol. */
export function describeFailure(error: unknown): string {
  if (isIoError(error)) return printable(`${error.symbol}: ${error.message}`);
  const symbol = error instanceof UsageError ? "VI_ERROR_INV_PARAMETER" : "VI_ERROR_SYSTEM_ERROR";
  return printable(`${symbol}: ${error instanceof Error ? error.message : error}`);
}

/** Rows as lines, with the columns aligned. */
export function columns(rows: readonly (readonly string[])[], indent = ""): string {
  const width = (column: number): number => rows.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0);
  const line = (row: readonly string[]): string => row.map((cell, column) => cell.padEnd(width(column))).join("  ");
  return rows.map((row) => indent + line(row).trimEnd()).join("\n");
}

/** Writes NaN, the infinities and big integers as strings, since JSON has no numbers for them. */
export function toJson(value: unknown): string {
  return JSON.stringify(value, (_key, member) => {
    if (ArrayBuffer.isView(member)) return Array.from(member as unknown as ArrayLike<number>);
    const needsQuotes = typeof member === "bigint" || (typeof member === "number" && !Number.isFinite(member));
    return needsQuotes ? `${member}` : member;
  });
}

/** A line on standard error that rewrites itself. It shows only on a terminal. */
export class LiveLine {
  #shownAt = -Infinity;
  #visible = false;

  show(text: () => string): void {
    if (!process.stderr.isTTY || performance.now() - this.#shownAt < 80) return;
    this.#shownAt = performance.now();
    this.#visible = true;
    process.stderr.write(`\r${text().slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
  }

  clear(): void {
    if (this.#visible) process.stderr.write("\r\x1b[K");
    this.#visible = false;
  }
}
