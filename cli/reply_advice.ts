import { isIoError } from "../mod.ts";

/** The library's errors name its own calls and options. Each pair has one of them, and what to type in its place. */
export type Advice = readonly (readonly [named: RegExp, typed: string])[];

/** A failed read's error, with the remedies that it names in the words of the command. */
export function withAdvice(error: unknown, advice: Advice): unknown {
  if (!isIoError(error)) return error;
  const typed = advice.filter(([named]) => named.test(error.detail)).map(([, typed]) => typed);
  return typed.length === 0 ? error : error.with({ detail: `${error.detail}. Here: ${typed.join("; ")}` });
}
