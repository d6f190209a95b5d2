import type { Command } from "../command.ts";
import { print, toJson } from "../output.ts";
import { printable } from "../printable.ts";

export const doctor: Command = {
  usage: "",
  details: "You need only what your own cables use. No command goes to any instrument.",
  options: { json: { help: "Print JSON" } },
  examples: ["benchwire doctor"],
  async run({ api, flag, signal }) {
    const findings = await api.diagnose({ signal });
    if (flag("json")) return print(toJson(findings));
    for (const { subject, ok, detail, advice } of findings) {
      const lines = [`${subject}: ${detail}`, ...advice ? [advice] : []].join("\n");
      print(`${ok ? "ok " : "!! "} ${printable(lines).replaceAll("\n", "\n    ")}`);
    }
  },
};
