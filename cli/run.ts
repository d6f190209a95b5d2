import process from "node:process";
import { VERSION } from "../mod.ts";
import { checkArgumentCount, readArguments } from "./arguments.ts";
import { BACKEND_OPTIONS, withBackend } from "./backend_options.ts";
import { UsageError } from "./command.ts";
import { COMMANDS } from "./commands.ts";
import { commandHelp, generalHelp } from "./help.ts";
import { describeFailure, print, report } from "./output.ts";

const COMMON_OPTIONS = { ...BACKEND_OPTIONS, help: { help: "Show the help" } };

/** Runs one command line, and gives its exit code. `cancel` stops it as a request to terminate does. */
export async function run(words: readonly string[], cancel?: AbortSignal): Promise<number> {
  const position = words.findIndex((word) => Object.hasOwn(COMMANDS, word));
  try {
    // Only options may stand before the command's name.
    if (position === 0 || (position > 0 && (words[0].startsWith("--") || words[0] === "help"))) {
      const rest = words.filter((_, index) => index !== position);
      return await runCommand(words[position], words[0] === "help" ? ["--help"] : rest, cancel);
    }
    if (["--version", "-V"].includes(words[0])) print(VERSION);
    else if ([undefined, "--help", "-h", "help"].includes(words[0])) print(generalHelp(COMMON_OPTIONS));
    else throw new UsageError(`there is no command ${JSON.stringify(words.find((word) => word[0] !== "-") ?? "")}`);
    return 0;
  } catch (error) {
    report(describeFailure(error));
    if (error instanceof UsageError) report(`See: benchwire ${position < 0 ? "" : `${words[position]} `}--help`);
    return 1;
  }
}

async function runCommand(name: string, words: readonly string[], cancel: AbortSignal | undefined): Promise<number> {
  const command = await COMMANDS[name].load();
  const options = { ...command.options, ...COMMON_OPTIONS };
  const given = readArguments(words, options);
  if (given.flag("help")) {
    print(commandHelp(name, command, options));
    return 0;
  }
  checkArgumentCount(command, given.args);

  // The first signal lets the command close its sessions; a second one ends it outright.
  const stopping = new AbortController();
  const stop = (): void => stopping.abort();
  const signals = command.handlesInterrupt ? ["SIGTERM"] as const : ["SIGTERM", "SIGINT"] as const;
  for (const signal of signals) process.once(signal, stop);
  cancel?.addEventListener("abort", stop);
  try {
    const { signal } = stopping;
    return await withBackend(given, signal, (api) => command.run({ ...given, api, signal })) ?? 0;
  } finally {
    for (const signal of signals) process.off(signal, stop);
  }
}
