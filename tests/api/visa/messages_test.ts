import { suite } from "uvu";
import * as assert from "uvu/assert";
import { bytes, eventually, failure, sleep, text } from "../../support/expect.ts";
import { WIRES, withInstrument } from "../../support/wires.ts";

const DATA = "\x01\x02\x03\x04";
const inPieces = async (send, ...pieces) => {
  for (const piece of pieces) await sleep(15).then(() => send(piece));
};

/** Answers each connection in order, as an instrument does, so that a late reply comes ahead of the next one. */
const lastReplies = new WeakMap();
function slowly(line, { socket }) {
  const reply = Promise.resolve(lastReplies.get(socket))
    .then(() => line === "*OPC?" ? sleep(300).then(() => "1\n") : "ACME\n");
  lastReplies.set(socket, reply);
  return reply;
}

for (const [title, wire] of Object.entries(WIRES)) {
  const test = suite(`messages over a ${title}`);
  const check = (name, script, body, options = {}) => test(name, () => withInstrument(wire, script, options, body));

  check(
    "a reply ends at LF, and CR LF is dropped",
    { "*IDN?": "ACME,M1,SN1,1.0\n", "B?": "b\r\n" },
    async (session) => {
      assert.is(await session.query("*IDN?"), "ACME,M1,SN1,1.0");
      assert.is(await session.query("B?"), "b");
    },
  );

  check(
    "a termination of two bytes may be split",
    (_, { send }) => inPieces(send, "a=1\nb=2\r", "\n"),
    async (session) => {
      assert.is(await session.query("A?"), "a=1\nb=2");
    },
    { readTermination: "\r\n" },
  );

  check("text is Latin-1 unless chosen", { "T?": "50\xb5s\n", "U?": "50\xc2\xb5s\n" }, async (session, { seen }) => {
    assert.is(await session.query("T?"), "50µs");
    await failure(session.write("R 5 Ω"), "VI_ERROR_INV_PARAMETER", /"Ω" at position 4/);
    await session.setAttribute("encoding", "utf-8");
    assert.is(await session.query("U?"), "50µs");
    assert.is(text((await failure(session.query("T?"), "INSTR_ERROR_BAD_RESPONSE")).partial), "50\xb5s");
    await session.write("T?");
    assert.is(text((await session.readBytes(5)).data), "50\xb5s\n");
    assert.equal(seen.lines, ["T?", "U?", "T?", "T?"]);
  });

  check("a block is read by its length", { "B?": "#14\x01\n\x02\n\n", "N?": "next\n" }, async (session) => {
    assert.equal([...await session.queryBlock("B?")], [1, 10, 2, 10]);
    assert.is(await session.query("N?"), "next");
    assert.equal(await session.queryBlock("B?", { type: "i16" }), Int16Array.of(0x010a, 0x020a));
    assert.equal(await session.queryBlock("B?", { type: "u16", byteOrder: "little" }), Uint16Array.of(0x0a01, 0x0a02));
    await failure(session.queryBlock("B?", { type: "f64" }), "INSTR_ERROR_BAD_RESPONSE", /4 bytes/);
    assert.is(await session.query("N?"), "next");
  });

  check("a block needs no termination", { "B?": `#14${DATA}`, "N?": "next\n" }, async (session) => {
    for (let round = 0; round < 2; round++) assert.is(text(await session.queryBlock("B?")), DATA);
    assert.is(await session.query("N?"), "next");
  });

  check(
    "a block's termination may come late",
    { "B?": `#14${DATA}`, "N?": "\r\nnext\n", "E?": "\n" },
    async (session) => {
      assert.is(text(await session.queryBlock("B?")), DATA);
      assert.is(await session.query("N?"), "next");
      assert.is(await session.query("E?"), "");
    },
  );

  check(
    "vendors' block headers are understood",
    {
      "A?": `#A0000000004${DATA}\n`,
      "P?": `#(4)${DATA}\n`,
      "H?": `#A\0\x04${DATA}\n`,
      "R?": `${DATA}\n`,
      "Z?": `#0${DATA}\n`,
    },
    async (session) => {
      assert.is(text(await session.queryBlock("A?")), DATA);
      assert.is(text(await session.queryBlock("P?")), DATA);
      assert.is(text(await session.queryBlock("H?", { header: "hp" })), DATA);
      assert.is(text(await session.queryBlock("R?", { header: "none", count: 4 })), DATA);
      assert.is(text(await session.queryBlock("Z?", { count: 4 })), DATA);
      assert.is(text(await session.queryBlock("Z?", { silence: 100 })), DATA);
      await failure(session.queryBlock("Z?"), "VI_ERROR_NSUP_FMT", /count or silence/);
    },
  );

  const PREAMBLE = `:WFMP "#15 mV";${"X 1;".repeat(32)}:CURVE `;
  check(
    "several blocks, and text before a block, are all delivered",
    { "M?": "#12\x01\x02,#12\x03\x04\n", "P?": `${PREAMBLE}#14${DATA}\n`, "N?": "next\n" },
    async (session) => {
      const blocks = await session.queryBlocks("M?");
      assert.equal(blocks.map(({ preamble, data }) => [preamble, ...data]), [["", 1, 2], ["", 3, 4]]);
      assert.is(await session.query("N?"), "next");
      assert.equal([...await session.queryBlock("M?"), ...await session.readBlock()], [1, 2, 3, 4]);
      assert.is(text(await session.queryBlock("P?")), DATA);
      assert.equal(await session.queryBlocks("P?"), [{ preamble: PREAMBLE, data: bytes(DATA) }]);
      await session.queryBlock("M?");
      assert.is(await session.query("N?"), "next");
      await failure(session.queryBlock("N?"), "INSTR_ERROR_BAD_RESPONSE", /expected a block.*"next\\n"/);
    },
  );

  check("blocks and lists are written as IEEE 488.2 has them", {}, async (session, { seen }) => {
    await session.writeBlock("DATA", new Float32Array(30).fill(1));
    await session.writeBlock("DATA ", new Float32Array(30).fill(1), { lengthDigits: 8 });
    await session.writeBlock("DAC VOLATILE,", [1, -2], { type: "i16", byteOrder: "little" });
    await failure(session.writeBlock("DAC", [1, 40_000], { type: "i16" }), "VI_ERROR_INV_PARAMETER", /index 1/);
    await failure(session.writeBlock("DAC", [0.5]), "VI_ERROR_INV_PARAMETER");
    await failure(session.writeBlock("DAC", new Uint8Array(10), { lengthDigits: 1 }), "VI_ERROR_INV_LENGTH");
    await failure(session.writeNumbers("LIST", [1, NaN]), "VI_ERROR_INV_PARAMETER");
    await failure(session.writeNumbers("LIST", [1, "2;*RST"]), "VI_ERROR_INV_PARAMETER");
    await session.writeNumbers("LIST", [2e-7, 0.1, -3]);
    assert.is(await session.writeBytes(bytes("raw")), 3);
    await eventually(() => seen.raw.endsWith("raw"));
    const ones = "\x3f\x80\0\0".repeat(30);
    assert.is(
      seen.raw,
      `DATA #3120${ones}\nDATA #800000120${ones}\nDAC VOLATILE,#14\x01\0\xfe\xff\nLIST 2E-7,0.1,-3\nraw`,
    );
  });

  check(
    "numbers are parsed, or refused by position",
    { "S?": "+9.9E+37,-9.9E+37,9.91E+37,1.0\n", "I?": "2.5000E+03\n", "F?": "2.5\n", "X?": "1,2,OVLD,4\n", "E?": "\n" },
    async (session) => {
      assert.equal([...await session.queryNumbers("S?")].map(String), ["Infinity", "-Infinity", "NaN", "1"]);
      assert.equal([...await session.queryNumbers("S?", { raw: true })], [9.9e37, -9.9e37, 9.91e37, 1]);
      assert.is(await session.queryInteger("I?"), 2500);
      await failure(session.queryInteger("F?"), "INSTR_ERROR_BAD_RESPONSE", /2\.5/);
      const { partial } = await failure(session.queryNumbers("X?"), "INSTR_ERROR_BAD_RESPONSE", /field 3.*"OVLD"/);
      assert.is(text(partial), "1,2,OVLD,4");
      await failure(session.queryNumber("E?"), "INSTR_ERROR_BAD_RESPONSE", /has 0/);
      await failure(session.queryNumber("S?"), "INSTR_ERROR_BAD_RESPONSE", /has 4/);
      assert.is(await session.queryNumber("F?"), 2.5);
    },
  );

  for (const pause of [0, 400]) {
    check(`a late reply is not given to a query ${pause} ms later`, slowly, async (session, { seen }) => {
      await failure(session.query("*OPC?", { timeout: 100 }), "VI_ERROR_TMO", /no reply/);
      await sleep(pause);
      assert.is(await session.query("*IDN?"), "ACME");
      assert.equal(seen.lines, ["*OPC?", "*IDN?"]);
    }, { quietTime: 500 });
  }

  check("a short time-out does not shorten the recovery", slowly, async (session) => {
    await failure(session.query("*OPC?", { timeout: 100 }), "VI_ERROR_TMO");
    let reply;
    await eventually(async () => reply = await session.query("*IDN?", { timeout: 150 }).catch(() => {}));
    assert.is(reply, "ACME");
  }, { quietTime: 1000 });

  check("a reply that was never read is not given to the next query", slowly, async (session) => {
    await session.write("*OPC?");
    assert.is(await session.query("*IDN?"), "ACME");
  }, { quietTime: 500 });

  check("with recovery off, the late reply is the caller's to read", slowly, async (session) => {
    await failure(session.query("*OPC?", { timeout: 100 }), "VI_ERROR_TMO");
    await session.write("VOLT 1");
    assert.equal([await session.read(), await session.read()], ["1", "ACME"]);
  }, { recover: false });

  check("a reply with no termination comes on silence, or with the error", { "*IDN?": "ACMEPSU2" }, async (session) => {
    assert.is(await session.query("*IDN?", { silence: 100 }), "ACMEPSU2");
    const error = await failure(session.query("*IDN?", { timeout: 400 }), "VI_ERROR_TMO", /"ACMEPSU2"/);
    assert.equal([text(error.partial), error.source, error.code], ["ACMEPSU2", "query", -1073807339]);
    assert.is(await session.read({ silence: 10 }), "ACMEPSU2");
  });

  check("a block that stalls can be read on", { "B?": "#14\x01\x02", "GO": "\x03\x04\n" }, async (session) => {
    const { partial } = await failure(session.queryBlock("B?", { timeout: 400 }), "VI_ERROR_TMO", /2 of the block's 4/);
    assert.is(text(partial), "#14\x01\x02");
    await session.write("GO");
    assert.is(text(await session.readBlock()), DATA);
  }, { recover: false });

  check("a reply that is cut off gives what came", async (_, { send, socket }) => {
    send("1.2,3");
    await sleep(200);
    await socket.destroy();
  }, async (session) => {
    assert.is(text((await failure(session.queryNumbers("A?"), "VI_ERROR_CONN_LOST", /"1.2,3" came/)).partial), "1.2,3");
    await failure(session.query("A?"), "VI_ERROR_CONN_LOST");
  });

  check(
    "what passes the limit is refused",
    { "B?": "#9999999999", "T?": "x".repeat(3000), "N?": "ok\n" },
    async (session) => {
      await failure(session.queryBlock("B?"), "VI_ERROR_ALLOC", /999999999 bytes.*maxMessageSize/);
      for (const read of [session.query, session.queryNumbers]) {
        assert.ok((await failure(read("T?"), "VI_ERROR_ALLOC")).partial.length > 1000);
      }
      assert.is(await session.query("N?"), "ok");
    },
    { maxMessageSize: 1000, quietTime: 60 },
  );

  check(
    "concurrent queries are atomic",
    (line) => sleep(line === "A?" ? 30 : 0).then(() => `${line}\n`),
    async (session) => {
      assert.equal(await Promise.all(["A?", "B?", "C?"].map((each) => session.query(each))), ["A?", "B?", "C?"]);
    },
  );

  check("a call that times out in the queue sends nothing", slowly, async (session, { seen }) => {
    const first = session.query("*OPC?");
    await failure(session.write("OUTP ON", { timeout: 20 }), "VI_ERROR_TMO", /nothing was sent/);
    assert.is(await first, "1");
    await session.query("*IDN?");
    assert.equal(seen.lines, ["*OPC?", "*IDN?"]);
  });

  check(
    "an echo is checked and dropped",
    (line) => line === "X" ? "?\r\n" : `${line}\r\n${line === "A?" ? "5\r\n" : ""}`,
    async (session) => {
      await session.write("VOLT 1");
      assert.is(await session.query("A?"), "5");
      await failure(session.write("X"), "INSTR_ERROR_BAD_RESPONSE", /echo/);
    },
    { echo: true },
  );

  check("commands keep their gap", {}, async (session) => {
    const started = performance.now();
    for (const command of ["A", "B", "C"]) await session.write(command);
    assert.ok(performance.now() - started >= 80);
  }, { commandGap: 40 });

  check("progress is reported", (_, { send }) => inPieces(send, "#16ab", "cd", "ef\n"), async (session) => {
    const reports = [];
    await session.queryBlock("B?", { onProgress: (progress) => reports.push(progress) });
    assert.equal(reports.at(-1), { received: 6, total: 6 });
    assert.ok(reports.every(({ received }, index) => index === 0 || received > reports[index - 1].received));
  });

  check(
    "the common commands for clear, trigger and status byte need IO Protocol 4",
    { "*STB?": "+96\n" },
    async (session, { seen }) => {
      await failure(session.assertTrigger(), "VI_ERROR_NSUP_OPER", /ioProtocol/);
      await failure(session.readStb(), "VI_ERROR_NSUP_OPER");
      await session.clear();
      await session.setAttribute("ioProtocol", 4);
      await session.clear();
      await session.assertTrigger();
      assert.is(await session.readStb(), 96);
      assert.equal(seen.lines, ["*CLS", "*TRG", "*STB?"]);
    },
  );

  test.run();
}
