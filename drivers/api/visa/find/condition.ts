import { quoted } from "../../../platform/errors/quoted.ts";
import type { AttributeValue } from "../../../platform/seams/link.ts";
import { type AttributeName, ATTRIBUTES, findAttribute } from "../attributes/table.ts";
import { badExpression } from "./pattern.ts";

/** Gives an attribute's value as VISA has it: undefined if the resource has none, and null if it is not known. */
export type Lookup = (name: AttributeName) => AttributeValue | undefined | null;
/** Null if it cannot be told, which a negation does not change. */
export type Condition = (lookup: Lookup) => boolean | null;

const COMPARISONS: Readonly<Record<string, (left: number | string, right: number | string) => boolean>> = {
  "==": (left, right) => left === right,
  "!=": (left, right) => left !== right,
  "<": (left, right) => left < right,
  ">": (left, right) => left > right,
  "<=": (left, right) => left <= right,
  ">=": (left, right) => left >= right,
};

/** Compiles the `{VI_ATTR_… == 1 && …}` that begins at `start`. */
export function compileCondition(expression: string, start: number): Condition {
  const tokens = expression.slice(start).match(/"[^"]*"|-?\w+|[=!<>]=|&&|\|\||\S/g) ?? [];
  let position = 0;
  const accept = (token: string): boolean => tokens[position] === token && ++position > 0;
  const refuse = (wanted: string, token: string | undefined = tokens[position]): Error =>
    badExpression(expression, `expected ${wanted}, but found ${token === undefined ? "the end" : quoted(token)}`);
  const expect = (token: string): void => {
    if (!accept(token)) throw refuse(token);
  };

  function comparison(): Condition {
    const key = tokens[position] ?? "";
    const name = findAttribute(key) ?? findAttribute(key.toUpperCase());
    if (name === undefined || !ATTRIBUTES[name].global) throw refuse("an attribute of the resource");
    const isText = ATTRIBUTES[name].domain.is === "text";
    const operator = tokens[++position] ?? "";
    if (!Object.hasOwn(COMPARISONS, operator) || (isText && /[<>]/.test(operator))) throw refuse("a comparison");
    const token = tokens[++position] ?? "";
    if (!(isText ? /^".*"$/ : /^(-?\d+|0x[0-9a-f]+)$/i).test(token)) {
      throw refuse(isText ? "text in quotes" : "a number");
    }
    position++;
    const wanted = isText ? token.slice(1, -1).toUpperCase() : Number(token);
    return (lookup) => {
      const value = lookup(name);
      if (value === null) return null;
      return value !== undefined && COMPARISONS[operator](isText ? String(value).toUpperCase() : Number(value), wanted);
    };
  }

  function factor(): Condition {
    if (accept("!")) {
      const negated = factor();
      return (lookup) => {
        const holds = negated(lookup);
        return holds === null ? null : !holds;
      };
    }
    if (!accept("(")) return comparison();
    const inner = either();
    expect(")");
    return inner;
  }

  function joined(operator: string, operand: () => Condition, decisive: boolean): Condition {
    const operands = [operand()];
    while (accept(operator)) operands.push(operand());
    return (lookup) => {
      const results = operands.map((condition) => condition(lookup));
      return results.includes(decisive) ? decisive : results.includes(null) ? null : !decisive;
    };
  }

  const either = (): Condition => joined("||", () => joined("&&", factor, false), true);

  expect("{");
  const condition = either();
  expect("}");
  if (position < tokens.length) throw refuse("the end");
  return condition;
}
