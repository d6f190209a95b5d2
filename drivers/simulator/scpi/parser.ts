import { ScpiError } from "./errors.ts";

export type Parameter =
  | { readonly kind: "number"; readonly mantissa: string; readonly exponent: number; readonly suffix: string }
  | { readonly kind: "word" | "string" | "block" | "expression"; readonly text: string };

/** One command or query of a message. */
export interface Unit {
  /** In capitals and from the root: ":MEAS:VOLT?" or ":*IDN?". */
  readonly header: string;
  readonly parameters: readonly Parameter[];
}

// IEEE 488.2 counts every control character as white space (7.4.1.2).
const SPACE = /[^!-\xff]*/y;
const HEADER = /[\w:*]+\??/y;
const WELL_FORMED_HEADER = /^:?(?:\*[A-Z]+|[A-Z]\w*(?::[A-Z]\w*)*)\??$/;
const DECIMAL = /([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?: *E *([+-]?\d+))?(?: *([A-Z][A-Z/]*))?/iy;
const NON_DECIMAL = /#(?:H[\dA-F]+|Q[0-7]+|B[01]+)/iy;
const WORD = /[A-Z]\w*/iy;
const EXPRESSION = /\(([^"'#();]*)\)/y;
const RADIX: Readonly<Record<string, number>> = { H: 16, Q: 8, B: 2 };
const LONGEST_HEADER = 255;
const LONGEST_MANTISSA = 255;
const LARGEST_EXPONENT = 32000;

class Scanner {
  readonly text: string;
  position = 0;

  constructor(text: string) {
    this.text = text;
  }

  get next(): string | undefined {
    return this.text[this.position];
  }

  get atUnitEnd(): boolean {
    return this.next === undefined || this.next === ";";
  }

  take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.position;
    const match = pattern.exec(this.text);
    if (match !== null) this.position = pattern.lastIndex;
    return match;
  }

  skipSpace(): boolean {
    return this.take(SPACE)![0] !== "";
  }
}

/** The units of a message, one at a time, so that those before a syntax error still run. */
export function* parseMessage(message: string): Generator<Unit, void, void> {
  const scanner = new Scanner(message);
  let path = ":";
  for (; scanner.position < message.length; scanner.position++) {
    scanner.skipSpace();
    if (scanner.atUnitEnd) continue;
    const written = scanner.take(HEADER)?.[0].toUpperCase();
    if (written === undefined) throw new ScpiError(-101);
    if (written.length > LONGEST_HEADER) throw new ScpiError(-112);
    if (!WELL_FORMED_HEADER.test(written)) throw new ScpiError(-102);

    // A header continues from the branch of the one before; common commands neither use nor move that place.
    const isCommon = written.includes("*");
    const header = written.startsWith(":") ? written : (isCommon ? ":" : path) + written;
    if (!isCommon) path = header.slice(0, header.lastIndexOf(":") + 1);

    const separated = scanner.skipSpace();
    if (!separated && !scanner.atUnitEnd) throw new ScpiError(scanner.next === "," ? -103 : -101);
    yield { header, parameters: scanner.atUnitEnd ? [] : parseParameters(scanner) };
  }
}

function parseParameters(scanner: Scanner): Parameter[] {
  const parameters: Parameter[] = [];
  while (true) {
    parameters.push(parseParameter(scanner));
    scanner.skipSpace();
    if (scanner.atUnitEnd) return parameters;
    if (scanner.next !== ",") throw new ScpiError(-103);
    scanner.position++;
    scanner.skipSpace();
  }
}

function parseParameter(scanner: Scanner): Parameter {
  const first = scanner.next;
  if (first === '"' || first === "'") return { kind: "string", text: parseString(scanner, first) };
  if (first === "#") return parseHash(scanner);
  if (first === "(") {
    const text = scanner.take(EXPRESSION)?.[1];
    if (text === undefined) throw new ScpiError(-171);
    return { kind: "expression", text };
  }
  const decimal = scanner.take(DECIMAL);
  if (decimal !== null) {
    const [, mantissa, exponent = "0", suffix = ""] = decimal;
    if (mantissa.length > LONGEST_MANTISSA) throw new ScpiError(-124);
    if (Math.abs(Number(exponent)) > LARGEST_EXPONENT) throw new ScpiError(-123);
    return { kind: "number", mantissa, exponent: Number(exponent), suffix: suffix.toUpperCase() };
  }
  const word = scanner.take(WORD);
  if (word === null) throw new ScpiError(-102);
  return { kind: "word", text: word[0].toUpperCase() };
}

function parseString(scanner: Scanner, quote: string): string {
  const { text, position } = scanner;
  let close = text.indexOf(quote, position + 1);
  while (close >= 0 && text[close + 1] === quote) close = text.indexOf(quote, close + 2);
  if (close < 0) throw new ScpiError(-151);
  scanner.position = close + 1;
  return text.slice(position + 1, close).replaceAll(quote + quote, quote);
}

function parseHash(scanner: Scanner): Parameter {
  const { text, position } = scanner;
  const marker = (text[position + 1] ?? "").toUpperCase();
  if (marker in RADIX) {
    const written = scanner.take(NON_DECIMAL)?.[0];
    if (written === undefined) throw new ScpiError(-121);
    const value = parseInt(written.slice(2), RADIX[marker]);
    if (!Number.isSafeInteger(value)) throw new ScpiError(-124);
    return { kind: "number", mantissa: String(value), exponent: 0, suffix: "" };
  }
  if (!/^\d$/.test(marker)) throw new ScpiError(-161);
  const start = position + 2 + Number(marker);
  const length = text.slice(position + 2, start);
  const end = marker === "0" ? text.length : start + Number(length);
  if (!/^\d*$/.test(length) || end > text.length) throw new ScpiError(-161);
  scanner.position = end;
  return { kind: "block", text: text.slice(start, end) };
}
