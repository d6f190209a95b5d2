import { test } from "uvu";
import * as assert from "uvu/assert";
import { Call } from "../../drivers/platform/seams/call.ts";
import { deviceLink } from "../../drivers/simulator/device_link.ts";
import { denoPath, repoPath } from "../support/paths.ts";
import { run } from "../support/run.ts";
import { bytes, drain, rig } from "./rig.ts";

const IDENTITY = "HEWLETT-PACKARD,34401A,0,11-5-2";
const patiently = (work) => Call.run(10_000, work);
const symbolOf = (pending) => pending.then(() => "success", (error) => error.symbol);
const write = (link, text) => patiently((call) => link.write(bytes(text), true, call));
const read = (link, timeout = 10_000) =>
  Call.run(timeout, async (call) => {
    const into = new Uint8Array(100);
    const { count, end } = await link.read(into, call);
    return [String.fromCharCode(...into.subarray(0, count)), end];
  });

test("silence strikes only the matching replies, as often as asked, and the command still runs", () => {
  const { meter } = rig();
  meter.faults.silence({ match: "samp:coun", count: 2 });
  meter.write("SAMP:COUN 2");
  const replies = ["*IDN?", "SAMP:COUN 3;COUN?", "SAMP:COUN?", "SAMP:COUN?"].map(meter.ask);
  assert.equal(replies, [IDENTITY, "", "", "+3"]);
  meter.faults.silence({ match: /IDN/g, count: Infinity });
  assert.equal(["*IDN?", "*IDN?", "*OPC?"].map(meter.ask), ["", "", "1"]);
  meter.faults.clear();
  assert.is(meter.ask("*IDN?"), IDENTITY);
});

test("faults strike in the order they were planned: garbage, a chosen reply, a cut-off reply", () => {
  const { meter, fluke } = rig({ noise: 0 });
  meter.faults.garbage();
  meter.faults.garbage({ reply: "1,2,x\n" });
  meter.faults.truncate(7);
  assert.match(meter.ask("READ?"), /^[\xa1-\xff]{12}$/);
  assert.is(meter.ask("READ?"), "1,2,x");
  meter.write("*IDN?");
  assert.equal(meter.device.send(new Uint8Array(100)), { count: 7, end: false });
  assert.is(meter.ask("*IDN?"), IDENTITY);
  fluke.faults.garbage();
  fluke.write("VAL?");
  assert.match(drain(fluke.device), /^[\xa1-\xff]{12}\r\n$/);
});

test("a fault that makes no sense is refused", () => {
  const { faults } = rig().meter;
  assert.throws(() => faults.delay(NaN), /a delay of 0 to/);
  assert.throws(() => faults.truncate(-1), /whole number of bytes/);
  assert.throws(() => faults.silence({ count: 0 }), /count of 1 or more/);
});

test("a delayed reply comes late and holds up later commands; recovery discards it", async () => {
  const { meter } = rig();
  const link = deviceLink(meter.device);
  meter.faults.delay(30);
  await write(link, "*IDN?\n*OPC?");
  assert.is(meter.device.hasOutput, false);
  assert.equal([await read(link), await read(link)], [[`${IDENTITY}\n`, true], ["1\n", true]]);

  meter.faults.delay(20);
  await write(link, "*IDN?");
  await patiently((call) => link.recover(call, 0));
  assert.is(await symbolOf(read(link, 60)), "VI_ERROR_TMO");
});

test("a link is lost for good at a disconnection, and a new one finds the settings kept", async () => {
  const { meter } = rig();
  const link = deviceLink(meter.device);
  const failures = [];
  await patiently((call) =>
    link.subscribe({ type: "serviceRequest", fail: (error) => failures.push(error.symbol) }, call)
  );
  meter.faults.disconnect({ match: "SAMP" });
  const waiting = symbolOf(read(link));
  await write(link, "SAMP:COUN 5\nSAMP:COUN 6");
  assert.equal([await waiting, failures], ["VI_ERROR_CONN_LOST", ["VI_ERROR_CONN_LOST"]]);
  meter.write("SAMP:COUN 7");
  meter.faults.replug();
  assert.is(await symbolOf(write(link, "*IDN?")), "VI_ERROR_CONN_LOST");
  const next = deviceLink(meter.device);
  await write(next, "SAMP:COUN?");
  assert.equal(await read(next), ["+5\n", true]);
});

test("a link triggers, delivers each service request without polling it away, and closes a waiting read", async () => {
  const link = deviceLink(rig().meter.device);
  let requests = 0;
  const stop = await patiently((call) => link.subscribe({ type: "serviceRequest", emit: () => requests++ }, call));
  const measure = async () => {
    await write(link, "*CLS;*ESE 1;*SRE 32;TRIG:SOUR BUS;:INIT;*OPC");
    await patiently((call) => link.trigger({ protocol: "default", triggerId: -1 }, call));
    return [requests, await patiently((call) => link.readStatusByte(call))];
  };
  assert.equal([await measure(), await measure()], [[1, 0x60], [2, 0x60]]);
  await patiently(stop);
  assert.equal(await measure(), [2, 0x60]);
  assert.is(await symbolOf(patiently((call) => link.subscribe({ type: "trigger" }, call))), "VI_ERROR_INV_EVENT");
  const waiting = symbolOf(read(link));
  await link.close();
  assert.is(await waiting, "VI_ERROR_CONN_LOST");
});

test("pending delays, measurements and scans do not keep a program alive", async () => {
  const program = `
    import { rig } from ${JSON.stringify(`file://${repoPath("tests/simulator/rig.ts")}`)};
    const { meter, lockIn, supply } = rig();
    supply.faults.delay(1e7);
    supply.write("*IDN?");
    meter.write("TRIG:DEL 3600;:READ?");
    lockIn.write("STRT");
    console.log("idle");`;
  const { code, stdout } = await run(denoPath, ["eval", "--config", repoPath("deno.json"), program]);
  assert.equal([code, stdout], [0, "idle\n"]);
});

test.run();
