import { IoError } from "../../../platform/errors/io_error.ts";
import { quoted } from "../../../platform/errors/quoted.ts";

// VISA's regular expressions, run as a set of states: the time is bounded by the pattern's length times the text's.

/** A state either takes one character, or leads to others without taking any. */
interface State {
  readonly takes?: (character: string) => boolean;
  readonly next: State[];
}

interface Fragment {
  readonly entry: State;
  readonly exit: State;
}

export const LONGEST_EXPRESSION = 1024;

export function badExpression(expression: string, problem: string): IoError {
  return new IoError("VI_ERROR_INV_EXPR", `${quoted(expression)} is not a find expression: ${problem}`);
}

/** Compiles the pattern at the start of `expression`. `end` is where its attribute condition begins, if it has one. */
export function compilePattern(expression: string): { matches: (text: string) => boolean; end: number } {
  let position = 0;
  const peek = (): string | undefined => expression[position];
  const refuse = (problem: string): IoError => badExpression(expression, `${problem} at position ${position + 1}`);

  function literal(): string {
    if (peek() === "\\") position++;
    if (position >= expression.length) throw refuse("it ends too early");
    return expression[position++];
  }

  function set(): Fragment {
    const negated = peek() === "^";
    if (negated) position++;
    const ranges: [string, string][] = [];
    while (peek() !== "]") {
      const first = literal();
      const isRange = peek() === "-" && expression[position + 1] !== "]";
      if (isRange) position++;
      const last = isRange ? literal() : first;
      if (last < first) throw refuse("a range runs backwards");
      ranges.push([first, last]);
    }
    if (ranges.length === 0) throw refuse("a set is empty");
    position++;
    const holds = (character: string): boolean =>
      ranges.some(([first, last]) => first <= character && character <= last);
    return taking((character) => (holds(character.toUpperCase()) || holds(character.toLowerCase())) !== negated);
  }

  function skips(character: string): boolean {
    if (peek() !== character) return false;
    position++;
    return true;
  }

  function atom(): Fragment {
    if ("*+".includes(peek()!)) throw refuse(`${peek()} has nothing to repeat (any text is ?*)`);
    if (skips("?")) return taking(() => true);
    if (skips("[")) return set();
    if (skips("(")) {
      const inner = alternatives();
      if (!skips(")")) throw refuse(") is missing");
      return inner;
    }
    const wanted = literal().toUpperCase();
    return taking((character) => character.toUpperCase() === wanted);
  }

  function repeated(): Fragment {
    let fragment = atom();
    while (peek() === "*" || peek() === "+") {
      const exit: State = { next: [] };
      fragment.exit.next.push(fragment.entry, exit);
      fragment = { entry: { next: expression[position++] === "*" ? [fragment.entry, exit] : [fragment.entry] }, exit };
    }
    return fragment;
  }

  function sequence(): Fragment {
    const stops = (): boolean => peek() === undefined || "|){".includes(peek()!);
    if (stops()) throw refuse("a pattern is missing");
    const { entry, exit: first } = repeated();
    let exit = first;
    while (!stops()) {
      const following = repeated();
      exit.next.push(following.entry);
      exit = following.exit;
    }
    return { entry, exit };
  }

  function alternatives(): Fragment {
    const whole: Fragment = { entry: { next: [] }, exit: { next: [] } };
    do {
      const choice = sequence();
      whole.entry.next.push(choice.entry);
      choice.exit.next.push(whole.exit);
    } while (peek() === "|" && ++position);
    return whole;
  }

  const pattern = alternatives();
  if (peek() === ")") throw refuse(") closes nothing");
  return { matches: (text) => run(pattern, text), end: position };
}

function taking(takes: (character: string) => boolean): Fragment {
  const exit: State = { next: [] };
  return { entry: { takes, next: [exit] }, exit };
}

function run({ entry, exit }: Fragment, text: string): boolean {
  let states = reachable([entry]);
  for (const character of text.split("")) {
    states = reachable([...states].flatMap((state) => state.takes?.(character) ? state.next : []));
  }
  return states.has(exit);
}

function reachable(from: State[]): Set<State> {
  const states = new Set(from);
  for (const state of states) if (state.takes === undefined) state.next.forEach((next) => states.add(next));
  return states;
}
