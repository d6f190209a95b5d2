// Writes the attribute and error reference from the tables.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { reasonTagOf } from "../drivers/platform/errors/reasons.ts";
import { shown } from "../drivers/platform/errors/quoted.ts";
import { ATTRIBUTE_NAMES, type AttributeName, ATTRIBUTES } from "../drivers/api/visa/attributes/table.ts";
import { describeDomain, fromVisaValue } from "../drivers/api/visa/attributes/values.ts";
import { transportOf } from "../drivers/transports/names.ts";
import { allErrors, type ErrorInfo } from "../wasm/errors.ts";
import { referencePage } from "./instrument_reference.ts";
import { ROOT } from "./tools.ts";

const FAMILIES: Readonly<Record<ErrorInfo["family"], string>> = {
  visa: "VISA",
  driver: "Instrument drivers",
  gpib: "GPIB",
  serial: "Serial ports",
};

const hex = (code: number): string => `0x${(code >>> 0).toString(16).toUpperCase().padStart(8, "0")}`;

function table(head: readonly string[], rows: readonly (readonly string[])[]): string {
  const lines = [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`);
  return `<!-- deno-fmt-ignore -->\n${lines.join("\n")}`;
}

function attributeRow(name: AttributeName): string[] {
  const { visa, domain, initial, readOnly, global, on, help } = ATTRIBUTES[name];
  return [
    `\`${name}\``,
    visa === undefined ? "" : `\`${visa[1]}\` ${hex(visa[0])}`,
    describeDomain(domain),
    initial === undefined ? "" : `\`${shown(fromVisaValue(name, initial))}\``,
    `${readOnly ? "read" : "read, write"}; ${global ? "global" : "local"}`,
    on?.map((kind) => transportOf({ kind }).title).join(", ") ?? "all",
    help,
  ];
}

function errorSection([family, title]: [string, string]): string {
  const rows = allErrors().filter((error) => error.family === family).map(({ code, symbol, description, advice }) => [
    family === "visa" ? `${code} (${hex(code)})` : `${code}`,
    `\`${symbol}\``,
    family === "visa" && code >= 0 ? "" : `\`${reasonTagOf(symbol)}\``,
    `${description} ${advice}`.trim(),
  ]);
  return `## ${title}\n\n${table(["Code", "Symbol", "Reason", "Meaning"], rows)}`;
}

/** The generated pages, by their path from the top of the repository. */
export function referencePages(): Record<string, string> {
  const made = "`deno task reference` writes this page from the table in the source.";
  const head = ["Name", "In VISA", "Values", "Default", "Access", "Resources", "Meaning"];
  return {
    "docs/attributes.md": `# Attributes

Any attribute that can be written is also an option of \`open\`. A local attribute belongs to one session, and a global
one to the resource. [VISA sessions](visa.md#attributes) shows how to use them.

${made}

${table(head, ATTRIBUTE_NAMES.map(attributeRow))}
`,
    "docs/instruments.md": referencePage(),
    "docs/errors.md": `# Errors

\`benchwire explain CODE\` looks one up. [VISA sessions](visa.md#errors) describes \`IoError\`, and
[Effect](effect.md#catching-by-reason) shows how to catch one by its reason. Completion codes and warnings have none.

${made}

${Object.entries(FAMILIES).map(errorSection).join("\n\n")}
`,
  };
}

if (import.meta.main) {
  for (const [path, text] of Object.entries(referencePages())) writeFileSync(join(ROOT, path), text);
}
