import { printable } from "../printable.ts";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/** Text as it stands in a cell: on one line, and never a formula. A number stays a number. */
export function cellText(text: string): string {
  const oneLine = printable(text.trim()).replaceAll("\n", "\\n").replaceAll("\t", "\\t");
  // Spreadsheets in many countries split at semicolons, whatever the quotes say.
  const harmless = (part: string): string => /^[\s"]*[=+\-@]/.test(part) && !NUMBER.test(part) ? `'${part}` : part;
  return oneLine.split(";").map(harmless).join(";");
}

export function formatRow(cells: readonly string[]): string {
  return cells.map(cellText).map((cell) => /[",;]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell).join(",");
}

/** The cells of one line, however a spreadsheet chose to quote them. */
export function parseRow(line: string): string[] {
  return [...`${line},`.matchAll(/\s*"((?:[^"]|"")*)"\s*,|([^,]*),/g)]
    .map(([, quoted, bare]) => quoted?.replaceAll('""', '"') ?? bare.trim());
}
