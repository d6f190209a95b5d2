import { Buffer } from "node:buffer";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { loadSettings } from "../../../drivers/transports/settings/mod.ts";
import { promises, Sim } from "../../../mod.ts";
import { failure } from "../../support/expect.ts";

const folder = mkdtempSync(join(tmpdir(), "benchwire-settings-"));
const path = process.env.BENCHWIRE_CONFIG = join(folder, "lab.toml");
const load = (content) => (writeFileSync(path, content), loadSettings());
test.after(() => rmSync(folder, { recursive: true }));

const SAMPLE = `[aliases]
"µmeter" = "gpib::22"

[gpib.0]
adapter = "prologix"
resource = "COM3"

[gpib.1]
adapter = "library"

[serial]
devices = ["/dev/ttyUSB7"]

[libraries]
visa = "./visa.so"
`;

test("every key is read", async () => {
  const { aliases, gpib, serial, libraries } = await load(SAMPLE);
  assert.equal([...aliases], [["µmeter", "GPIB0::22::INSTR"]]);
  assert.equal([gpib.get(0).resource.port, gpib.get(1)], ["COM3", { adapter: "library", board: 1 }]);
  assert.equal([serial, libraries], [{ devices: ["/dev/ttyUSB7"] }, { visa: join(folder, "visa.so") }]);
});

test("it reads the same however an editor saved it", async () => {
  const expected = await load(SAMPLE);
  const utf16 = (text) => Buffer.from(text, "utf16le");
  const variants = [
    `\ufeff${SAMPLE}`,
    SAMPLE.replaceAll("\n", "\r\n"),
    utf16(`\ufeff${SAMPLE.replaceAll("\n", "\r\n")}`),
    utf16(`\ufeff${SAMPLE}`).swap16(),
    utf16(SAMPLE),
    SAMPLE.replaceAll("\n", " \t\n  ").replaceAll('= "', '=  " '),
    SAMPLE.replaceAll(" = ", "\u00a0= "),
  ];
  for (const variant of variants) assert.equal(await load(variant), expected);
  await failure(load(Buffer.from(SAMPLE, "latin1")), "VI_ERROR_FILE_ACCESS", /lab\.toml.*line 2.*UTF-8/);
});

test("a board's adapter is the library unless another is named", async () => {
  assert.equal((await load("[gpib.0]\nboard = 2")).gpib.get(0), { adapter: "library", board: 2 });
});

test("a mistake names the file, the key and what was expected", async () => {
  const mistakes = {
    "[alias]": /"alias" is not a known key; expected aliases, gpib/,
    '[aliases]\ndmm = "GPIB0::99"': /aliases\.dmm: .*primary address/,
    "[aliases]\ndmm = 22": /aliases\.dmm must be text in quotes .*, not 22/,
    '[aliases]\na = "COM1"\nA = "COM2"': /unique/,
    '[gpib.0]\nadapter = "NI"': /gpib\.0\.adapter must be one of "library", .*, not "NI"/,
    '[gpib.0]\nadapter = "ar488"': /gpib\.0\.resource is missing/,
    '[gpib.0]\nadapter = "gateway"\nresource = "COM1"': /gpib\.0\.resource.*gpib0/,
    '[gpib.0]\nadapter = "library"\nport = 1': /"gpib\.0\.port" is not a known key/,
    '[gpib.0]\nadaptor = "ar488"': /"gpib\.0\.adaptor" is not a known key; expected adapter/,
    '[gpib.0]\nresource = "COM1"': /gpib\.0\.adapter is missing/,
    '[gpib]\nadapter = "library"': /\[gpib\.0\]/,
    '[serial]\ndevices = "COM1"': /serial\.devices.*a list/,
    '[libraries]\nvisa = "C:\\tools\\new.dll"': /libraries\.visa.*single quotes/,
    "\n[aliases]\ndmm = GPIB0": /line 3/,
  };
  for (const [content, message] of Object.entries(mistakes)) {
    assert.match((await failure(load(content), "VI_ERROR_INV_SETUP", message)).message, path);
  }
  rmSync(path);
  await failure(loadSettings(), "VI_ERROR_FILE_ACCESS", /BENCHWIRE_CONFIG/);
});

test("an alias opens its resource, in any letter case", async () => {
  await load('[aliases]\nDMM = "GPIB0::22"');
  assert.is((await promises.withLayer(Sim.layer).open("dmm")).name, "GPIB0::22::INSTR");
});

test.run();
