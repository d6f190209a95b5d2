import type { Arguments, NumberRange, Short } from "../definition.ts";
import { toBytes } from "../message/latin1.ts";
import { ScpiError } from "./errors.ts";
import type { Parameter } from "./parser.ts";
import { isForm, shortForm } from "./patterns.ts";

/** Powers of ten (IEEE 488.2, table 7-2). */
const MULTIPLIERS: ReadonlyMap<string, number> = new Map(
  Object.entries({ EX: 18, PE: 15, T: 12, G: 9, MA: 6, K: 3, "": 0, M: -3, U: -6, N: -9, P: -12, F: -15, A: -18 }),
);

/** Limits that are worked out from other settings carry rounding errors, which must not refuse the limit itself. */
const LIMIT_SLACK = 1e-12;

function powerOf(suffix: string, unit: string | undefined): number {
  if (suffix === "") return 0;
  if (unit === undefined) throw new ScpiError(-138);
  if (!suffix.endsWith(unit.toUpperCase())) throw new ScpiError(-131);
  // The standard's two exceptions to M for milli.
  if (suffix === "MHZ" || suffix === "MOHM") return 6;
  const power = MULTIPLIERS.get(suffix.slice(0, suffix.length - unit.length));
  if (power === undefined) throw new ScpiError(-131);
  return power;
}

export class ArgumentReader implements Arguments {
  readonly suffixes: readonly (number | undefined)[];
  readonly #parameters: readonly Parameter[];
  #index = 0;

  constructor(parameters: readonly Parameter[], suffixes: readonly (number | undefined)[]) {
    this.#parameters = parameters;
    this.suffixes = suffixes;
  }

  get next(): Parameter["kind"] | undefined {
    return this.#parameters[this.#index]?.kind;
  }

  get unit(): string | undefined {
    const parameter = this.#parameters[this.#index];
    return parameter?.kind === "number" && parameter.suffix !== "" ? parameter.suffix : undefined;
  }

  number(range: NumberRange = {}): number {
    const [min, max] = [range.min, range.max].map((limit) => typeof limit === "function" ? limit() : limit);
    const parameter = this.#take();
    if (parameter.kind === "word") {
      const words = Object.entries({ MINimum: min, MAXimum: max, DEFault: range.default, ...range.words });
      const value = words.find(([mnemonic]) => isForm(parameter.text, mnemonic))?.[1];
      if (value === undefined) throw new ScpiError(-141);
      return value;
    }
    if (parameter.kind !== "number") throw new ScpiError(-104);
    const exact = Number(`${parameter.mantissa}e${parameter.exponent + powerOf(parameter.suffix, range.unit)}`);
    const value = range.integer ? Math.round(exact) : exact;
    const within = Math.min(Math.max(value, min ?? -Infinity), max ?? Infinity);
    if (!Number.isFinite(value) || Math.abs(within - value) > Math.abs(value) * LIMIT_SLACK) throw new ScpiError(-222);
    return within + 0;
  }

  numbers(range?: NumberRange): number[] {
    const values = [this.number(range)];
    while (this.next !== undefined) values.push(this.number(range));
    return values;
  }

  boolean(): boolean {
    return this.next === "word" ? this.choice(["ON", "OFF"]) === "ON" : this.number({ integer: true }) !== 0;
  }

  choice<const C extends string>(choices: readonly C[]): Short<C> {
    const chosen = this.optional(choices);
    if (chosen === undefined) throw new ScpiError(this.#take().kind === "word" ? -224 : -104);
    return chosen;
  }

  optional<const C extends string>(choices: readonly C[]): Short<C> | undefined {
    const parameter = this.#parameters[this.#index];
    const chosen = parameter?.kind === "word" ? choices.find((choice) => isForm(parameter.text, choice)) : undefined;
    if (chosen === undefined) return undefined;
    this.#index++;
    return shortForm(chosen);
  }

  word(): string {
    return this.#text("word");
  }

  string(): string {
    return this.#text("string");
  }

  block(): Uint8Array {
    return toBytes(this.#text("block"));
  }

  expression(): string {
    return this.#text("expression");
  }

  end(): void {
    if (this.next !== undefined) throw new ScpiError(-108);
  }

  #take(): Parameter {
    if (this.next === undefined) throw new ScpiError(-109);
    return this.#parameters[this.#index++];
  }

  #text(kind: Exclude<Parameter["kind"], "number">): string {
    const parameter = this.#take();
    if (parameter.kind !== kind) throw new ScpiError(-104);
    return parameter.text;
  }
}
