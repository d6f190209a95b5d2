// The protocol alone, against bytes worked out from USBTMC 1.0 and USB488 1.0.
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { IoError, isIoError } from "../../../drivers/platform/errors/io_error.ts";
import { formatName, parseName } from "../../../drivers/transports/names.ts";
import { decodeString } from "../../../drivers/transports/usb/identity.ts";
import { openingError } from "../../../drivers/transports/usb/libusb/errors.ts";
import { quirksOf } from "../../../drivers/transports/usb/quirks.ts";
import { UsbtmcProtocol } from "../../../drivers/transports/usb/usbtmc/protocol.ts";
import { bytes, text } from "../../support/expect.ts";

const hex = (data) => Buffer.from(data).toString("hex");
const unhex = (digits) => new Uint8Array(Buffer.from(digits.replaceAll(" ", ""), "hex"));
const TIME_OUT = new IoError("VI_ERROR_TMO", "timed out");
const CAPABILITIES = "01 00 0001 00 01 000000000000 0001 07 0f 0000000000000000";
const INTERFACE = {
  number: 1,
  protocol: 1,
  bulkOut: { address: 0x02, packetSize: 64 },
  bulkIn: { address: 0x86, packetSize: 64 },
};

/** A control request is shown as the eight bytes of its setup packet. */
function shown(action) {
  if (action.do === "send") return `send ${hex(action.data)}`;
  if (action.do !== "control") return `${action.do} ${action.length ?? action.endpoint ?? action.tag ?? ""}`;
  const { requestType, request, value, index, length } = action.setup;
  return `control ${hex([requestType, request, value, value >> 8, index, index >> 8, length, length >> 8])}`;
}

/** Plays rows of [action, outcome] to a script. An outcome is bytes in hex, a status, or an error to throw. */
function play(script, rows) {
  const left = [...rows];
  let step;
  try {
    step = script.next();
    while (left.length > 0) {
      const [action, outcome = ""] = [left.shift()].flat();
      assert.is(step.done ? "the end" : shown(step.value).replaceAll(" ", ""), action.replaceAll(" ", ""));
      const named = ["stall", "silent", "overflow", "fault"].includes(outcome);
      step = isIoError(outcome)
        ? script.throw(outcome)
        : script.next({ status: named ? outcome : "ok", data: unhex(named ? "" : outcome) });
    }
  } catch (error) {
    if (!isIoError(error) || left.length > 0) throw error;
    return error;
  }
  assert.ok(step.done, step.done ? "" : `it went on to ${shown(step.value)}`);
  return step.value;
}

const quirks = (names = "none") => quirksOf({ vendorId: 1, productId: 2 }, `0001:0002=${names}`);
const GET_CAPABILITIES = "control a1 07 0000 0100 1800";
const [ABORT_OUT, ABORT_IN] = ["control a2 01 0100 0200 0200", "control a2 03 0100 8600 0200"];
const REN_CONTROL = ["control a1 a0 0100 0100 0100", "01"];

function started(lastTag = 0, changes = {}, names = undefined) {
  const machine = new UsbtmcProtocol({ ...INTERFACE, ...changes }, lastTag, quirks(names));
  play(machine.start(), [[GET_CAPABILITIES, CAPABILITIES], [ABORT_OUT, "80 00"], [ABORT_IN, "80 00"], REN_CONTROL]);
  return machine;
}

const REQUEST = "send 02 01 fe 00 00010000 00 00 0000";
const header = (size, flags = "01") => `02 01 fe 00 ${hex([size, size >> 8, 0, 0])} ${flags} 000000`;
const letters = (count) => "41".repeat(count);
const read = (machine, rows, into = new Uint8Array(256)) => play(machine.read(into, undefined), rows);

test("a command has a header and padding, and the tag goes from 255 to 1", () => {
  const machine = started(254);
  play(machine.write(bytes("*IDN?\n"), true), ["send 01 ff 00 00 06000000 01 000000 2a49444e3f0a 0000"]);
  play(machine.write(bytes("DATA"), false), ["send 01 01 fe 00 04000000 00 000000 44415441"]);
  assert.is(play(machine.write(bytes(""), true), []).symbol, "VI_ERROR_NSUP_OPER");
  play(machine.trigger(), ["send 80 02 fd 00 00000000 00000000"]);
});

