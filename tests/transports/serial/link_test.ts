import { test } from "uvu";
import * as assert from "uvu/assert";
import { promises, Sim } from "../../../mod.ts";
import { echoInstrument, echoOnStream } from "../../support/echo_instrument.ts";
import { eventually, failure, text } from "../../support/expect.ts";
import { simulatedFaults, streamFaults } from "../../support/fault_run.ts";
import { linkSuite } from "../../support/link_suite.ts";
import { openPty } from "../../support/pty.ts";
import { stty } from "./port_cases.ts";

test("a session on a terminal applies two stop bits and no flow control, and keeps what it had when refused", async () => {
  const far = await openPty();
  const session = await promises.open(`ASRL${far.path}::INSTR`, { flowControl: "xonXoff+rtsCts", baudRate: 57600 });
  assert.match(stty(far.path), /speed 57600 baud.* -cstopb .* crtscts .* ixon ixoff/);
  await session.setAttribute("stopBits", 2);
  await session.setAttribute("flowControl", "none");
  await failure(session.setAttribute("parity", "even"), "VI_ERROR_NSUP_ATTR_STATE", "parity even");
  assert.match(stty(far.path), /speed 57600 baud.* cstopb .* -crtscts .* -ixon -ixoff/);
  const names = ["baudRate", "stopBits", "flowControl", "parity", "ctsState"];
  assert.equal(await Promise.all(names.map((name) => session.getAttribute(name))), [57600, 2, "none", "none", -1]);
  await session.close();
  await failure(promises.open(far.path, { flowControl: "dtrDsr" }), "VI_ERROR_NSUP_ATTR_STATE", "DTR/DSR");
  await (await promises.open(far.path)).close();
  await far.hangUp();
});

test("a session's line errors are VISA's, with the bytes before them, and the next query is clean", async () => {
  const bench = Sim.make();
  const { open, Serial } = promises.withLayer(bench.layer);
  const session = await open("ASRL3::INSTR", { quietTime: 5 });
  await Serial.init(1);
  for (
    const [kind, symbol] of [["parity", "PARITY"], ["framing", "FRAMING"], ["overrun", "OVERRUN"], [
      "overflow",
      "OVERRUN",
    ]]
  ) {
    const querying = failure(session.query("A?"), `VI_ERROR_ASRL_${symbol}`);
    await Serial.read(1, 3);
    await Serial.write(1, "1.");
    bench.nullModem[1].injectError(kind);
    await Serial.write(1, "25\n");
    assert.is(text((await querying).partial), "1.");
  }
  const [reply] = await Promise.all([session.query("B?"), Serial.read(1, 3).then(() => Serial.write(1, "2\n"))]);
  assert.is(reply, "2");
});

test("a session drives and reads the modem lines, and counts waiting bytes", async () => {
  const { open, Serial } = promises.withLayer(Sim.layer);
  await Serial.init(1, { rts: false });
  const session = await open("ASRL3::INSTR", { dtrState: 0 });
  const names = ["dtrState", "rtsState", "ctsState", "dsrState", "dcdState", "riState", "breakState"];
  assert.equal(await Promise.all(names.map((name) => session.getAttribute(name))), [0, 1, 0, 1, 1, 0, 0]);
  await session.setAttribute("rtsState", 0);
  assert.is((await Serial.getLines(1)).cts, false);
  await session.setAttribute("breakState", 1);
  await failure(Serial.read(1, 1), "EFRM", "a break");
  await Serial.write(1, "abc");
  assert.is(await session.getAttribute("bytesAtPort"), 3);
});

test("a line that never goes quiet fails the next question unsent, and holds up no command", async () => {
  const { open, Serial } = promises.withLayer(Sim.layer);
  await Serial.init(1);
  const session = await open("ASRL3::INSTR");
  await failure(session.query("A?", { timeout: 20 }), "VI_ERROR_TMO");
  const chatter = setInterval(() => Serial.write(1, "x"), 1);
  await failure(session.query("B?", { timeout: 150 }), "VI_ERROR_TMO", "nothing was sent");
  await session.write("C").finally(() => clearInterval(chatter));
  assert.is(text(await Serial.read(1, 5)), "A?\nC\n");
});

test("a session sends nothing after half a command until the user has decided, but goes on after none", async () => {
  const { open, Serial } = promises.withLayer(Sim.layer);
  const session = await open("ASRL3::INSTR", { flowControl: "rtsCts", quietTime: 5, timeout: 20_000 });
  assert.is((await failure(session.write("HELD", { timeout: 20 }), "VI_ERROR_TMO")).count, 0);
  await Serial.init(1, { flowControl: "rtsCts", bufferSize: 1024 });
  const controller = new AbortController();
  const cut = failure(session.write("A".repeat(5000), { signal: controller.signal }), "VI_ERROR_ABORT");
  await eventually(async () => await Serial.bytesAtPort(1) > 0);
  controller.abort();
  await cut;
  await Serial.init(1);
  for (const send of [session.write, session.query]) {
    await failure(send("OUTP OFF"), "VI_ERROR_RAW_WR_PROT_VIOL", "open the port again");
  }
  assert.is(await Serial.bytesAtPort(1), 0);
  for (const state of [1, 0]) await session.setAttribute("breakState", state);
  await Serial.init(1);
  await session.write("OUTP OFF");
  assert.is(text(await Serial.read(1, 9)), "OUTP OFF\n");
});

test.run();

linkSuite("a pseudo-terminal", async () => {
  const far = await openPty();
  const received = [];
  const { disturb, reply } = streamFaults(["split", "split", "cut"]);
  far.onData(echoOnStream((data) => reply(data, far.write), received));
  return { name: `ASRL${far.path}::INSTR`, received: () => received, close: far.hangUp, disturb };
});

linkSuite("a simulated serial port", () => {
  const received = [];
  const bench = Sim.make({ instruments: { "ASRL5::INSTR": echoInstrument(received) } });
  const api = promises.withLayer(bench.layer);
  return {
    name: "ASRL5::INSTR",
    api,
    received: () => received,
    close: api.close,
    ...simulatedFaults(bench.faults("ASRL5::INSTR")),
  };
});
