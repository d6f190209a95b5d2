import { readFileSync } from "node:fs";
import * as fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { History } from "../../../cli/panel/page/history.ts";
import { engineering, formatQuantity, parseQuantity, titleOf } from "../../../cli/panel/page/notation.ts";
import { columnsAsCsv, columnsOf } from "../../../cli/panel/page/series.ts";
import { parseValue } from "../../../cli/panel/page/values.ts";
import { decodeAnswer } from "../../../cli/panel/protocol.ts";
import { encodeAnswer } from "../../../cli/panel/server/page_connection.ts";
import { bundlePage, PAGE_SCRIPT } from "../../../scripts/build_panel.ts";

test("the committed script is what the page's modules build", async () => {
  assert.ok(readFileSync(PAGE_SCRIPT, "utf8") === await bundlePage(), "it is stale: run `deno task panel`");
});

test("numbers are shown in engineering notation", () => {
  const cases = [
    [1500, "Hz", "1.5 kHz"],
    [2e7, "Hz", "20 MHz"],
    [-0.000105, "A", "-105 µA"],
    [0, "V", "0 V"],
    [0.5, "%", "0.5 %"],
    [-0.25, "°", "-0.25°"],
    [50000, "", "50000"],
    [1e-20, "A", "1e-20 A"],
    [-Infinity, "V", "-Overload"],
    [NaN, "V", "No value"],
  ];
  for (const [value, unit, text] of cases) assert.is(formatQuantity(value, unit), text);
  assert.equal(engineering(0.99999996, "V", 7), { number: "1.000000", unit: "V" });
  assert.equal(engineering(0.1, "V", 5), { number: "100.00", unit: "mV" });
});

test("a value that is shown reads back as exactly the same number", () => {
  const values = fc.oneof(fc.double({ noNaN: true, noDefaultInfinity: true }), fc.nat().map((whole) => whole / 7e4));
  const units = fc.constantFrom("V", "Hz", "s", "Ω", "V/div", "%", "°", "dB", "m", "");
  const property = fc.property(
    values,
    units,
    (value, unit) => parseQuantity(formatQuantity(value, unit), unit) === value,
  );
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

test("typed values take prefixes, and doubtful ones are refused", () => {
  for (const [text, value] of [["1.1k", 1100], ["2 khz", 2000], ["3M", 3e6], ["3 mHz", 0.003], ["4.7u", 4.7e-6]]) {
    assert.is(parseQuantity(text, "Hz"), value, text);
  }
  for (const text of ["", "1,5", "1 000", "5 mhz", "5 MHZ", "5 V", "1k5", "0x10", "1e999", "Infinity", "1e", "--1"]) {
    assert.is(parseQuantity(text, "Hz"), undefined, text);
  }
  assert.equal(parseValue({ kind: "number", choices: ["highImpedance"] }, "High impedance"), {
    value: "highImpedance",
  });
  assert.equal(parseValue({ kind: "list" }, "1, -2m\n3"), { value: [1, -0.002, 3] });
  assert.match(parseValue({ kind: "list" }, "1 x").problem, /item 2/);
});

test("names become labels", () => {
  const names = ["acDcVoltage", "overVoltageLevel", "aMinusB", "current100M", "dBm"];
  assert.equal(names.map(titleOf), ["AC DC voltage", "Over voltage level", "A minus B", "Current 100M", "dBm"]);
});

test("the strip chart's CSV keeps each unit apart, marks gaps and holds no formula", () => {
  const history = new History();
  history.add(1000, [{ title: "DC voltage", unit: "V", value: -1.5e-7 }]);
  history.add(2000, [], '=1+1, "late"');
  history.add(3001, [{ title: "@Resistance", unit: "Ω", value: -Infinity }]);
  assert.equal(history.asCsv().join("").split("\r\n"), [
    "\uFEFFtime,DC voltage (V),'@Resistance (Ω),note",
    "1970-01-01T00:00:01.000Z,-1.5e-7,,",
    `1970-01-01T00:00:02.000Z,,,"'=1+1, ""late"""`,
    "1970-01-01T00:00:03.001Z,,'-Infinity,",
    "",
  ]);
  const [times, ohms] = history.recent(1.5, [{ title: "@Resistance", unit: "Ω" }]);
  assert.equal([times.values, ohms.values], [[2, 3.001], [null, -Infinity]]);
});

test("a waveform survives the way to the page and into CSV", () => {
  const values = Float64Array.from({ length: 25_001 }, (_, index) => index === 2 ? NaN : index / 3).subarray(1);
  const sent = { value: { values, unit: "V", x: { start: -1, step: 0.5, unit: "s" } } };
  const columns = columnsOf(
    { returns: { kind: "waveform" } },
    decodeAnswer(encodeAnswer({ id: 1, value: sent })).value,
  );
  const lines = columnsAsCsv(columns).join("").trim().split("\r\n");
  assert.equal(lines.slice(0, 3), ["Time (s),Waveform (V)", `-1,${1 / 3}`, "-0.5,NaN"]);
  assert.equal([lines.length, lines.at(-1)], [25_001, `12498.5,${25_000 / 3}`]);
});

test.run();