test("the termination character goes down only to a device that can use it", () => {
  const into = new Uint8Array(256);
  const reply = ["receive 64", `${header(2, "02")} 310a`];
  const received = play(started().read(into, 0x0a), ["send 02 01 fe 00 00010000 02 0a 0000", reply]);
  assert.equal([received, text(into.subarray(0, 2))], [{ count: 2, end: false }, "1\n"]);
  const plain = new UsbtmcProtocol(INTERFACE, 0, quirks());
  play(plain.start(), [[GET_CAPABILITIES, "stall"], [ABORT_OUT, "stall"], [ABORT_IN, "silent"]]);
  assert.is(play(plain.read(into, 0x0a), [REQUEST, reply]).count, 2);
  assert.is(play(plain.trigger(), []).symbol, "VI_ERROR_NSUP_OPER");
  assert.is(play(plain.remote("goLocal"), []).symbol, "VI_ERROR_NSUP_OPER");
});

test("70 bytes in two packets come without their padding", () => {
  const into = new Uint8Array(256);
  const rows = [REQUEST, ["receive 64", header(70) + letters(52)], ["receive 64", `${letters(18)} eeee`]];
  assert.equal(read(started(), rows, into), { count: 70, end: true });
  assert.is(hex(into.subarray(0, 72)), `${letters(70)}0000`);
});

const NEXT_REQUEST = "send 02 02 fd 00 00010000 00 00 0000";

test("a last transfer that fills its packet is whole after a short packet of padding, or after silence", () => {
  const full = ["receive 64", `${header(52)} ${letters(51)} 0a`];
  for (const tail of [[""], ["0000"], ["eeee"], ["silent", "listen 64"]]) {
    assert.equal(read(started(), [REQUEST, full, ["receive 64", tail[0]], ...tail.slice(1)]), { count: 52, end: true });
  }
});

test("an earlier transfer that fills its packet returns at once, and data behind it fails the next read", () => {
  const first = [REQUEST, ["receive 64", header(52, "00") + letters(52)], "listen 64"];
  for (const tail of [[], [["receive 64", ""]], [["receive 64", "0000"]]]) {
    const machine = started();
    assert.is(read(machine, first).count, 52);
    const next = [NEXT_REQUEST, ...tail, ["receive 64", "02 02 fd 00 01000000 01 000000 42"]];
    assert.equal(read(machine, next), { count: 1, end: true });
  }
  const machine = started();
  read(machine, first);
  assert.match(read(machine, [NEXT_REQUEST, ["receive 64", "2e333352"]]).message, '".33R" followed');
});

test("with wrongSize, one request covers the reply, and a block is read to its end past short packets", () => {
  const request = "send 02 01 fe 00 00000010 00 00 0000";
  const start = ["receive 64", header(52) + hex(bytes("#260")) + letters(48)];
  const rest = [["receive 64", letters(5)], ["receive 64", `${letters(6)} 0a 0000`]];
  assert.equal(read(started(0, {}, "wrongSize"), [request, start, ...rest]), { count: 64, end: true });
  const vast = ["receive 64", header(52) + hex(bytes("#9999999999")) + letters(41)];
  assert.is(read(started(0, {}, "wrongSize"), [request, vast]).symbol, "VI_ERROR_OUTP_PROT_VIOL");
});

test("opening aborts the read that another program left open, by the tag that the device names", () => {
  const machine = new UsbtmcProtocol(INTERFACE, 0, quirks());
  const abort = [
    [ABORT_IN, "81 4d"],
    ["control a2 03 4d00 8600 0200", "01 4d"],
    ["receive 65536", ""],
    "stopListening",
  ];
  const check = [["control a2 04 0000 8600 0800", "01 00 0000 00000000"], "stopListening", [ABORT_IN, "80 4d"]];
  play(machine.start(), [[GET_CAPABILITIES, CAPABILITIES], [ABORT_OUT, "80 4c"], ...abort, ...check, REN_CONTROL]);
  assert.ok(machine.owesReply);
  const fragile = new UsbtmcProtocol(INTERFACE, 0, quirks("noAbortOnOpening+noRemote"));
  play(fragile.start(), [[GET_CAPABILITIES, CAPABILITIES]]);
});

test("opening does not clear a device that agrees to every abort", () => {
  const machine = new UsbtmcProtocol(INTERFACE, 0, quirks());
  const abort = [[ABORT_OUT, "01 01"], ["control a2 02 0000 0200 0800", "stall"], "clearHalt 2"];
  const rows = [[GET_CAPABILITIES, CAPABILITIES], ...abort, ...abort, [ABORT_IN, "80 00"], REN_CONTROL];
  assert.is(play(machine.start(), rows), undefined);
});

test("a reply whose end is plain is not waited on", () => {
  const padded = ["receive 64", `${header(50)} ${letters(50)} eeee`];
  assert.is(read(started(), [REQUEST, padded, "listen 64"]).count, 50);
  const fast = started(0, { bulkIn: { address: 0x86, packetSize: 512 } });
  assert.is(read(fast, [REQUEST, ["receive 512", header(116) + letters(116)]]).count, 116);
});

