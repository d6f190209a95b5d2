import { kindOf, type NumberedLine, OPERATIONS, type Request } from "../format.ts";
import type { Step } from "./steps.ts";

const keyOf = (request: Request): string =>
  [request.op, ...Object.keys(OPERATIONS[request.op].fields ?? {}).map((name) => request[name])].join();

/** The recorded answers to questions, which change nothing and so may be asked more or less often than they were. */
export class Answers {
  readonly #steps: readonly Step[];
  readonly #byQuestion: Map<string, Step[]> = new Map();
  /** For each question, where the last answer that was given stands. */
  readonly #given: Map<string, number> = new Map();
  #after = -1;

  constructor(steps: readonly Step[]) {
    this.#steps = steps;
    for (const step of steps.filter(({ line }) => kindOf(line) === "question")) {
      const key = keyOf(step.line);
      (this.#byQuestion.get(key) ?? this.#byQuestion.set(key, []).get(key)!).push(step);
    }
  }

  /** The program has come to the step at `index`. */
  moveTo(index: number): void {
    this.#after = index;
    this.#given.clear();
  }

  /** The next answer from before the following step. With none there, it is not `fresh`: the latest, or else the first. */
  to(request: Request): { readonly line: NumberedLine; readonly fresh: boolean } | undefined {
    const key = keyOf(request);
    const answers = this.#byQuestion.get(key);
    if (answers === undefined) return undefined;
    const after = this.#given.get(key) ?? this.#after;
    let [low, high] = [0, answers.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (answers[middle].index <= after) low = middle + 1;
      else high = middle;
    }
    const next = answers[low];
    if (next === undefined || !this.#reaches(after, next.index)) {
      return { line: (answers[low - 1] ?? next).line, fresh: false };
    }
    this.#given.set(key, next.index);
    return { line: next.line, fresh: true };
  }

  #reaches(from: number, to: number): boolean {
    for (let index = from + 1; index < to; index++) {
      const { done, line } = this.#steps[index];
      if (kindOf(line) === "action" || (!done && line.op === "read" && line.data)) return false;
    }
    return true;
  }
}
