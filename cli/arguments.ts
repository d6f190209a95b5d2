import { parseArgs } from "node:util";
import { type Command, type Invocation, type Option, UsageError } from "./command.ts";

export type Arguments = Omit<Invocation, "api" | "signal">;

const MILLISECONDS: Readonly<Record<string, number>> = {
  ms: 1,
  s: 1000,
  m: 60_000,
  min: 60_000,
  h: 3_600_000,
  d: 86_400_000,
};

/** Reads a command's arguments. A negative number is an argument, not an option. */
export function readArguments(words: readonly string[], options: Readonly<Record<string, Option>>): Arguments {
  const { tokens } = parseArgs({
    args: [...words],
    options: Object.fromEntries(
      Object.entries(options).map(([name, { value }]) => [name, { type: value ? "string" : "boolean" }]),
    ),
    strict: false,
    allowPositionals: true,
    tokens: true,
  });
  const positionals = new Map<number, string>();
  const values = new Map<string, string[]>();
  for (const token of tokens) {
    if (token.kind === "option-terminator") continue;
    if (token.kind === "positional" || /^-\d/.test(words[token.index])) {
      positionals.set(token.index, words[token.index]);
      continue;
    }
    const name = token.rawName === "-h" ? "help" : token.name;
    const option = Object.hasOwn(options, name) ? options[name] : undefined;
    if (option === undefined) throw new UsageError(`there is no option ${token.rawName}`);
    const missing = token.value === undefined || (!token.inlineValue && token.value.startsWith("--"));
    if (option.value && missing) throw new UsageError(`--${name} needs a value: ${option.value}`);
    if (!option.value && token.value !== undefined) throw new UsageError(`--${name} takes no value`);
    if (option.value && values.has(name) && !option.repeats) throw new UsageError(`--${name} is given twice`);
    values.set(name, [...values.get(name) ?? [], token.value ?? ""]);
  }

  const text = (name: string): string | undefined => values.get(name)?.[0];
  const converted = (name: string, expected: string, convert: (given: string) => number): number | undefined => {
    const given = text(name);
    const value = given === undefined ? undefined : convert(given.trim());
    if (Number.isNaN(value)) throw new UsageError(`--${name} must be ${expected}, not ${JSON.stringify(given)}`);
    return value;
  };
  return {
    args: [...positionals.values()],
    flag: (name) => values.has(name),
    text,
    texts: (name) => values.get(name) ?? [],
    integer: (name, lowest, highest) =>
      converted(
        name,
        `a whole number from ${lowest} to ${highest}`,
        (given) => /^\d+$/.test(given) && Number(given) >= lowest && Number(given) <= highest ? Number(given) : NaN,
      ),
    duration: (name) => converted(name, "a time such as 250, 100ms, 2s, 5min or 8h", parseDuration),
  };
}

/** Milliseconds, or NaN. A bare number is milliseconds. */
export function parseDuration(text: string): number {
  if (/^inf(inity)?$/i.test(text)) return Infinity;
  const [, amount, unit = "ms"] = /^(\d+\.?\d*|\.\d+) ?(ms|s|min|m|h|d)?$/.exec(text) ?? [];
  return Number(amount) * MILLISECONDS[unit];
}

/** Checks the number of arguments against the command's usage line. */
export function checkArgumentCount({ usage }: Command, args: readonly string[]): void {
  const required = usage.replace(/\[.*\]/, "").split(" ").filter(Boolean);
  if (args.length < required.length) throw new UsageError(`${required[args.length].replace("...", "")} is missing`);
  const most = usage.includes("...") ? Infinity : usage.split(" ").filter(Boolean).length;
  if (args.length <= most) return;
  throw new UsageError(`${JSON.stringify(args[most])} is one argument too many; put text with spaces in quotes`);
}

const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t", "0": "\0", "\\": "\\" };

/** Turns \n, \r, \t, \0, \\ and \xHH into their characters. */
export function unescape(text: string): string {
  return text.replace(/\\(x[0-9a-fA-F]{2}|[^]?)/g, (whole, code: string) => {
    const character = code.length === 3 ? String.fromCharCode(parseInt(code.slice(1), 16)) : ESCAPES[code];
    if (character === undefined) throw new UsageError(`${whole} is no escape; use \\n, \\r, \\t, \\0, \\\\ or \\xHH`);
    return character;
  });
}