test("a request that is spoilt on the cable is aborted on both endpoints", () => {
  const machine = started();
  assert.is(read(machine, [[REQUEST, "fault"]]).symbol, "VI_ERROR_IO");
  play(machine.finish(), [[ABORT_OUT, "80 01"], "clearHalt 2", [ABORT_IN, "80 01"], "stopListening"]);
});

test("a read after a time-out sends no second request, and a small buffer loses nothing", () => {
  const machine = started();
  const error = read(machine, [REQUEST, ["receive 64", header(60) + letters(52)], ["receive 64", TIME_OUT]]);
  assert.match(error.message, 'timed out (the instrument announced 60 bytes and sent 52: "AAA');
  assert.equal(read(machine, [["receive 64", letters(8)]], new Uint8Array(50)), { count: 50, end: false });
  assert.equal(read(machine, []), { count: 10, end: true });
});

test("each bad transfer has its error, and the rest of that reply is never read", () => {
  const cases = [
    ["VI_ERROR_IO", "stall"],
    ["VI_ERROR_INP_PROT_VIOL", "02 07 f8 00 01000000 01 000000 41"],
    ["VI_ERROR_INP_PROT_VIOL", "02 01 00 00 01000000 01 000000 41"],
    ["VI_ERROR_INP_PROT_VIOL", "7f 01 fe 00 01000000 01 000000 41"],
    ["VI_ERROR_RAW_RD_PROT_VIOL", "02 01 fe"],
    ["VI_ERROR_RAW_RD_PROT_VIOL", header(9) + letters(8)],
    ["VI_ERROR_RAW_RD_PROT_VIOL", header(60) + letters(52), ""],
    ["VI_ERROR_OUTP_PROT_VIOL", "overflow"],
    ["VI_ERROR_OUTP_PROT_VIOL", "02 01 fe 00 ffffffff 01 000000"],
    ["VI_ERROR_OUTP_PROT_VIOL", `${header(4)} 4141410a ${letters(48)}`, letters(20)],
    ["VI_ERROR_OUTP_PROT_VIOL", header(4) + letters(20)],
    ["VI_ERROR_OUTP_PROT_VIOL", header(52) + letters(52), "41"],
    ["VI_ERROR_OUTP_PROT_VIOL", `${header(52)} ${letters(51)} 0a`, "410a"],
  ];
  for (const [symbol, ...pieces] of cases) {
    const machine = started();
    assert.is(read(machine, [REQUEST, ...pieces.map((piece) => ["receive 64", piece])]).symbol, symbol, pieces[0]);
    assert.is(read(machine, []).symbol, symbol);
  }
});

test("padding of any bytes is allowed up to a packet less one, after a line feed or with anyPadding", () => {
  for (const [last, names] of [["0a", "none"], ["41", "anyPadding"]]) {
    const full = ["receive 64", `${header(4)} 414141 ${last} ${letters(48)}`];
    assert.is(read(started(0, {}, names), [REQUEST, full, ["receive 64", "silent"], "listen 64"]).count, 4);
    assert.is(read(started(0, {}, names), [REQUEST, full, ["receive 64", letters(15)]]).count, 4);
  }
});

test("clearing after a time-out aborts Bulk-IN, drains it, and then clears", () => {
  const machine = started();
  read(machine, [REQUEST, ["receive 64", TIME_OUT]]);
  const result = play(machine.clear(), [
    ["control a2 03 0100 8600 0200", "01 01"],
    ["receive 65536", letters(64)],
    ["receive 65536", ""],
    "stopListening",
    ["control a2 04 0000 8600 0800", "02 00 0000 00000000"],
    "pause",
    ["control a2 04 0000 8600 0800", "01 00 0000 00000000"],
    "stopListening",
    "stopListening",
    ["control a1 05 0000 0100 0100", "01"],
    ["control a1 06 0000 0100 0200", "02 01"],
    ["receive 65536", "00"],
    "stopListening",
    "pause",
    ["control a1 06 0000 0100 0200", "01 00"],
    "clearHalt 2",
  ]);
  assert.is(result, undefined);
});

test("a write that is cut off says how far it got, and an abort that is cut off is finished later", () => {
  const machine = started();
  const cut = [`send 01 01 fe 00 64000000 01 000000 ${letters(100)}`, TIME_OUT.with({ count: 64 })];
  assert.is(play(machine.write(unhex(letters(100)), true), [cut]).count, 52);
  const [initiate, check] = ["control a2 01 0100 0200 0200", "control a2 02 0000 0200 0800"];
  assert.is(play(machine.clear(), [[initiate, "01 01"], [check, TIME_OUT]]), TIME_OUT);
  const rest = [[check, "01 000000 34000000"], "clearHalt 2", [initiate, "80 01"], "clearHalt 2", "stopListening"];
  const refused = play(machine.finish(), [...rest, ["control a1 05 0000 0100 0100", "80"]]);
  assert.match(refused.message, "refused INITIATE_CLEAR with status 0x80");
});

