import { setTimeout as sleep } from "node:timers/promises";
import { IoError, isIoError, Visa } from "../../mod.ts";
import { parseDuration } from "../arguments.ts";
import { UsageError } from "../command.ts";
import { columns, print } from "../output.ts";
import { printable } from "../printable.ts";
import { attributeValue } from "../session_options.ts";
import { outgoing, showBytes, showReply } from "./messages.ts";
import type { ShellCommand, ShellState } from "./state.ts";

const STATUS_BITS: Readonly<Record<number, string>> = { 0x40: "RQS", 0x20: "ESB", 0x10: "MAV" };

export function wholeNumber(text: string, what: string): number {
  if (!/^\d+$/.test(text)) throw new UsageError(`${what} must be a whole number, not ${JSON.stringify(text)}`);
  return Number(text);
}

function toggle(setting: "hex" | "escapes", help: string): ShellCommand {
  return {
    usage: "[on|off]",
    help,
    run(shell, rest) {
      if (!["", "on", "off"].includes(rest)) throw new UsageError(`${setting} takes on or off`);
      shell[setting] = rest === "" ? !shell[setting] : rest === "on";
      if (rest === "") print(`${setting} is ${shell[setting] ? "on" : "off"}`);
    },
  };
}

async function showAttributes({ current }: ShellState, signal: AbortSignal): Promise<void> {
  const rows: string[][] = [];
  for (const name of Object.keys(Visa.attributes) as Visa.AttributeName[]) {
    await current.getAttribute(name, { signal }).then(
      (value) => rows.push([name, typeof value === "string" ? JSON.stringify(value) : `${value}`]),
      (error) => isIoError(error, "VI_ERROR_NSUP_ATTR") ? undefined : Promise.reject(error),
    );
  }
  print(printable(columns(rows)));
}

/** The commands for VISA sessions. */
export const VISA_COMMANDS: Readonly<Record<string, ShellCommand>> = {
  list: {
    usage: "[EXPRESSION]",
    help: "Show the instruments, numbered",
    async run(shell, rest, signal) {
      const found = await shell.api.Visa.list(rest || undefined, { signal });
      shell.listed = found.map(({ name }) => name);
      const rows = found.map((each, index) => [`${index + 1}`, each.name, each.description, ...each.aliases]);
      print(found.length === 0 ? "Nothing was found." : printable(columns(rows)));
    },
  },
  open: {
    usage: "RESOURCE",
    help: "Open an instrument by name, alias or its number in the list",
    run: (shell, rest, signal) => shell.open((/^\d+$/.test(rest) && shell.listed[Number(rest) - 1]) || rest, signal),
  },
  close: { usage: "", help: "Close it", run: (shell) => shell.close() },
  write: {
    usage: "TEXT",
    help: "Send TEXT and read nothing, even if it is a query or a word of the shell",
    run: (shell, rest, signal) => shell.current.write(outgoing(shell, rest), { signal }),
  },
  query: {
    usage: "TEXT",
    help: "Send TEXT and read the reply, even if it has no question mark",
    run: (shell, rest, signal) => showReply(shell, outgoing(shell, rest), signal),
  },
  read: {
    usage: "[COUNT]",
    help: "Read a reply, or up to COUNT bytes",
    async run(shell, rest, signal) {
      if (rest === "") return await showReply(shell, undefined, signal);
      showBytes(shell, (await shell.current.readBytes(wholeNumber(rest, "COUNT"), { signal })).data);
    },
  },
  attr: {
    usage: "[NAME [VALUE]]",
    help: "Show all attributes, or show or set one",
    async run(shell, rest, signal) {
      const [, name, value] = /^(\w*)\s*=?\s*(.*)$/.exec(rest)!;
      if (rest === "") await showAttributes(shell, signal);
      else if (value === "") print(printable(`${await shell.current.getAttribute(name as "timeout", { signal })}`));
      else await shell.current.setAttributes({ [name]: attributeValue(name, value) }, { signal });
    },
  },
  stb: {
    usage: "",
    help: "Show the status byte",
    async run(shell, _rest, signal) {
      const status = await shell.current.readStb({ signal });
      const bits = [7, 6, 5, 4, 3, 2, 1, 0].filter((bit) => status & 1 << bit);
      const names = bits.map((bit) => STATUS_BITS[1 << bit] ?? `bit${bit}`);
      print([status, `0x${status.toString(16).padStart(2, "0")}`, ...names].join(" "));
    },
  },
  clear: { usage: "", help: "Clear the device", run: (shell, _rest, signal) => shell.current.clear({ signal }) },
  trigger: { usage: "", help: "Trigger it", run: (shell, _rest, signal) => shell.current.assertTrigger({ signal }) },
  sleep: {
    usage: "TIME",
    help: "Wait, such as 500ms or 2s",
    async run(_shell, rest, signal) {
      const time = parseDuration(rest);
      if (!(time < 2 ** 31)) throw new UsageError("sleep needs a time such as 500ms or 2s");
      await sleep(time, undefined, { signal }).catch(() => Promise.reject(new IoError("VI_ERROR_ABORT", "cancelled")));
    },
  },
  hex: toggle("hex", "Show replies as a hex dump, with their terminations"),
  escapes: toggle("escapes", "Read \\n, \\r, \\t and \\xHH in what you send as those characters"),
};
