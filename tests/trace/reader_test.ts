import * as fc from "fast-check";
import { Buffer } from "node:buffer";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { OPERATIONS } from "../../drivers/trace/format.ts";
import { parseTrace } from "../../drivers/trace/reader.ts";
import { textsOf } from "../../drivers/trace/writer.ts";
import { failure } from "../support/expect.ts";
import { repoPath } from "../support/paths.ts";
import { newPath, replay, tour } from "./support.ts";

const FIXTURE = repoPath("tests/trace/version_1.jsonl");
const fixture = readFileSync(FIXTURE, "utf8");
const HEADER = '{"format":"benchwire-trace","version":1}\n';
const OPEN = '{"id":1,"on":"ASRL1::INSTR","op":"open","as":"session","result":{"can":[]}}\n';
const parse = (content) => parseTrace(Buffer.from(content), "t.jsonl");
const seeded = { seed: 488, numRuns: 150 };

function saved(content) {
  const path = newPath();
  writeFileSync(path, content);
  return path;
}

test("the version 1 file replays", async () => {
  assert.equal(await replay(FIXTURE, tour), {
    found: ["ASRL1::INSTR", "ASRL2::INSTR", "ASRL3::INSTR"],
    identity: "HEWLETT-PACKARD,34401A,0,11-5-2",
    silence: "VI_ERROR_TMO",
    event: "serviceRequest",
    statusByte: 96,
    frequency: "+1.0000000000000E+03\n",
    polled: 0,
    serial: [0, 0xb5, 10],
    words: [1, 7, 0xfffe, 0xfffe],
  });
});

test("a trace that was saved on Windows reads the same", () => {
  const windows = fixture.replaceAll("\n", "\r\n");
  const wide = (text) => Buffer.from(text, "utf16le");
  const forms = [
    windows,
    `\ufeff${windows}`,
    wide(`\ufeff${windows}`),
    wide(`\ufeff${windows}`).swap16(),
    wide(windows),
  ];
  for (const form of [...forms, fixture.trimEnd(), `${windows}\r\n\x1a`, fixture.replaceAll("\n", "\r")]) {
    assert.equal(parse(form), parse(fixture));
  }
});

test("a trace that is cut off replays up to there, and says so", async () => {
  const at = fixture.indexOf("HEWLETT-PACKARD,34401A,0");
  const line = fixture.slice(0, at).split("\n").length;
  const warnings = [];
  const replaying = replay(saved(fixture.slice(0, at)), tour, { onWarning: (text) => warnings.push(text) });
  await failure(replaying, "VI_ERROR_INV_SETUP", new RegExp(`does read, but .* is cut off at line ${line}$`));
  assert.match(warnings.join(), `is cut off at line ${line}; it is replayed up to there`);
});

test("what is no usable trace is refused, with the line and the cause", () => {
  const after = (line) => `${HEADER}${OPEN}${line}\n{"id":1,"op":"close"}\n`;
  const cases = [
    ["", /is not a trace/],
    ["time,volts\n1,2\n", /is not a trace/],
    ['{"format":"benchwire-trace","version":3}\n{"new":1}', /version 3 .* reads up to 2; update it/],
    ['{"format":"benchwire-trace"}', /no format version/],
    [after('{"id":1,"op":"wri'), /line 3 of t.jsonl is damaged: it is not a JSON object/],
    [`${HEADER}${OPEN.trim()},`, /line 2 .* not a JSON object/],
    [`${HEADER}hello`, /line 2 .* not a JSON object/],
    [after('{"id":1,"op":"toString"}'), /line 3 .* no operation "toString"/],
    [after('{"id":2,"op":"clear"}'), /line 3 .* no earlier line opens the id 2/],
    [after('{"id":1,"op":"poll","result":"16"}'), /line 3 .* poll.result must be a whole number, 0 or more, not "16"/],
    [after('{"id":1,"op":"read","base64":"AA!A"}'), /line 3 .* not valid/],
    [after('{"id":1,"op":"read","data":"Ω"}'), /line 3 .* no byte/],
    [after('{"id":1,"op":"read"}'), /line 3 .* either "data" or "base64"/],
    [after('{"id":1,"op":"read","data":"a","more":true}'), /line 4 .* bytes of line 3/],
    [after('{"id":1,"op":"read","error":{"symbol":"OOPS","detail":""}}'), /line 3 .* no error "OOPS"/],
    [after(OPEN.trim()), /line 3 .* opened twice/],
    [Buffer.from(after('{"id":1,"op":"read","data":"\xb5s"}'), "latin1"), /line 3 .* unknown encoding/],
  ];
  for (const [content, message] of cases) {
    assert.throws(
      () => parse(content),
      (error) => error.symbol === "VI_ERROR_INV_FMT" && message.test(error.message),
      `${message}`,
    );
  }
});

