import * as assert from "uvu/assert";

/**
 * What the package and the executable must also run, each in an empty folder with the simulator on. A row has `args`
 * and what it `prints`, and may have `input` and `files`. A command that runs until Ctrl-C has `meanwhile`, which gets the match.
 */
export const COMMAND_CASES = [
  {
    args: ["query", "meter", "*IDN?"],
    files: { "benchwire.toml": '[aliases]\nmeter = "GPIB0::22::INSTR"' },
    prints: /34401A/,
  },
  {
    args: ["query", "GPIB0::22::INSTR", "SAMP:COUN 3;:READ?", "--numbers", "--json"],
    prints: /^\[[-\d.e]+(,[-\d.e]+){2}\]/,
  },
  {
    args: ["log", "GPIB0::10::INSTR", "FREQ?", "--every", "20ms", "--count", "2"],
    prints: /(,\+1\.0+E\+03,[^]*){2}/,
  },
  { args: ["shell", "GPIB0::22::INSTR"], input: "*IDN?\n", prints: /34401A/ },
  { args: ["new-driver", "acme100"], prints: /Wrote acme100\.ts and acme100_test\.ts/ },
  {
    args: ["serve", "GPIB0::22::INSTR", "--socket", "0", "--hislip", "0", "--vxi11", "0", "--for", "100ms"],
    prints: /hislip0/,
  },
  { args: ["panel"], prints: /(http:\S+)\n/, meanwhile: fetchPage },
];

async function fetchPage([, address]) {
  const files = { "": "<title>benchwire", "page.js": "document", "uplot.js": "uPlot", "page.css": ".uplot" };
  for (const [name, part] of Object.entries(files)) assert.match(await (await fetch(address + name)).text(), part);
}
