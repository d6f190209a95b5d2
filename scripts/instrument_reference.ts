// Writes the instrument reference from the drivers' declarations.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type * as Driver from "../drivers/instruments/kit/mod.ts";
import { drivers } from "../drivers/instruments/mod.ts";

const descriptions = Object.values(drivers).map((driver) => driver.describe());
const TEMPLATES = ["identify", "selfTest", "errorQuery", "errorMessage", "revisionQuery"];
const MESSAGES = ["sendMessage", "receiveMessage", "queryMessage"];

const code = (text: unknown): string => `\`${text}\``;
const literal = (value: unknown): string => code(JSON.stringify(value));
const anchor = (title: string): string => title.toLowerCase().replaceAll(" ", "-");

function table(head: readonly string[], rows: readonly (readonly string[])[]): string[] {
  const lines = [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`);
  return rows.length === 0 ? [] : [lines.join("\n")];
}

function settingRow(setting: Driver.SettingDescription): string[] {
  const { name, allowed, channels, dependsOn, help, command } = setting;
  const notes = [
    channels && `channels ${channels[0]} to ${channels.at(-1)}`,
    dependsOn && `narrowed by ${dependsOn.join(", ")}`,
  ];
  const initial = setting.default === undefined ? "" : literal(setting.default);
  return [code(name), [allowed, ...notes].filter(Boolean).join("; "), initial, command ? code(command) : "", help];
}

function argumentText(
  argument: Driver.FunctionDescription["args"][number],
  settings: Driver.SettingDescription[],
): string {
  const { name, optional, allowed, help } = argument;
  const head = code(
    argument.default === undefined ? name + (optional ? "?" : "") : `${name} = ${JSON.stringify(argument.default)}`,
  );
  // An argument that is one of the settings is described there.
  if (settings.some((setting) => setting.name === name && setting.help === help)) return head;
  return `${head}: ${allowed}.${name === "channel" ? "" : ` ${help}`}`;
}

function resultText(result: Driver.Result | undefined): string {
  if (result === undefined) return "";
  if ("unit" in result) {
    const unit = typeof result.unit === "string"
      ? result.unit && `, in ${result.unit}`
      : `, in the unit of ${result.unit.by}`;
    return (result.kind === "reading" ? "a number" : "numbers") + unit;
  }
  if (!("fields" in result)) return result.kind === "waveform" ? "a waveform" : result.help ?? "a value";
  const fields = Object.entries(result.fields).map(([name, unit]) => code(name) + (unit && ` (${unit})`)).join(", ");
  return result.kind === "table" ? `columns ${fields}` : fields;
}

function section({ prefix, title, help, safeState, errors, groups }: Driver.Description): string[] {
  const all = groups.flatMap(({ settings }) => settings);
  const groupParts = ({ title, settings, functions }: Driver.GroupDescription): string[] => [
    `### ${title}`,
    ...table(["Setting", "Values", "After a reset", "Command", "Meaning"], settings.map(settingRow)),
    ...table(
      ["Function", "Arguments", "Gives", "Meaning"],
      functions.filter(({ name }) => ![...TEMPLATES, ...MESSAGES].includes(name)).map((each) => [
        code(each.name),
        each.args.map((argument) => argumentText(argument, all)).join("<br>"),
        resultText(each.returns),
        each.help,
      ]),
    ),
  ];
  return [
    `## ${title}`,
    `${code(`Instruments.${prefix}`)}. ${help}${safeState ? ` Closing ${safeState}.` : ""}`,
    ...groups.flatMap(groupParts),
    ...table(["Error", "Meaning"], errors.map(({ code, message }) => [String(code), message])),
  ];
}

export function referencePage(): string {
  const introduction = `Every driver's settings and functions. [Drivers](drivers.md) shows how to use them, and has the
functions that all drivers share. In the arguments, \`name?\` may be left out, and \`name = 1\` has that default.
\`deno task reference\` writes this page from the drivers' declarations.`;
  const contents = descriptions.map(({ title }) => `- [${title}](#${anchor(title)})`).join("\n");
  const parts = [
    "<!-- deno-fmt-ignore-file -->",
    "# Instruments",
    introduction,
    contents,
    ...descriptions.flatMap(section),
  ];
  return `${parts.join("\n\n")}\n`;
}

if (import.meta.main) writeFileSync(join(import.meta.dirname!, "../docs/instruments.md"), referencePage());
