import process from "node:process";
import type { Command } from "../command.ts";
import { describeFailure, report } from "../output.ts";
import { closingAfter } from "../closing.ts";
import { openOptions, SESSION_OPTIONS } from "../session_options.ts";
import { interpret, shellHelp } from "../shell/interpreter.ts";
import { scriptLines } from "../shell/script.ts";
import { ShellState } from "../shell/state.ts";
import { runInteractively } from "../shell/terminal.ts";

export const shell: Command = {
  usage: "[RESOURCE]",
  details: `${shellHelp()}\n\nA script on standard input stops at its first error.`,
  options: SESSION_OPTIONS,
  examples: ["printf '*IDN?\\nstb\\n' | benchwire shell GPIB0::22::INSTR"],
  handlesInterrupt: process.stdin.isTTY || undefined,
  async run(invocation) {
    const { api, args, signal } = invocation;
    const state = new ShellState(api, openOptions(invocation));
    return await closingAfter(async () => {
      if (args.length > 0) await state.open(args[0], signal);
      return await (process.stdin.isTTY ? runInteractively(state, signal) : runScript(state, signal));
    }, () => state.close());
  },
};

async function runScript(state: ShellState, signal: AbortSignal): Promise<number> {
  signal.addEventListener("abort", () => process.stdin.destroy(new Error("the script was interrupted")));
  let number = 0;
  for await (const line of scriptLines()) {
    number++;
    try {
      await interpret(state, line, signal);
    } catch (error) {
      report(`line ${number}: ${describeFailure(error)}`);
      return 1;
    }
    if (state.finished) break;
  }
  return 0;
}
