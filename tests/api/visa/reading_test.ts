import * as fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Visa } from "../../../mod.ts";
import { bytes, failure, text } from "../../support/expect.ts";
import { apiWithLink, packetLink } from "../../support/wires.ts";

const SETTINGS = { seed: 488, numRuns: 150 };
const open = (link, options, name = "GPIB0::1") => apiWithLink(() => link).open(name, options);

function split(whole, sizes) {
  const packets = [];
  for (let start = 0, index = 0; start < whole.length; index++) {
    packets.push(whole.slice(start, start += sizes[index % sizes.length]));
  }
  return packets;
}

const sizes = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 });
const binary = fc.array(fc.constantFrom("\n", "\r", "#", ",", '"', "\0", "\xff", "1"), { maxLength: 30 }).map((list) =>
  list.join("")
);
const finite = fc.double({ noNaN: true, min: -1e30, max: 1e30 }).map((value) => value + 0);
const message = fc.oneof(
  fc.stringMatching(/^[a-z#, ]{0,20}$/).map((line) => ({
    wire: line,
    read: (session) => session.read(),
    expected: line,
  })),
  fc.array(finite, { maxLength: 6 }).map((list) => ({
    wire: list.join(","),
    read: async (session) => [...await session.readNumbers()],
    expected: list,
  })),
  binary.map((data) => ({
    wire: `#${String(data.length).length}${data.length}${data}`,
    read: async (session) => text(await session.readBlock()),
    expected: data,
  })),
);

test("the way a stream is split never changes the result", () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(message),
      sizes,
      fc.constantFrom("\n", "\r\n", "\r\n> ", ";;!"),
      async (given, cuts, ending) => {
        // An empty line may be dropped as an extra line end.
        const messages = given.filter(({ wire }) => wire !== "");
        const whole = messages.map(({ wire }) => wire + ending).join("");
        const session = await open(packetLink(split(whole, cuts)), { readTermination: ending });
        for (const { read, expected } of messages) assert.equal(await read(session), expected);
      },
    ),
    SETTINGS,
  ));

test("nor does it where END closes each message", () =>
  fc.assert(
    fc.asyncProperty(fc.array(message), sizes, fc.constantFrom("\n", "\r\n"), async (messages, cuts, ending) => {
      const packets = messages.flatMap(({ wire }) =>
        split(wire + ending, cuts).map((packet, index, all) => [packet, index === all.length - 1])
      );
      const session = await open(packetLink(packets, true));
      for (const { read, expected } of messages) assert.equal(await read(session), expected);
    }),
    SETTINGS,
  ));

test("numbers survive the way out", () =>
  fc.assert(
    fc.property(
      fc.double({ noNaN: true, noDefaultInfinity: true }),
      (value) => Number(Visa.command`${value}`) === value,
    ),
    SETTINGS,
  ));

test("a value in a command cannot start another", () => {
  assert.is(Visa.command`DISP:TEXT ${'a";*RST'};VOLT ${2e-7};OUTP ${true}`, 'DISP:TEXT "a"";*RST";VOLT 2E-7;OUTP 1');
  assert.throws(() => Visa.command`DISP:TEXT ${"a\n*RST"}`, /control characters/);
  assert.equal(["A?", 'DISP "why?"', "A;B? 1", "DATA #13a?b"].map(Visa.isQuery), [true, false, true, false]);
});

test("with END, text runs past LF, and a termination goes down to the transport only if it is set", async () => {
  const link = packetLink(["one\n", ["two\r\n", true], "+1.0E+00\r\n"], true);
  const session = await open(link);
  assert.is(await session.read(), "one\ntwo");
  await failure(session.read({ timeout: 10 }), "VI_ERROR_TMO", /set readTermination/);
  assert.ok(link.requests.every(({ termination }) => termination === undefined));
  await session.setAttribute("readTermination", "\n");
  assert.is(await session.read(), "+1.0E+00");
  await failure(session.read({ timeout: 0 }), "VI_ERROR_TMO");
  assert.is(link.requests.at(-1).termination, 10);
});

test("VISA Read stops at the count, the termination character or END, and says which", async () => {
  const link = packetLink([["ab\ncd;ef\n", true], ["gh", true], ["ij", true], ["kl", true], "mn"], true);
  const session = await open(link);
  const read = (count) => session.readBytes(count).then(({ data, reason }) => [text(data), reason]);
  assert.equal(await read(0), ["", "count"]);
  assert.equal(await read(4), ["ab\nc", "count"]);
  assert.equal(link.requests, [{ room: 4, termination: undefined }]);
  await session.setAttributes({ terminationCharacter: 0x3b, terminationCharacterEnable: true });
  assert.equal(await read(100), ["d;", "termination"]);
  assert.equal(await read(100), ["ef\n", "end"]);
  assert.equal(await read(2), ["gh", "end"]);
  await session.setAttribute("suppressEndEnable", true);
  assert.equal(await read(4), ["ijkl", "count"]);
  const error = await failure(session.readBytes(5, { timeout: 10 }), "VI_ERROR_TMO");
  assert.equal([text(error.partial), error.count], ["mn", 2]);
  await failure(session.readBytes(-1), "VI_ERROR_INV_PARAMETER");
});

