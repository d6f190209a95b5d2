import * as fc from "fast-check";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { Visa } from "../../../mod.ts";
import { bytes, failure, text } from "../../support/expect.ts";
import { apiWithLink, packetLink, WIRES, withInstrument } from "../../support/wires.ts";

const BAD = "INSTR_ERROR_BAD_RESPONSE";
const BITMAP = "BM\x22\0\0\0\0\0\0\0\x1a\0\0\0#14\xff\xfe\n\x01\x02\x03" + "\x7f".repeat(11);
const POINTS = "#9000000004\0\x01\0\x02\0\x03\0\x04\n\n";

/** A session whose instrument answers each question with these packets, and with END on the last if `hasEnd`. */
function answering(packets, hasEnd, options = {}) {
  let link = packetLink([]);
  const marked = packets.map((packet, index) => [packet, hasEnd && index === packets.length - 1]);
  const write = () => Promise.resolve(void (link = packetLink(marked)));
  const made = { ...link, hasEnd, write, read: (...given) => link.read(...given) };
  return apiWithLink(() => made).open("GPIB0::1", { quietTime: 16, timeout: 20_000, ...options });
}

const cuts = (reply) => [
  [reply],
  [...reply],
  ...Array.from({ length: reply.length - 1 }, (_, index) => [reply.slice(0, index + 1), reply.slice(index + 1)]),
];