test("the status byte comes in the response, or else on the interrupt endpoint with a tag from 2 to 127", () => {
  assert.is(play(started().readStatusByte(), [["control a1 80 0200 0100 0300", "01 02 50"]]), 0x50);
  const wrong = play(started().readStatusByte(), [["control a1 80 0200 0100 0300", "01 03 50"]]);
  assert.equal([wrong.symbol, /with 01 03 50/.test(wrong.message)], ["VI_ERROR_INP_PROT_VIOL", true]);
  const machine = started(125, { interruptIn: { address: 0x83, packetSize: 2 } });
  const busy = [["control a1 80 7f00 0100 0300", "20 7f 00"], "pause"];
  const rows = [...busy, ["control a1 80 0200 0100 0300", "01 02 00"], ["awaitStatusByte 2", "10"]];
  assert.is(play(machine.readStatusByte(), rows), 0x10);
});

test("garbage from the device gives an IoError, or only bytes that a matching header announced", () => {
  const junk = fc.uint8Array({ maxLength: 64 });
  const framed = fc.tuple(fc.nat(90), fc.constantFrom(0, 30, 52), fc.constantFrom(1, 1, 1, 2))
    .map(([size, sent, tag]) => Uint8Array.of(2, tag, ~tag, 0, size, 0, 0, 0, 1, 0, 0, 0, ...Array(sent).fill(10)));
  let successes = 0;
  const property = fc.property(fc.array(fc.oneof(junk, framed), { maxLength: 6 }), (packets) => {
    const machine = started();
    const queue = [...packets];
    const drive = (script) => {
      try {
        for (let step = script.next();;) {
          if (step.done) return step.value;
          const answered = ["receive", "control"].includes(step.value.do);
          const data = answered ? queue.shift() : new Uint8Array(0);
          step = data === undefined ? script.throw(TIME_OUT) : script.next({ status: "ok", data });
        }
      } catch (error) {
        assert.ok(isIoError(error) && error.symbol !== "VI_ERROR_SYSTEM_ERROR", String(error));
      }
    };
    const received = drive(machine.read(new Uint8Array(80), undefined));
    if (received !== undefined) {
      const [first, ...rest] = packets.slice(packets.findIndex((packet) => packet.length > 0));
      assert.equal([first[1], first[4]], [1, received.count]);
      assert.ok(received.count <= Math.min(80, first.length - 12 + (rest[0]?.length ?? 0)));
      successes++;
    }
    for (const script of [machine.clear(), machine.readStatusByte(), machine.start()]) drive(script);
  });
  fc.assert(property, { seed: 488, numRuns: 1500 });
  assert.ok(successes > 30);
});

test("any string descriptor gives a serial number that survives in a resource name", () => {
  const descriptor = (body) => Uint8Array.of(body.length + 2, 3, ...body);
  assert.is(decodeString(descriptor(Buffer.from("SN0042\0\0\0", "utf16le"))), "SN0042");
  assert.is(decodeString(descriptor([0x37, 0, 0xe0])), "7à");
  const body = fc.array(fc.constantFrom(0, 0, 0, 0x3a, 0x3a, 0x20, 0x0a, 0x41, 0xd8, 0x9b), { maxLength: 14 });
  const property = fc.property(body, (given) => {
    const serialNumber = decodeString(descriptor(given));
    const name = formatName({ kind: "usb", board: 0, vendorId: 1, productId: 2, serialNumber, interfaceNumber: 0 });
    assert.is(parseName(name).serialNumber, serialNumber);
  });
  fc.assert(property, { seed: 488, numRuns: 500 });
});

test("the same libusb code means different things on each system", () => {
  const cases = [
    [-3, "open", "linux", "VI_ERROR_NPERMISSION", /ATTR\{idVendor\}=="1ab1", ATTR\{idProduct\}=="04ce"/],
    [-3, "open", "win32", "VI_ERROR_RSRC_BUSY", /another program/],
    [-3, "claim", "darwin", "VI_ERROR_INTF_NUM_NCONFIG", /another driver/],
    [-12, "open", "win32", "VI_ERROR_INTF_NUM_NCONFIG", /WinUSB/],
    [-5, "open", "win32", "VI_ERROR_INTF_NUM_NCONFIG", /VISA/],
    [-5, "claim", "linux", "VI_ERROR_IO", /LIBUSB_ERROR_NOT_FOUND/],
  ];
  for (const [code, step, platform, symbol, message] of cases) {
    const error = openingError(code, step, { vendorId: 0x1ab1, productId: 0x04ce }, platform);
    assert.is(error.symbol, symbol);
    assert.match(error.message, message);
  }
});

test.run();
