import type { Habits } from "./habits.ts";

/** How a message went: a typo is a command that the instrument does not know. */
export type Outcome = "done" | "typo" | "failed";

/** A header that ends with a question mark. */
const QUESTION = /(?:^|;)\s*[^\s;"'#]+\s?\?/;
const TEXT_LINE = /^([ -~]*)[\r\n]+$/;

export function isIgnored({ ignoresTypos }: Habits, outcome: Outcome, replies: readonly string[]): boolean {
  if (typeof ignoresTypos === "string" && replies[0]?.startsWith(ignoresTypos)) return true;
  return Boolean(ignoresTypos) && outcome === "typo";
}

/** The line that answers a message which had no reply of its own. A question that failed gets none. */
export function acknowledgement(habits: Habits, message: string, outcome: Outcome, terminator = "\r\n"): string[] {
  if (habits.acknowledge === undefined || QUESTION.test(message)) return [];
  return [(outcome === "done" ? habits.acknowledge : "ERROR") + terminator];
}

/** A reply as it goes out. Where the terminator is not known, only text loses one, since binary data may have none. */
export function withHabits({ noTermination, padding = "" }: Habits, reply: string, terminator?: string): string {
  if (!noTermination) return reply + padding;
  if (terminator === undefined) return reply.replace(TEXT_LINE, "$1") + padding;
  return (reply.endsWith(terminator) ? reply.slice(0, reply.length - terminator.length) : reply) + padding;
}