for (const hasEnd of [false, true]) {
  const test = suite(`data on a link ${hasEnd ? "with" : "without"} END`);
  const ask = async (method, reply, options, attributes) =>
    (await answering([reply].flat(), hasEnd, attributes))[method]("A?", options);
  const numbers = async (reply, options) => [...await ask("queryNumbers", reply, options)];

  test("a length that counts points is refused wherever the reply is cut, and read with either option", async () => {
    for (const rest of ["\0\x03\0\x04", "\0\0\0\0", "\n\x01\x02\x03", ",\x03\0\x04", ";;;;", ",\0\0\0", "WXYZ"]) {
      for (const packets of cuts(`#9000000004\0\x01\0\x02${rest}\n\n`)) {
        await failure(ask("queryBlock", packets, { type: "i16" }), BAD, /count or lengthIn: "elements"/);
      }
      for (const cure of [{ count: 4 }, { lengthIn: "elements" }]) {
        const values = await ask("queryBlock", `#9000000004\0\x01\0\x02${rest}\n\n`, { type: "i16", ...cure });
        const last = new DataView(bytes(rest).buffer);
        assert.equal([...values], [1, 2, last.getInt16(0), last.getInt16(2)]);
      }
    }
    await failure(ask("queryBlocks", POINTS, { type: "i16" }), BAD, /lengthIn/);
    await failure(ask("queryBlock", `#510000${"\0".repeat(20_000)}\n`, { type: "i16" }), BAD, /lengthIn/);
  });

  test("a count must agree with the header, and with the data", async () => {
    assert.is((await ask("queryBlock", "#14abcd\n", { type: "i16", count: 2 })).length, 2);
    await failure(ask("queryBlock", "#14abcd\n", { type: "i16", count: 3 }), BAD, /announces 4 bytes.*count/);
    await failure(ask("queryBlock", "#14abcd\n", { count: 2 }), BAD, /announces 4 bytes.*count/);
    await failure(ask("queryBlock", "#12ab\r\n", { type: "i16", count: 2 }, {}), BAD, /count is in elements/);
    await failure(ask("queryBlock", "#0abcd\n", { count: 2 }), BAD, /correct count/);
    await failure(ask("queryBlock", "abcd\n", { count: 2, header: "none" }), BAD, /terminated: false/);
    const session = await answering(["#12abcd\n"], hasEnd);
    assert.is(text(await session.queryBlock("A?", { terminated: false })), "ab");
    assert.is(text(await session.readBlock({ count: 2, header: "none" })), "cd");
  });

  test("readBlock can take bare data piece by piece", async () => {
    const session = await answering(["abcd\n"], hasEnd);
    await session.write("A?");
    const piece = async () => text(await session.readBlock({ header: "none", count: 2 }));
    assert.equal([await piece(), await piece()], ["ab", "cd"]);
  });

  test("padding and extra line ends after a block are dropped", async () => {
    for (const end of ["\n", "\n\n", "\r\n\r\n", "\n\0\0\0", "\0\0\0\n", "\0\n", " \n"]) {
      for (const packets of cuts(`#14\0\n\0\0${end}`)) {
        assert.equal([...await ask("queryBlock", packets, { type: "i16" })], [10, 0]);
      }
    }
  });

  test("text and blocks that follow a block stay for the next read", async () => {
    for (const rest of [";1.5", ",OK", ';"25 \xb0C"']) {
      for (const packets of cuts(`#14abcd${rest}\n`)) {
        const session = await answering(packets, hasEnd);
        assert.is((await session.queryBlock("A?", { type: "i16" })).length, 2);
        assert.is(await session.read(), rest);
      }
    }
    for (const between of [",", ";:CURV ", ""]) {
      for (const packets of cuts(`#12\0\x01${between}#12\0\x02\n`)) {
        assert.equal((await ask("queryBlocks", packets, { type: "i16" })).map(({ data }) => data[0]), [1, 2]);
      }
    }
  });

  test("bare data is taken neither for a block nor for text", async () => {
    await failure(ask("queryBlock", BITMAP), BAD, /header: "none"/);
    const others = ["\x89PNG\r\n\x1a\n", "BM\n\x01\0\0\0\0\0\0", "#14\x01\x02\x03\x04\n", "?\x80\0\0\n"];
    for (const reply of [BITMAP, ...others]) await failure(ask("query", reply), BAD, /queryBlock.*header: "none"/);
    if (hasEnd) assert.is(await ask("query", "#14a\nbc\n"), "#14a\nbc");
    else await failure(ask("query", "#14a\nbc\n"), BAD, /part of a block/);
    await failure(ask("queryNumbers", "#14\x01\x02\x03\x04\n"), BAD, /queryBlock/);
    assert.is(text(await ask("queryBlock", BITMAP, { header: "none", silence: 10, terminated: false })), BITMAP);
    assert.is(await ask("query", "a\0b\0\n", { raw: true }), "a\0b\0");
  });

  test("text may have accents, tabs, escape sequences and frames", async () => {
    const replies = ["5 \xb5s\t25 \xb0C", "\x1b[1mOK\x1b[0m", "\x02ok\x03", "\x06", "#336699", "#14text", "BMW", "#0"];
    for (const reply of replies) assert.is(await ask("query", `${reply}\n`), reply);
  });

  test("padding after text and numbers is dropped", async () => {
    for (const reply of ["1.25\n\0\0\0", "1.25\0\0\n", "1.25\r\n\r\n", "1.25\0\r\n\0"]) {
      assert.is(await ask("query", reply), "1.25");
      assert.is(await ask("queryNumber", reply), 1.25);
      assert.is(await ask("queryNumber", reply, {}, { readTermination: "\n" }), 1.25);
    }
    assert.is((await numbers(["1.5,".repeat(300_000) + "2\0\0\0\0\0\0", "\0\n"])).length, 300_001);
  });

  test("a length of 23 digits is refused at once", async () => {
    await failure(ask("queryBlock", `#(${"1".repeat(23)})`), BAD, /21 digits/);
  });

  test("numbers may come in a block, whose length must be right", async () => {
    const list = "+1.50E-03,+2.50E-03";
    for (const reply of [`#219${list}\n`, `#220${list}\n`, `#0${list}\n`, `#9000000020${list},\n`]) {
      for (const packets of cuts(reply)) assert.equal(await numbers(packets), [1.5e-3, 2.5e-3]);
    }
    assert.equal(await numbers("#131\n2\n"), [1, 2]);
    assert.equal(await numbers("#B101,#HFF\n"), [5, 255]);
    for (const header of ["#218", "#19"]) await failure(numbers(`${header}${list}\n`), BAD, /follows the block/);
  });

  test("a header or a unit is refused by the name of the option that reads it", async () => {
    for (
      const [reply, options, expected] of [
        ["500mV", { unit: "V" }, [0.5]],
        ["V1 5.000", { header: true }, [5]],
        ["V1 5.000", { header: "V1" }, [5]],
        [":CURV 1,2,3", { header: true }, [1, 2, 3]],
        ["C1:PAVA PKPK,1.2E+00V", { header: true, unit: "V" }, [1.2]],
        ["C1:PAVA PKPK,1.2E+00V", { header: "C1:PAVA PKPK", unit: "V" }, [1.2]],
        ["NDCV+1.23456E+0", { header: true }, [1.23456]],
        ["NDCV+1.5E+0,NDCV-2.5E-1", { header: "NDCV" }, [1.5, -0.25]],
        [":VOLT 1;:CURR 2", { header: true }, [1, 2]],
        ["T=21.5 \xb0C", { header: true, unit: "°C" }, [21.5]],
        ["1mHz,1MHz,1MHZ,1.1 kHz,2E3\xb5Hz,9.9E37Hz", { unit: "Hz" }, [1e-3, 1e6, 1e6, 1100, 2e-3, Infinity]],
        ["5m,5mm,5km", { unit: "m" }, [5, 0.005, 5000]],
        ["500mV", { unit: "mV" }, [500]],
        ["CH1 1 V 2 mV", { header: true, unit: "V", separator: " " }, [1, 0.002]],
      ]
    ) {
      const { message } = await failure(numbers(`${reply}\n`), BAD);
      if (!options.separator) { for (const name in options) assert.match(message, `pass ${name}:`); }
      assert.equal(await numbers(`${reply}\n`, options), expected);
    }
  });

  test("a wrong or doubtful header or unit is an error", async () => {
    for (
      const [reply, options, message] of [
        ["500mA", { unit: "V" }, /not in the unit/],
        ["500m", { unit: "V" }, /not in the unit/],
        ["5MHz", { unit: "mHz" }, /not in the unit/],
        ["500MV", { unit: "V" }, /milli or mega/],
        ["5mhz", { unit: "Hz" }, /milli or mega/],
        ["ODCV+9.9E+9", { header: "NDCV" }, /not the header/],
        ["OVLD,4", { header: true }, /OVLD/],
        [":CURV OVLD,2,3", { header: true }, /OVLD/],
        ["DCV1E+3", { header: true }, /pass header: the text/],
        ["C1:PAVA PKPK,****", { header: true, unit: "V" }, /not a number/],
      ]
    ) await failure(numbers(`${reply}\n`, options), BAD, message);
    await failure(numbers("1\n", { unit: true }), "VI_ERROR_INV_PARAMETER", /unit/);
  });

  test.run();
}

