import { Visa } from "../../mod.ts";
import { UsageError } from "../command.ts";
import { columns, print } from "../output.ts";
import { GPIB_COMMANDS } from "./gpib_commands.ts";
import { outgoing, showReply } from "./messages.ts";
import type { ShellCommand, ShellState } from "./state.ts";
import { VISA_COMMANDS } from "./visa_commands.ts";

const leave: ShellCommand = { usage: "", help: "Leave the shell", run: (shell) => shell.finished = true };

const COMMANDS: Readonly<Record<string, ShellCommand>> = {
  ...VISA_COMMANDS,
  ...GPIB_COMMANDS,
  help: { usage: "", help: "Show this", run: () => print(shellHelp()) },
  exit: leave,
  quit: leave,
};

const COMMON_COMMANDS = ["*IDN?", "*RST", "*CLS", "*OPC?", "*ESR?", "*STB?", "*TST?", "*TRG", "SYST:ERR?"];

export function shellHelp(): string {
  return `A line with a question mark is asked, and any other is written. A line that begins with # is a comment.
These words, in lower case, are the shell's own:

${columns(Object.entries(COMMANDS).map(([word, { usage, help }]) => [`${word} ${usage}`, help]), "  ")}`;
}

/** Carries out one line. */
export async function interpret(shell: ShellState, given: string, signal: AbortSignal): Promise<void> {
  const line = given.trim();
  if (line === "" || line.startsWith("#")) return;
  const [, first, rest] = /^(\S+)\s*([^]*)$/.exec(line)!;
  if (!Object.hasOwn(COMMANDS, first)) {
    const text = outgoing(shell, line);
    return await (Visa.isQuery(text) ? showReply(shell, text, signal) : shell.current.write(text, { signal }));
  }
  const { usage, run } = COMMANDS[first];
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
    ...Object.keys(COMMANDS),
    ...COMMON_COMMANDS,
    ...(line.startsWith("open ") ? shell.listed.map((name) => `open ${name}`) : []),
    ...(line.startsWith("attr ") ? Object.keys(Visa.attributes).map((name) => `attr ${name}`) : []),
    ...history.filter((earlier) => !Object.hasOwn(COMMANDS, earlier.split(" ")[0])),
  ];
  return [...new Set(candidates)].filter((candidate) => candidate.startsWith(line));
}
