import * as fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { makeBench } from "../../drivers/simulator/bench.ts";
import { bytes, custom, drain, eventually, talkTo } from "./rig.ts";

const box = {
  description: "box",
  identity: "ACME,BOX,1,1.0",
  errorQueueLength: 4,
  inputLimit: 1000,
  setUp(scpi) {
    scpi.number("[SOURce:]VOLTage[:LEVel]", { min: -10, max: 10, default: 1, unit: "V" });
    scpi.number("[SOURce:]VOLTage:OFFSet", { min: -10, max: 10, default: 0, unit: "V" });
    scpi.number("FREQuency", { min: 0, max: 1e9, default: 50, unit: "HZ" });
    scpi.number("COUNt", { min: 0, max: 1000, default: 1, integer: true, words: { INFinity: Infinity } });
    scpi.number("CHANnel1:GAIN", { default: 1 });
    scpi.number("CHANnel2:GAIN", { default: 2 });
    scpi.boolean("OUTPut[:STATe]");
    scpi.choice("MODE", ["IMMediate", "BUS"]);
    scpi.string("LABel");
    let data = new Uint8Array(0);
    let armed = false;
    scpi.busyWhile(() => armed);
    scpi.on("trigger", () => armed = false);
    scpi.commands({
      "DATA": (args) => void (data = args.block()),
      "DATA?": () => data,
      "RELay<1-4>:WHICh?": (args) => args.suffixes[0] ?? "none",
      "ROUTe?": (args) => args.expression(),
      "ARM": () => void (armed = true),
      "OVERload": (args) => scpi.questionable.set(1, args.boolean()),
      "SLOW?": () => Promise.resolve([1, true, NaN]),
      "REJect?": () => Promise.reject(new Error("no luck")),
      "BUG": () => null.field,
      "OWN": () => scpi.fail(101, 'Lid "B" is open'),
      "SOON": () => void scpi.after(1, () => armed = false),
    });
  },
};

const EXCHANGES = [
  ["volt 2;VOLTAGE?;:Sour:Volt:Lev?", "2;2"],
  ["SOUR:VOLT:LEV 3;OFFS 4;LEV?;OFFS?", "3;4"],
  ["VOLT:LEV 3;*IDN?;OFFS?;:FREQ?", "ACME,BOX,1,1.0;0;50"],
  [" \t:VOLT \t 5 ; :*CLS ;; VOLT? ;\r", "5"],
  ["VOLT 250 mV;VOLT?;VOLT +.5e1V;VOLT?;VOLT 1.1 E -3;VOLT?;VOLT 7uv;VOLT?", "0.25;5;0.0011;0.000007"],
  ["FREQ 1.1kHz;FREQ?;FREQ 2 MHZ;FREQ?;FREQ 3MAHZ;FREQ?", "1100;2000000;3000000"],
  ["VOLT MIN;VOLT?;VOLT maximum;VOLT?;VOLT DEF;VOLT?;VOLT? MIN;VOLT?", "-10;10;1;-10;1"],
  ["COUN #HfF;COUN?;COUN #Q17;COUN?;COUN #B101;COUN?;COUN 2.6;COUN?;COUN INF;COUN?", "255;15;5;3;9.9E+37"],
  ["OUTP on;OUTP?;OUTP 0.2;OUTP?;OUTP:STAT 7;STAT?", "1;0;1"],
  ["MODE bus;MODE?;MODE Immediate;MODE?", "BUS;IMM"],
  [`LAB 'it''s; "#15" a,b';LAB?`, `"it's; ""#15"" a,b"`],
  [`DATA #15a\n;"b;DATA?`, `#15a\n;"b`],
  ["DATA #10;DATA?", "#10"],
  ["CHAN:GAIN?;:CHAN1:GAIN?;:CHANNEL2:GAIN?", "1;1;2"],
  ["REL3:WHIC?;:RELAY:WHIC?", "3;none"],
  ["ROUT? (@1,2:4)", "@1,2:4"],
  ["VOLT 4;*SAV 1;*RST;VOLT?;*RCL 1;VOLT?", "1;4"],
  ["*ESR?;*ESR?;*OPC;*ESR?;*OPC?;*TST?", "128;0;1;1;0"],
  ["*SRE 255;*SRE?;*STB?", "191;80"],
];
for (const [message, reply] of EXCHANGES) {
  test(`${JSON.stringify(message)} is answered ${JSON.stringify(reply)}`, () => {
    const device = custom(box);
    assert.is(device.ask(message), reply);
    assert.equal(device.errors(), []);
  });
}

