import process from "node:process";
import { createInterface } from "node:readline";
import { describeFailure, print, report } from "../output.ts";
import { HISTORY_SIZE, loadHistory, remember } from "./history.ts";
import { completions, interpret } from "./interpreter.ts";
import type { ShellState } from "./state.ts";

/** The shell at a terminal. Ctrl-C cancels the call and the lines typed ahead of it, or clears the line. */
export async function runInteractively(shell: ShellState, stop: AbortSignal): Promise<number> {
  let history = loadHistory();
  const terminal = createInterface({
    input: process.stdin,
    output: process.stdout,
    history: [...history],
    historySize: HISTORY_SIZE,
    completer: (line: string, done: (error: null, result: [string[], string]) => void) =>
      void completions(shell, line, history).then((found) => done(null, [found, line])),
  });
  const typed: string[] = [];
  let running: AbortController | undefined;
  let closed = false;
  let wake = (): void => {};

  const interrupt = (): void => {
    typed.length = 0;
    if (running !== undefined) return running.abort();
    terminal.write(null, { ctrl: true, name: "e" });
    terminal.write(null, { ctrl: true, name: "u" });
    print("(exit or Ctrl-D leaves the shell)");
    terminal.prompt();
  };
  const terminate = (): void => {
    typed.length = 0;
    running?.abort();
    terminal.close();
  };
  terminal.on("line", (line) => {
    typed.push(line);
    wake();
  });
  terminal.on("history", (lines) => history = lines);
  terminal.on("close", () => {
    closed = true;
    wake();
  });
  terminal.on("SIGINT", interrupt);
  process.on("SIGINT", interrupt);
  stop.addEventListener("abort", terminate);

  print("Type a command for the instrument, or help.");
  while (!shell.finished && (typed.length > 0 || !closed)) {
    if (typed.length === 0) {
      terminal.setPrompt(`${shell.prompt}> `);
      terminal.prompt(true);
      await new Promise<void>((resolve) => wake = resolve);
    }
    const line = typed.shift() ?? "";
    remember(line);
    running = new AbortController();
    await interpret(shell, line, running.signal).catch((error) => {
      // Pasted lines after a failure would act on a state that their author did not intend.
      const dropped = typed.splice(0).length;
      report(describeFailure(error) + (dropped > 0 ? ` (${dropped} further lines were not run)` : ""));
    });
    running = undefined;
  }
  if (closed) print("");
  process.off("SIGINT", interrupt);
  terminal.close();
  return Number(shell.closeFailed);
}
