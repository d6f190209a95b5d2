import type { Command, Option } from "./command.ts";
import { COMMANDS } from "./commands.ts";
import { columns } from "./output.ts";

function optionLines(options: Readonly<Record<string, Option>>): string {
  return columns(Object.entries(options).map(([name, { value = "", help }]) => [`--${name} ${value}`, help]), "  ");
}

export function generalHelp(common: Readonly<Record<string, Option>>): string {
  return `benchwire talks to laboratory instruments.

Usage: benchwire COMMAND [ARGUMENTS] [OPTIONS]

Commands:
${columns(Object.entries(COMMANDS).map(([name, { summary }]) => [name, summary]), "  ")}

Options:
${optionLines({ ...common, version: { help: "Print the version" } })}

Resource names:
${
    columns([
      ["TCPIP::host::5025::SOCKET", "a raw socket"],
      ["TCPIP::host::INSTR", "VXI-11"],
      ["TCPIP::host::hislip0::INSTR", "HiSLIP"],
      ["USB0::0x1AB1::0x04CE::SERIAL::INSTR", "USB"],
      ["GPIB0::22::INSTR", "GPIB"],
      ["COM3, /dev/ttyUSB0, ASRL1::INSTR", "a serial port"],
    ], "  ")
  }

No instrument at hand? Try: benchwire query --sim GPIB0::22::INSTR "*IDN?"
For more on one command: benchwire COMMAND --help`;
}

export function commandHelp(name: string, command: Command, options: Readonly<Record<string, Option>>): string {
  return [
    `${COMMANDS[name].summary}.`,
    ["Usage: benchwire", name, command.usage, "[OPTIONS]"].filter(Boolean).join(" "),
    command.details,
    `Options:\n${optionLines(options)}`,
    command.examples && `Examples:\n${command.examples.map((line) => `  ${line}`).join("\n")}`,
  ].filter(Boolean).join("\n\n");
}