test("VISA Write adds nothing, and sends END unless told not to", async () => {
  const link = packetLink([], true);
  const session = await open(link);
  await session.writeBytes(bytes("A"));
  await session.setAttributes({ sendEndEnable: false, writeTermination: "\r\n" });
  await session.write("B");
  assert.equal(link.written, [["A", true], ["B\r\n", false]]);
});

test("End In and End Out mark the end on a serial line", async () => {
  const link = packetLink(["a\nb\xe3d\ne"]);
  const session = await open(link, {}, "ASRL1");
  assert.is(text((await session.readBytes(9)).data), "a\n");
  await session.setAttributes({ endIn: "lastBit", endOut: "lastBit" });
  assert.equal(await session.readBytes(9), { data: bytes("b\xe3"), count: 2, reason: "end" });
  await session.writeBytes(bytes("\xe1b"));
  await session.setAttributes({ endIn: "none", endOut: "terminationCharacter" });
  assert.is(text((await session.readBytes(3)).data), "d\ne");
  await session.writeBytes(bytes("c"));
  assert.equal(link.written.map(([data]) => data), ["a\xe2", "c\n"]);
});

test("END within a block is an error, and #0 runs to END", async () => {
  const session = await open(packetLink([["#15ab", true], "#0a\n", ["b\n", true], ["#2", true], ["ok", true]], true));
  assert.is(
    text((await failure(session.readBlock(), "INSTR_ERROR_BAD_RESPONSE", /2 of the block's 5/)).partial),
    "#15ab",
  );
  assert.is(text(await session.readBlock()), "a\nb");
  await failure(session.readBlock(), "INSTR_ERROR_BAD_RESPONSE");
  assert.is(await session.read(), "ok");
});

test("a long number list that stalls goes on where it stopped, and is never taken for text", async () => {
  let stalled = true;
  const link = packetLink(["1.5,".repeat(400_000)]);
  const rest = packetLink(["7\n"]);
  const session = await open({ ...link, read: (...given) => (stalled ? link : rest).read(...given) });
  await failure(session.readNumbers({ timeout: 1000 }), "VI_ERROR_TMO");
  await failure(session.read(), "VI_ERROR_IO", /readNumbers/);
  stalled = false;
  const numbers = await session.readNumbers();
  assert.equal([numbers.length, numbers[0], numbers.at(-1)], [400_001, 1.5, 7]);
});

test("an endless reply that never waits still ends at the deadline or the limit", async () => {
  const endless = packetLink([], false, {
    read: (into) => Promise.resolve({ count: into.fill(0x31).subarray(0, 64).length, end: false }),
  });
  const session = await open(endless, { maxMessageSize: 2 ** 32 });
  await failure(session.readBytes(2 ** 31, { timeout: 30 }), "VI_ERROR_TMO");
  await session.setAttribute("maxMessageSize", 1000);
  await failure(session.read(), "VI_ERROR_ALLOC");
  await failure(session.query("A?", { timeout: 30 }), "VI_ERROR_TMO", /nothing was sent/);
});

test("a message may be exactly as long as the limit", async () => {
  const session = await open(packetLink(["1234\n#14abcd\n12345\n"]), { maxMessageSize: 4 });
  assert.is(await session.read(), "1234");
  assert.is(text(await session.readBlock()), "abcd");
  await failure(session.read(), "VI_ERROR_ALLOC");
});

test("on a serial line, two replies after a recovery are refused, not guessed at", async () => {
  let link = packetLink([]);
  const write = (data) => Promise.resolve(text(data) === "*IDN?\n" && (link = packetLink(["1\n", "ACME\n"])));
  const session = await open({ ...link, write, read: (...given) => link.read(...given) }, { quietTime: 20 }, "ASRL1");
  await failure(session.query("*OPC?", { timeout: 5 }), "VI_ERROR_TMO");
  await failure(session.query("*IDN?"), "VI_ERROR_IO", /two replies/);
});

test("the late rest of a reply with several blocks is not taken for the next answer", async () => {
  let link = packetLink([]);
  const write = (data) => Promise.resolve(void (link = packetLink([text(data) === "N?\n" ? ",#12cd\n" : "#12ab"])));
  const session = await open({ ...link, write, read: (...given) => link.read(...given) });
  await session.queryBlock("B?");
  await failure(session.query("N?"), "INSTR_ERROR_BAD_RESPONSE", /queryBlocks/);
});

test.run();