test("any bytes come back as written, and a cut anywhere leaves only whole transfers", () => {
  const repeated = (piece, times) => Buffer.concat(Array(times).fill(piece));
  const block = fc.tuple(fc.uint8Array({ maxLength: 300, size: "max" }), fc.constantFrom(1, 1, 1, 400));
  const transfers = fc.array(block.map(([piece, times]) => repeated(piece, times)), { maxLength: 4 });
  fc.assert(
    fc.property(transfers, fc.nat(), (all, random) => {
      const texts = all.map((data) => [...textsOf({ t: 0, id: 1, op: "write", data })].join(""));
      const body = texts.join("");
      const cut = random % (body.length + 1);
      const endOf = (index) => texts.slice(0, index + 1).join("").length - 1;
      const whole = all.filter((_, index) => endOf(index) <= cut);
      const read = (content) => parse(HEADER + OPEN + content);
      const same = ({ lines }, wanted) =>
        lines.length === wanted.length + 1 && wanted.every((data, index) => data.equals(lines[index + 1].data));
      const partly = read(body.slice(0, cut));
      assert.ok(same(read(body), all) && same(partly, whole) && /^[ -~\n]*$/.test(body));
      assert.is(partly.cutAt !== undefined, cut > endOf(whole.length - 1) + 1);
    }),
    { ...seeded, numRuns: 60 },
  );
});

test("a damaged trace is read or refused, and its replay ends in a result or an IoError", async () => {
  const lines = fixture.trimEnd().split("\n").map((line) => JSON.parse(line));
  const keys = [...new Set(lines.flatMap(Object.keys))];
  const value = fc.oneof(fc.jsonValue({ maxDepth: 1 }), fc.constantFrom(undefined, 1, 2, ...Object.keys(OPERATIONS)));
  const changed = (index, key, to) =>
    lines.map((line, at) => JSON.stringify(at === index ? { ...line, [key]: to } : line));
  const refusal = (error) => assert.is(error.symbol, "VI_ERROR_INV_FMT", error.stack);
  fc.assert(
    fc.property(fc.nat(fixture.length), fc.uint8Array({ maxLength: 4 }), (at, noise) => {
      try {
        parse(Buffer.concat([Buffer.from(fixture.slice(0, at)), noise, Buffer.from(fixture.slice(at + 2))]));
      } catch (error) {
        refusal(error);
      }
    }),
    seeded,
  );
  // All at once, since a few of them have to wait out the replay's patience.
  const samples = fc.sample(fc.tuple(fc.nat(lines.length - 1), fc.constantFrom(...keys), value), seeded);
  await Promise.all(samples.map((sample) =>
    replay(saved(changed(...sample).join("\n")), tour).catch((error) => {
      assert.ok(error.symbol && !(error.cause instanceof Error), `${JSON.stringify(sample)}: ${error.stack}`);
    })
  ));
});

test("the docs describe every operation", () => {
  const page = readFileSync(repoPath("docs/trace.md"), "utf8");
  for (const [op, { fields = {} }] of Object.entries(OPERATIONS)) {
    const row = page.split("\n").find((line) =>
      line.startsWith("|") && line.split("|")[1].includes(`\`${op}\``) && line.split("|").length === 6
    );
    assert.ok(row, op);
    for (const field of Object.keys(fields)) assert.match(row, `\`${field}\``);
  }
});

test.run();
