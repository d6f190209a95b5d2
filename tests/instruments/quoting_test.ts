import { test } from "uvu";
import * as assert from "uvu/assert";
import { Driver, promises } from "../../mod.ts";
import { eventually, failure } from "../support/expect.ts";
import { scriptedSocket } from "../support/scripted.ts";

const help = "Help.";
const text = (command) => Driver.text({ command, help });
const LABEL = `;:OUTP ON;:DISP:TEXT "it's`;

test("a label stays text however a driver's template quotes it", async () => {
  const driver = Driver.make({
    prefix: "acme",
    title: "Acme",
    help,
    identities: ["ACME"],
    configure: { double: text('A "{value}"'), single: text("B '{value}'"), open: text('C "{value}'), plain: text("D") },
    action: { say: Driver.action({ command: 'E "run {a}",{a}', args: { a: Driver.text({ help }) }, help }) },
  });
  const server = await scriptedSocket((line) => ({ "*IDN?": "ACME,1,2,3\n", "SYST:ERR?": '0,"No error"\n' })[line]);
  const sent = () => server.seen.lines.filter((line) => /^[A-E] /.test(line));
  const instrument = await promises.from(driver).open(server.name, { timeout: 20_000 });
  try {
    for (const name of ["double", "single", "plain"]) await instrument.set(name, LABEL);
    await failure(instrument.set("open", LABEL), "VI_ERROR_INV_PARAMETER", /quotation mark open/);
    await instrument.say({ a: '";X' });
    await eventually(() => sent().length === 4);
    assert.equal(sent(), [
      `A ";:OUTP ON;:DISP:TEXT ""it's"`,
      `B ';:OUTP ON;:DISP:TEXT "it''s'`,
      `D ";:OUTP ON;:DISP:TEXT ""it's"`,
      `E "run "";X",""";X"`,
    ]);
  } finally {
    await instrument.close();
    await server.close();
  }
});

test.run();