test("each kind of mistake gets the standard's number, and changes nothing", () => {
  const device = custom(box);
  const mistakes = {
    "-101": ["VO$LT 1", "\xe9"],
    "-102": ["VOLT::LEV 2", "VOLT 2,", "VOLT ,2", "VOLT -"],
    "-103": ["VOLT,2", "VOLT 2 3"],
    "-104": ["VOLT '2'", "LAB abc", "MODE 1"],
    "-108": ["VOLT 2,3", "*IDN? 1", "*RST 1", "OUTP? 1"],
    "-109": ["VOLT", "DATA"],
    "-113": ["VOLTA 2", "VOL 2", "VOLT2 2", "*IDN", "ARM?", "VOLT:OFFS 0;FREQ 1"],
    "-114": ["CHAN3:GAIN 1", "REL0:WHIC?"],
    "-121": ["COUN #B2"],
    "-123": ["VOLT 1e99999"],
    "-131": ["VOLT 2 HZ", "VOLT 2 XV"],
    "-138": ["COUN 2 V"],
    "-141": ["VOLT HIGH", "CHAN:GAIN MAX"],
    "-151": ['LAB "abc'],
    "-161": ["DATA #19abc", "DATA #2x", "DATA #"],
    "-171": ["ROUT? (@1"],
    "-222": ["VOLT 10.001", "VOLT 2 KV", "CHAN:GAIN 1e999", "*ESE 256"],
    "-224": ["MODE IMME", "OUTP YES"],
  };
  for (const [code, messages] of Object.entries(mistakes)) {
    for (const message of messages) device.refuses(message, Number(code));
  }
  assert.is(device.ask("VOLT?;FREQ?;MODE?;OUTP?"), "1;50;IMM;0");
});

test("a command error drops the rest of its message, and an execution error does not", () => {
  const device = custom(box);
  assert.is(device.ask("VOLT 2;VOLT?;BAD;VOLT 3"), "2");
  assert.is(device.ask("*CLS;VOLT 99;VOLT?;*ESR?"), "2;16");
  device.write("BAD");
  assert.is(device.ask("*ESR?;SYST:ERR:ALL?"), '32;-222,"Data out of range",-113,"Undefined header"');
});

test("a full error queue keeps the oldest errors and ends with an overflow", () => {
  const device = custom(box);
  for (const message of ["VOLT", "BAD", "VOLT 99", "BAD", "BAD", "BAD"]) device.write(message);
  assert.equal(device.errors(), [-109, -113, -222, -350]);
});

