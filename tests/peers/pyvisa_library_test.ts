import { test } from "uvu";
import * as assert from "uvu/assert";
import { ATTRIBUTE } from "../../drivers/transports/common/attribute_ids.ts";
import * as ours from "../../drivers/transports/vendor_visa/constants.ts";
import { SIGNATURES } from "../../drivers/transports/vendor_visa/library.ts";
import { REMOTE_MODES } from "../../drivers/platform/seams/link.ts";
import { ATTRIBUTES, findAttribute } from "../../drivers/api/visa/attributes/table.ts";
import { EVENT_CODES } from "../../drivers/api/visa/events/event_types.ts";
import { allErrors } from "../../wasm/errors.ts";
import { IDENTITY } from "../support/echo_instrument.ts";
import { repoPath } from "../support/paths.ts";
import { PYTHON } from "../support/python.ts";
import { run } from "../support/run.ts";
import { compileVisa } from "../support/stand_ins/visa.ts";

const program = repoPath("tests/peers/pyvisa_library.py");
const { code, stdout, stderr } = await run(PYTHON, [program, compileVisa(), ...Object.keys(SIGNATURES)]);
assert.is(code, 0, stderr);
const peer = JSON.parse(stdout);

test("PyVISA finds resources in the stand-in, and exchanges messages, events and locks with it", () => {
  assert.equal(peer.found, ["VXI0::16::INSTR", "VXI0::24::INSTR"]);
  assert.equal(peer.messages, {
    identity: `${IDENTITY}\n`,
    block: [0, 1, 2, 3],
    remoteMode: REMOTE_MODES.indexOf("goRemoteAndLockOut"),
    triggers: "1\n",
    event: EVENT_CODES.serviceRequest,
    statusByte: 0x50,
    afterClear: "VI_ERROR_TMO",
    locked: "VI_ERROR_RSRC_LOCKED",
    key: "rack",
  });
});

test("PyVISA reaches the stand-in's registers, trigger lines and signals", () => {
  assert.equal(peer.registers, {
    single: [0xfe, 0xba98, 0x76540010],
    moved: [[1, 2, 3], [0xfedc, 0xba98], [0x01020304]],
    busError: "VI_ERROR_BERR",
    attributes: [0x124, 3],
    events: [8, 0x4220],
  });
});

test("our signatures are PyVISA's", () => {
  // PyVISA 1.11 keeps 32 bits for the three types that visa.h gives the width of a pointer.
  const plain = (type) => ({ string: "pointer", size: "u32", u64: "u32" })[type] ?? type;
  for (const [name, { result, parameters }] of Object.entries(SIGNATURES)) {
    assert.equal([result, ...parameters].map(plain), peer.signatures[name].map(plain), name);
  }
});

test("our status codes are PyVISA's, and we lack none of them", () => {
  const codes = Object.fromEntries(
    allErrors().filter(({ family }) => family === "visa").map((e) => [e.symbol, e.code]),
  );
  const theirs = Object.entries(peer.constants).filter(([name]) => /^VI_(SUCCESS|WARN|ERROR)/.test(name));
  // VI_ERROR_INV_SESSION is a second name for VI_ERROR_INV_OBJECT.
  assert.equal(codes, Object.fromEntries(theirs.filter(([name]) => name !== "VI_ERROR_INV_SESSION")));
});

test("our attributes have PyVISA's numbers under its names, in both widths", () => {
  const known = Object.entries(ATTRIBUTES).filter(([, { visa }]) => visa !== undefined);
  assert.ok(known.length > 38);
  for (const [name, { visa: [id, symbol], domain }] of known) {
    // PyVISA 1.11 has the window's size only under the name without a width.
    const theirs = peer.constants[symbol === "VI_ATTR_WIN_SIZE_32" ? "VI_ATTR_WIN_SIZE" : symbol];
    assert.is(id, theirs, symbol);
    const wide = peer.constants[symbol.replace(/_32$/, "_64")];
    if (wide !== undefined) assert.is(findAttribute(wide), name);
    // What the vendor back end assumes when it reads one.
    const type = peer.types[id];
    if (type === undefined) continue;
    assert.is(id >= 2 ** 31, type === "ViString" || type === "ViRsrc", symbol);
    if (domain.lowest < 0) assert.ok(type === "ViInt16" && ours.SIGNED_ATTRIBUTES.has(id), symbol);
  }
  for (const id of ours.SIGNED_ATTRIBUTES) assert.is(peer.types[id], "ViInt16", id.toString(16));
});

test("our event codes, and the numbers that the vendor back end uses, are PyVISA's", () => {
  const { constants } = peer;
  const events = {
    serviceRequest: constants.VI_EVENT_SERVICE_REQ,
    trigger: constants.VI_EVENT_TRIG,
    vxiSignal: constants.VI_EVENT_VXI_SIGP,
    all: constants.VI_ALL_ENABLED_EVENTS,
  };
  assert.equal([EVENT_CODES, ours.EVENT], [events, events]);
  for (const [name, id] of Object.entries(ATTRIBUTE)) assert.is(id, constants[`VI_ATTR_${name}`], name);
  for (const [name, number] of Object.entries(ours.TRIGGER_PROTOCOL)) {
    assert.is(number, constants[`VI_TRIG_PROT_${name.toUpperCase()}`]);
  }
  for (const [name, number] of Object.entries(ours)) {
    if (name.startsWith("VI_")) assert.is(number, constants[name], name);
  }
});

test.run();
