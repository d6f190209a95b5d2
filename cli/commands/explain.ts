import { explain as meaningsOf, IoError, type Meaning } from "../../mod.ts";
import type { Command } from "../command.ts";
import { print, toJson } from "../output.ts";

export const explain: Command = {
  usage: "CODE",
  details: "CODE is a VISA, GPIB, serial or driver code: decimal, hex or a symbol.",
  options: { json: { help: "Print JSON" } },
  examples: ["benchwire explain -1073807339", "benchwire explain 0xBFFF0015", "benchwire explain ENOL"],
  run({ args: [code], flag }) {
    const meanings = meaningsOf(code);
    if (meanings.length === 0) {
      throw new IoError("VI_ERROR_INV_PARAMETER", `${JSON.stringify(code)} is not a known code`);
    }
    print(flag("json") ? toJson(meanings) : meanings.map(describe).join("\n\n"));
    return Promise.resolve();
  },
};

function describe({ symbol, code, family, description, advice }: Meaning): string {
  const hex = family === "visa" ? `, 0x${(code >>> 0).toString(16).toUpperCase().padStart(8, "0")}` : "";
  return [`${symbol} (${code}${hex})`, description, advice].filter(Boolean).join("\n");
}
