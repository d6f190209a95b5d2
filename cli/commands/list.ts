import type { Command } from "../command.ts";
import { columns, print, printable, report, toJson } from "../output.ts";

export const list: Command = {
  usage: "[EXPRESSION]",
  details: "EXPRESSION is a VISA find expression, such as GPIB?*. No serial port is opened and nothing is broadcast.",
  options: { json: { help: "Print JSON" } },
  examples: ["benchwire list", 'benchwire list "GPIB?*{VI_ATTR_GPIB_PRIMARY_ADDR > 20}" --json'],
  async run({ api, args, flag, signal }) {
    const found = await api.Visa.list(args[0], { signal });
    if (flag("json")) return print(toJson(found));
    if (found.length === 0) return report("Nothing was found. `benchwire doctor` says what may be missing.");
    const rows = found.map(({ name, aliases, description }) => [name, description, aliases.join(", ")].map(printable));
    print(columns(rows));
  },
};
