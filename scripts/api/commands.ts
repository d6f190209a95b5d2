// The command line as lines of `benchwire COMMAND ARGUMENTS` and `benchwire [COMMAND] --FLAG [VALUE] [(repeats)]`.
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { Option } from "../../cli/command.ts";

/** Lists the commands of the checkout at `root`. */
export async function listCommands(root: string): Promise<string> {
  const load = <Module>(path: string): Promise<Module> => import(pathToFileURL(join(root, path)).href);
  const { COMMANDS } = await load<typeof import("../../cli/commands.ts")>("cli/commands.ts");
  const { BACKEND_OPTIONS } = await load<typeof import("../../cli/backend_options.ts")>("cli/backend_options.ts");
  const flags = (start: string, options: Readonly<Record<string, Option>> = {}): string[] =>
    Object.entries(options).map(([name, { value, repeats }]) =>
      [start, `--${name}`, value, repeats && "(repeats)"].filter(Boolean).join(" ")
    ).sort();
  const lines = flags("benchwire", BACKEND_OPTIONS);
  for (const name of Object.keys(COMMANDS).sort()) {
    const { usage, options } = await COMMANDS[name].load();
    lines.push(`benchwire ${name} ${usage}`.trim(), ...flags(`benchwire ${name}`, options));
  }
  return `${lines.join("\n")}\n`;
}

function parse(listing: string): Map<string, string> {
  const lines = listing.matchAll(/^(benchwire(?: [a-z][\w-]*)?(?: --\S+)?) ?(.*)$/gm);
  return new Map([...lines].map(([, name, rest]) => [name, rest]));
}

function argumentsFit(old: string, now: string): boolean {
  const count = (usage: string): number => usage.split(" ").filter(Boolean).length;
  const least = (usage: string): number => count(usage.replace(/\[.*\]/, ""));
  const most = (usage: string): number => usage.includes("...") ? Infinity : count(usage);
  return least(now) <= least(old) && most(now) >= most(old);
}

/** A value in capitals is a placeholder, which may be renamed. Words between bars are the choices. */
function valueFits(old: string, now: string): boolean {
  if (old.endsWith("(repeats)") && !now.endsWith("(repeats)")) return false;
  const [before, after] = [old, now].map((text) => text.replace(/ ?\(repeats\)$/, ""));
  if (before === "" || after === "") return before === after;
  return !/[a-z]/.test(after) || before.split("|").every((choice) => after.split("|").includes(choice));
}

/** What a command line that was written for the `released` listing would miss in the `current` one. */
export function commandBreaks(released: string, current: string): string[] {
  const now = parse(current);
  return [...parse(released)].flatMap(([name, old]) => {
    // A command's flag may have become one that all commands take.
    const rest = now.get(name) ?? now.get(name.replace(/ \S+ --/, " --"));
    if (rest === undefined) return [`${name} is gone`];
    const fits = name.includes(" --") ? valueFits(old, rest) : argumentsFit(old, rest);
    return fits ? [] : [`${name} took "${old}", and now takes "${rest}"`];
  });
}
