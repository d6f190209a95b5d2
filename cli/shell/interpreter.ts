import { Visa } from "../../mod.ts";
import { UsageError } from "../command.ts";
import { columns, print } from "../output.ts";
import { GPIB_WORDS } from "./gpib_words.ts";
import { outgoing, showReply } from "./messages.ts";
import type { ShellState, Word } from "./state.ts";
import { VISA_WORDS } from "./visa_words.ts";

const leave: Word = { usage: "", help: "Leave the shell", run: (shell) => shell.finished = true };

const WORDS: Readonly<Record<string, Word>> = {
  ...VISA_WORDS,
  ...GPIB_WORDS,
  help: { usage: "", help: "Show this", run: () => print(wordHelp()) },
  exit: leave,
  quit: leave,
};

const COMMON_COMMANDS = ["*IDN?", "*RST", "*CLS", "*OPC?", "*ESR?", "*STB?", "*TST?", "*TRG", "SYST:ERR?"];

export function wordHelp(): string {
  return `A line with a question mark is asked, and any other is written. A line that begins with # is a comment.
These words, in lower case, are the shell's own:

${columns(Object.entries(WORDS).map(([word, { usage, help }]) => [`${word} ${usage}`, help]), "  ")}`;
}

/** Carries out one line. */
export async function interpret(shell: ShellState, given: string, signal: AbortSignal): Promise<void> {
  const line = given.trim();
  if (line === "" || line.startsWith("#")) return;
  const [, first, rest] = /^(\S+)\s*([^]*)$/.exec(line)!;
  if (!Object.hasOwn(WORDS, first)) {
    const text = outgoing(shell, line);
    return await (Visa.isQuery(text) ? showReply(shell, text, signal) : shell.current.write(text, { signal }));
  }
  const { usage, run } = WORDS[first];
  if (usage === "" && rest !== "") {
    throw new UsageError(`${first} takes nothing more; to send this line, put write before it`);
  }
  if (rest === "" && /^[^[]/.test(usage)) throw new UsageError(`${first} needs ${usage}`);
  await run(shell, rest, signal);
}

/** What Tab offers for the line so far: words, resources, attributes, and commands that were typed before. */
export async function completions(shell: ShellState, line: string, history: readonly string[]): Promise<string[]> {
  if (line.startsWith("open ") && shell.listed.length === 0) {
    shell.listed = await shell.api.Visa.findResource("?*", { timeout: 2000 }).catch(() => []);
  }
  const candidates = [
    ...Object.keys(WORDS),
    ...COMMON_COMMANDS,
    ...(line.startsWith("open ") ? shell.listed.map((name) => `open ${name}`) : []),
    ...(line.startsWith("attr ") ? Object.keys(Visa.attributes).map((name) => `attr ${name}`) : []),
    ...history.filter((earlier) => !Object.hasOwn(WORDS, earlier.split(" ")[0])),
  ];
  return [...new Set(candidates)].filter((candidate) => candidate.startsWith(line));
}
