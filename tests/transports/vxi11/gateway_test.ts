import { Buffer } from "node:buffer";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Controller } from "../../../drivers/transports/bus/controller.ts";
import { parseName } from "../../../drivers/transports/names.ts";
import { STATUS } from "../../../drivers/platform/seams/bus.ts";
import { Call } from "../../../drivers/platform/seams/call.ts";
import { openGateway } from "../../../drivers/transports/vxi11/mod.ts";
import { bytes, eventually, failure, sleep, text } from "../../support/expect.ts";
import { scriptedVxi11 } from "../../support/scripted_vxi11.ts";

const LONG = 20_000;
const open = (port, device = "gpib0") =>
  Call.run(LONG, (call) => openGateway(parseName(`TCPIP::127.0.0.1,${port}::${device}::INSTR`), call));
const inTurn = (bus, work, timeout = LONG) => Call.run(timeout, (call) => bus.turn.run(call, () => work(call)));

/** A call as "name", or for device_docmd as "command, network order, size: data" in hexadecimal. */
const shown = ({ name, words, data }) =>
  name === "device_docmd"
    ? `${words[4].toString(16)} ${words[5]} ${words[6]}:${Buffer.from(data, "latin1").toString("hex")}`
    : name;

/** A gateway at address 21 whose answers to the eight status questions are `levels[1]` to `levels[8]`. */
function gateway(title, script, body, changes = {}) {
  test(title, async () => {
    const levels = { 1: 1, 2: 0, 3: 1, 4: 1, 5: 1, 6: 0, 7: 0, 8: 21, ...changes };
    const device_docmd = (call) =>
      call.words[4] === 0x20001
        ? [0, Uint8Array.of(0, levels[call.data.charCodeAt(1)])]
        : script.command?.(call) ?? [0, call.data];
    const served = await scriptedVxi11({ ...script, device_docmd });
    try {
      const bus = await open(served.port);
      const opening = served.calls.splice(0).map(shown);
      await body(bus, { served, levels, opening }).finally(() => bus.close());
    } finally {
      await served.close();
    }
  });
}

gateway("a write is addressed and sent under the gateway's lock", {}, async (bus, { served }) => {
  await inTurn(bus, (call) => new Controller(bus).write([{ primary: 22 }], bytes("*RST"), true, call));
  await eventually(() => served.calls.length === 4);
  assert.equal(served.calls.map(shown), ["device_lock", "20000 1 1:553f36", "device_write", "device_unlock"]);
});

gateway("each bus operation is its command of VXI-11.2", {}, async (bus, { served }) => {
  await inTurn(bus, async (call) => {
    await bus.takeControl(false, call);
    await bus.standby(false, call);
    await bus.remoteEnable(true, call);
    await bus.interfaceClear(call);
    await bus.passControl({ primary: 9 }, call);
    await bus.configure({ set: "address", value: { primary: 30 } }, call);
    await bus.command(new Uint8Array(130).fill(0x3f), call);
    assert.equal(await bus.address(call), { primary: 30 });
    await failure(bus.parallelPoll(call), "ECAP");
    await failure(bus.standby(true, call), "ECAP");
    await failure(bus.configure({ set: "dma", value: true }, call), "ECAP");
  });
  assert.equal(served.named("device_docmd").map(shown), [
    "20002 1 2:0001",
    "20002 1 2:0000",
    "20003 1 2:0001",
    "20010 1 1:",
    "20004 1 4:00000009",
    "2000a 1 4:0000001e",
    `20000 1 1:${"3f".repeat(128)}`,
    "20000 1 1:3f3f",
  ]);
});

gateway("a system controller is put in charge, with REN, on opening", {}, (_, { opening }) => {
  const actions = opening.filter((each) => /^200(?!01)/.test(each));
  return Promise.resolve(assert.equal(actions, ["20010 1 1:", "20003 1 2:0001"]));
}, { 1: 0, 5: 0 });

gateway("the status word and the lines come from the gateway", {}, async (bus, { levels }) => {
  const waiting = Call.run(LONG, (call) => bus.wait(STATUS.SRQI, call));
  await sleep(10);
  Object.assign(levels, { 2: 1, 3: 0, 7: 1 });
  assert.is(await waiting, STATUS.SRQI | STATUS.CIC | STATUS.LACS);
  assert.equal(await Call.run(LONG, (call) => bus.lines(call)), { ren: true, srq: true, ndac: false });
});

gateway(
  "an I/O error is given its cause",
  { device_write: () => [17, 2], command: () => [17] },
  async (bus, { levels }) => {
    const write = () => inTurn(bus, (call) => bus.write(bytes("ABCD"), true, call));
    await failure(write(), "EADR");
    levels[6] = 1;
    assert.is((await failure(write(), "EBUS", /I\/O error/)).count, 2);
    Object.assign(levels, { 3: 0, 4: 0, 5: 0 });
    await failure(write(), "ENOL");
    await failure(inTurn(bus, (call) => bus.command(bytes("?"), call)), "ECIC");
    await failure(inTurn(bus, (call) => bus.interfaceClear(call)), "ESAC");
  },
);

gateway("what a cancelled read had got is in its error, and in no later read", {
  device_read: async (_, usual) => {
    const results = await usual();
    return results[0] === 23 ? [23, 0, "+1.2"] : results;
  },
}, async (bus, { served }) => {
  // The bytes are waited for only briefly, which a loaded machine can miss.
  await eventually(async () => {
    const before = served.named("device_read").length;
    const call = new Call(LONG);
    const reading = failure(bus.turn.run(call, () => bus.read({ limit: 100 }, call)), "VI_ERROR_ABORT");
    await eventually(() => served.named("device_read").length > before);
    assert.is(await Call.run(LONG, (other) => bus.status(other)), STATUS.CIC);
    call.abort();
    const { partial } = await reading;
    await inTurn(bus, (call) => bus.write(bytes("ECHO? A\n"), true, call));
    assert.is(text((await inTurn(bus, (call) => bus.read({ limit: 100 }, call))).data), "A\n");
    return text(partial) === "+1.2";
  }, LONG);
});

gateway(
  "a gateway without locks is used without, and its loss is known",
  { device_lock: () => [8] },
  async (bus, { served }) => {
    for (const _ of [1, 2]) await inTurn(bus, (call) => bus.command(bytes("?"), call));
    assert.equal(served.calls.map(shown), ["device_lock", "20000 1 1:3f", "20000 1 1:3f"]);
    assert.not(bus.lost);
    await served.close();
    await eventually(() => bus.lost);
  },
);

test("a device's name is no gateway", () => failure(open(1, "gpib0,5"), "VI_ERROR_INV_RSRC_NAME", /gpib0::INSTR/));

test.run();