const test = suite("data");

for (const [title, wire] of Object.entries(WIRES)) {
  test(`refused data does not reach the next query on a ${title}`, () =>
    withInstrument(wire, { "P?": POINTS, "SCDP": BITMAP, "N?": "next\n" }, {}, async (session) => {
      await failure(session.queryBlock("P?", { type: "i16" }), BAD, /lengthIn/);
      assert.is(await session.query("N?"), "next");
      await failure(session.query("SCDP"), BAD, /binary/);
      assert.is(await session.query("N?"), "next");
      assert.equal([...await session.queryBlock("P?", { type: "i16", count: 4 })], [1, 2, 3, 4]);
      assert.is(await session.query("N?"), "next");
    }));
}

test("binary data with no line end says so when it times out", async () => {
  const session = await answering(["\xff\xd8\xff\xe0\0\x10JFIF"], false);
  await failure(session.query("A?", { timeout: 300 }), "VI_ERROR_TMO", /binary data.*queryBlock/);
});

test("the option prompt ends a block too", () =>
  withInstrument(WIRES.socket, { "B?": "#12ab\r\nG1> ", "N?": "next\r\nG1> " }, { prompt: "G1> " }, async (session) => {
    for (let round = 0; round < 2; round++) {
      assert.is(text(await session.queryBlock("B?", { type: "u8" })), "ab");
      assert.is(await session.query("N?"), "next");
    }
  }));

test("a prompt after a block is taken with it", async () => {
  for (const packets of cuts("#12ab\r\nG1> ")) {
    const session = await answering(packets, false, { readTermination: "G1> " });
    assert.is(text(await session.queryBlock("A?")), "ab");
    await failure(session.readBytes(1, { timeout: 0 }), "VI_ERROR_TMO");
  }
});

test("a session waits only once for a termination that never comes", async () => {
  const link = packetLink([]);
  let reply;
  const write = () => Promise.resolve(void (reply = packetLink(["#12ab"])));
  const session = await apiWithLink(() => ({ ...link, write, read: (...given) => reply.read(...given) }))
    .open("GPIB0::1", { quietTime: 10, recover: false });
  await session.queryBlock("A?");
  assert.ok(reply.requests.length > 1);
  await session.queryBlock("A?");
  assert.is(reply.requests.length, 1);
});

test("a label stays one string however the template quotes it", () => {
  const label = fc.array(fc.constantFrom('"', "'", ";", ":OUTP ON", " ", "#11", "{value}")).map((all) => all.join(""));
  // IEEE 488.2, 7.7.5: a string ends at its own quotation mark, unless that is doubled.
  const onlyString = (command) => {
    const [, mark, inner] = /^T (")((?:[^"]|"")*)"$/.exec(command) ?? /^T (')((?:[^']|'')*)'$/.exec(command);
    return inner.replaceAll(mark + mark, mark);
  };
  fc.assert(
    fc.property(label, label, (a, b) => {
      assert.is(onlyString(Visa.command`T ${a}`), a);
      assert.is(onlyString(Visa.command`T "${a}"`), a);
      assert.is(onlyString(Visa.command`T '${a}'`), a);
      assert.is(onlyString(Visa.command`T "it's ""${a}${b}"" ${1}"`), `it's "${a}${b}" 1`);
    }),
    { seed: 488 },
  );
  const evil = ";:OUTP ON;:DISP:TEXT ";
  assert.is(Visa.command`DISP:TEXT "${evil}"`, `DISP:TEXT "${evil}"`);
  assert.throws(() => Visa.command`T "${evil}`, /quotation mark open/);
  assert.throws(() => Visa.command`T ${evil}'`, /quotation mark open/);
  assert.throws(() => Visa.command`T "${evil}\nU "`, /quotation mark open/);
  assert.throws(() => Visa.command`T #1${3}${evil}`, /writeBlock/);
  assert.throws(() => Visa.command`T "C:\users\\${evil}"`, /backslashes/);
  assert.is(Visa.command`WIDTH ${3}"`, 'WIDTH 3"');
});

test.run();