test("a definition's own errors and its mistakes show in the error queue", async () => {
  const device = custom(box);
  assert.is(device.ask("*CLS;OWN;SYST:ERR?;*ESR?"), '101,"Lid ""B"" is open";8');
  assert.match(device.ask("BUG;SYST:ERR?"), /^-300,"Device-specific error;.*field/);
  device.write("SLOW?;REJ?;SYST:ERR?");
  assert.is(await device.reply(), '1,1,9.91E+37;-300,"Device-specific error;no luck"');
});

test("a definition that makes no sense is refused when the bench is made", () => {
  const declaring = (setUp) => () => custom({ ...box, setUp });
  for (const pattern of ["volt", "VOLT[:DC", "VOLT]:DC[", "VOLT DC", "A?:B", "CHANnel#", ""]) {
    assert.throws(declaring((scpi) => scpi.commands({ [pattern]: () => 1 })), /is not a command pattern/, pattern);
  }
  assert.throws(declaring((scpi) => scpi.boolean("OUTPut<1-2>")), /one setting for each channel/);
  assert.throws(() => custom({ description: "empty" }), /own: .*identity and setUp/);
  assert.throws(() => makeBench({ noise: -1 }), /noise of 0 or more/);
});

test("a new message discards an unread reply and reports the interruption", () => {
  const device = custom(box);
  device.write("*IDN?");
  device.device.send(new Uint8Array(3));
  assert.is(device.ask("VOLT?"), "1");
  assert.equal(device.errors(), [-410]);
});

test("queries sent together are each answered to a reader, and do not hold up a command if nobody reads", async () => {
  const device = custom(box);
  device.write("VOLT?\nFREQ?\nCOUN?");
  assert.is(drain(device.device), "1\n50\n1\n");
  device.write("VOLT?\nOUTP ON");
  await eventually(() => !device.device.hasOutput);
  assert.is(device.ask("OUTP?"), "1");
});

test("a message ends at END without LF, and an indefinite block only at END", () => {
  const { device, ask } = custom(box);
  device.receive(bytes("DATA #0a\nb"), false);
  device.receive(bytes("c\n"), true);
  device.receive(bytes("DATA?"), true);
  assert.is(drain(device), "#14a\nbc\n");
  device.receive(bytes("VOLT 9"), false);
  device.clear();
  assert.is(ask("VOLT?"), "1");
});

test("output stops at the termination byte, and END comes with the last byte only", () => {
  const { device, write } = custom(box);
  write("*IDN?");
  const buffer = new Uint8Array(64);
  assert.equal(device.send(buffer, 0x2c), { count: 5, end: false });
  assert.equal(device.send(buffer.subarray(0, 2)), { count: 2, end: false });
  assert.equal(device.send(buffer), { count: 8, end: true });
  assert.equal(device.send(buffer), { count: 0, end: false });
});

test("input beyond the limit is dropped whole, also while the instrument is busy", () => {
  const device = custom(box);
  device.refuses(`VOLT 5;DATA #42000${"*RST\n".repeat(400)}`, -363);
  assert.is(device.ask("VOLT?"), "1");
  device.write("ARM;*WAI");
  for (let count = 100; count < 400; count++) device.write(`COUNT  ${count}`);
  device.device.trigger();
  assert.is(device.ask("COUN?"), "199");
  assert.equal(device.errors(), [-363]);
});

test("*OPC, *OPC? and *WAI wait for pending operations, and device clear abandons the wait", async () => {
  const device = custom(box);
  assert.is(device.ask("*CLS;ARM;*OPC;*ESR?"), "0");
  assert.is(device.ask("*OPC?;*ESR?"), "");
  device.device.trigger();
  assert.is(await device.reply(), "1;1");
  assert.is(device.ask("ARM;*WAI;VOLT 5"), "");
  device.device.clear();
  assert.is(device.ask("VOLT?"), "1");
  device.write("SOON;*OPC?");
  assert.is(await device.reply(), "1");
});

test("service is requested once for each new reason, and a serial poll withdraws the request", () => {
  const { device, write, ask } = custom(box);
  write("*CLS;*ESE 32;*SRE 48;*PRE 32");
  assert.equal([device.requestsService, device.individualStatus], [false, false]);
  write("BAD");
  assert.equal([device.requestsService, device.individualStatus], [true, true]);
  assert.equal([device.serialPoll(), device.serialPoll(), device.requestsService], [0x64, 0x24, false]);
  write("*STB?");
  assert.equal([device.serialPoll(), drain(device), device.serialPoll()], [0x74, "100\n", 0x24]);
  ask("*CLS;*IDN?");
  assert.equal([device.requestsService, device.serialPoll()], [false, 0]);
});

test("a SCPI register latches the transitions that its filters pick", () => {
  const { ask } = custom(box);
  assert.is(ask("STAT:QUES:ENAB 1;:OVER 1;*STB?"), "8");
  assert.is(ask("STAT:QUES?;QUES?;QUES:COND?"), "1;0;1");
  assert.is(ask("STAT:QUES:PTR 0;NTR 1;:OVER 0;STAT:QUES?;:OVER 1;STAT:QUES?"), "1;0");
  assert.is(ask("STAT:PRES;QUES:ENAB?;PTR?;NTR?"), "0;32767;0");
});

test("a line instrument answers in its own language, whatever ends the line", () => {
  const scale = { description: "scale", terminator: "\r", start: () => (line) => line === "W" ? "12 g" : undefined };
  const { device } = custom(scale);
  device.receive(bytes("T\r\nW\rW\n"), false);
  assert.is(drain(device), "12 g\r12 g\r");
});

/** Everything that a reader hears while the input arrives in these pieces, and the state that it leaves. */
function hear(pieces) {
  const talker = custom({ ...box, errorQueueLength: 100 });
  let heard = "";
  const stop = talker.device.changed.subscribe(() => {
    const text = drain(talker.device);
    heard += text;
  });
  for (const piece of pieces) talker.device.receive(bytes(piece), false);
  talker.device.receive(new Uint8Array(0), true);
  stop();
  return [heard, talker.ask("VOLT?;LAB?;DATA?;*ESR?;SYST:ERR:ALL?")];
}

const anyBytes = (maxLength) => fc.uint8Array({ maxLength }).map((codes) => String.fromCharCode(...codes));
const split = (text, cuts) =>
  [0, ...cuts.map((cut) => cut % (text.length + 1)).sort((a, b) => a - b)].map((at, index, all) =>
    text.slice(at, all[index + 1])
  );

test("no input throws or hangs, and its split into pieces never changes the result", () => {
  const token = fc.oneof(
    fc.constantFrom("VOLT 2", "VOLT?", "LAB ", "LAB?", "DATA ", "DATA?", "*IDN?", "DATA #13a\nb", `LAB "#12"`),
    fc.constantFrom(..."\n\n;;:,'\"# ?*(.", "#0", "#1", "#2", "#H", "0", "3", "1e", "mV", "MAX", "\r\n"),
    anyBytes(3),
  );
  fc.assert(
    fc.property(fc.array(token, { maxLength: 30, size: "max" }), fc.array(fc.nat()), (tokens, cuts) => {
      const text = tokens.join("");
      const whole = hear([text]);
      assert.equal(hear(split(text, cuts)), whole);
      assert.match(whole[1], /;(?:0,"No error"|-\d+,".*")$/);
      assert.not.match(whole[1], "-300,");
    }),
    { seed: 488, numRuns: 120 },
  );
});

test("any bytes survive as a block, and any number as a parameter, in any split", () => {
  const device = custom(box);
  const value = fc.double({ noNaN: true, noDefaultInfinity: true });
  fc.assert(
    fc.property(anyBytes(40), value, fc.array(fc.nat()), (payload, number, cuts) => {
      const block = `#${String(payload.length).length}${payload.length}${payload}`;
      const message = `DATA ${block};CHAN:GAIN ${number};GAIN?;:DATA?\n`;
      for (const piece of split(message, cuts)) device.device.receive(bytes(piece), false);
      assert.is(drain(device.device), `${String(number).toUpperCase()};${block}\n`);
    }),
    { seed: 4882, numRuns: 300 },
  );
});

test("benches share nothing, a seed fixes the readings, and instruments can be replaced or removed", () => {
  const read = (options) => talkTo(makeBench(options).get("GPIB0::22::INSTR")).ask("SAMP:COUN 3;:READ?");
  assert.is(read({ seed: 7 }), read({ seed: 7 }));
  assert.is.not(read({ seed: 7 }), read({ seed: 8 }));
  talkTo(makeBench().get("GPIB0::10::INSTR")).set("APPL:DC DEF,DEF,1");
  assert.is(read({ noise: 0 }), "+0.00000000E+00,+0.00000000E+00,+0.00000000E+00");
  const bench = makeBench({ instruments: { "GPIB0::22::INSTR": box, "ASRL1::INSTR": null } });
  assert.equal([bench.get("GPIB0::22::INSTR").description, bench.has("ASRL1::INSTR")], ["box", false]);
});

test.run();
