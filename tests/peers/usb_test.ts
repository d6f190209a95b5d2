// Sessions, through the stand-in libusb, to a modelled USB488 instrument.
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { promises } from "../../mod.ts";
import { IDENTITY, pattern } from "../support/echo_instrument.ts";
import { eventually, failure, sleep, text } from "../support/expect.ts";
import { linkSuite } from "../support/link_suite.ts";
import { plug, STAND_IN } from "../support/stand_ins/libusb.ts";
import { useLibraries } from "../support/stand_ins/settings.ts";

useLibraries({ libusb: STAND_IN });

linkSuite("USB", () => {
  let device = plug();
  const earlier = [];
  const faults = ["stallIn", "stallOut", "wrongTag", "short", "noHeader", "oversized", "babble"];
  return {
    name: device.name,
    received: () => [...earlier, ...device.received()],
    close: () => device.unplug(),
    disturb(random) {
      const choice = random();
      if (choice < 0.7) return device.fault(faults[Math.floor(random() * faults.length)]);
      if (choice < 0.85) return device.set({ most: 500, empty_packet: 0 });
      device.unplug();
      earlier.push(...device.received());
      device = plug();
    },
  };
});

const test = suite("USB");
const open = (device, options) => promises.open(device.name, { timeout: 20_000, ...options });
const SHORT = { timeout: 60 };

/** Runs `body` on an open session to a new device, once for each set of options. */
function deviceTest(title, variants, body) {
  test(title, async () => {
    for (const options of [variants].flat()) {
      const device = plug(options);
      try {
        const session = await open(device);
        device.events();
        await body(session, device).finally(session.close);
        await eventually(() => device.get("handles") === 0 && device.get("live_objects") === 0);
      } finally {
        device.unplug();
      }
    }
  });
}

deviceTest("replies of every length around a packet's end arrive whole", [
  {},
  { empty_packet: 0 },
  { most: 52 },
  { packet: 512, interface: 2 },
  { packet: 512, sent_packet: 64 },
  { packet: 16 },
], async (session) => {
  for (const length of [2, 48, 49, 52, 52, 53, 70, 116, 497, 500, 501, 1012]) {
    assert.is(await session.query(`ECHO? ${"A".repeat(length - 1)}`), "A".repeat(length - 1));
  }
});

deviceTest(
  "a long message goes in several transfers, with END on the last",
  { packet: 512 },
  async (session, device) => {
    const data = pattern(1_100_000);
    await session.writeBlock("STORE", data);
    assert.equal(device.events(), ["command 1048576", "command 51440 end"]);
    assert.is(await session.query("SUM?"), `1100000,${data.reduce((sum, byte) => sum + byte)}`);
    assert.ok(text(await session.queryBlock("BLOCK? 1100000")) === text(data));
  },
);

deviceTest(
  "the terminator is handed down to a device that sends no END",
  { end: 0, crlf: 1 },
  async (session, device) => {
    await session.setAttribute("readTermination", "\n");
    assert.is(await session.query("ECHO? +1.0E+00"), "+1.0E+00");
    assert.equal(device.events(), ["command 15 end", "request until 10"]);
  },
);

deviceTest("a terminator is found without the device's help", { termchar: 0 }, async (session) => {
  await session.setAttribute("readTermination", ",");
  assert.equal([await session.query("*IDN?"), await session.read()], ["ACME", "M1"]);
});

/** Lets a read time out after its request has gone. */
async function timeOut(session, device) {
  await session.write("MUTE? M");
  do await failure(session.read(SHORT), "VI_ERROR_TMO"); while (!device.events().includes("request"));
}

deviceTest("a time-out is followed by the whole abort and a clear", { pending: 0 }, async (session, device) => {
  await timeOut(session, device);
  assert.is(await session.query("*IDN?"), IDENTITY);
  const recovery = ["abort_in", "drained", "check_in", "clear", "check_clear", "unhalt_out"];
  assert.equal(device.events(), [...recovery, "command 6 end", "request"]);
});

deviceTest("a device that refuses to clear works with recovery off", { has_clear: 0 }, async (session, device) => {
  await timeOut(session, device);
  await failure(session.query("*IDN?"), "VI_ERROR_IO", /INITIATE_CLEAR.*recover: false/);
  await session.setAttribute("recover", false);
  await timeOut(session, device);
  assert.is(await session.query("*IDN?"), IDENTITY);
});

deviceTest("each fault has its own error, and the next query works", {}, async (session, device) => {
  const cases = [
    ["stallIn", "VI_ERROR_IO", /stalled.*a read/],
    ["stallOut", "VI_ERROR_IO", /stalled.*a write/],
    ["wrongTag", "VI_ERROR_INP_PROT_VIOL", /wrong tag/],
    ["noHeader", "VI_ERROR_INP_PROT_VIOL", /header belongs/],
    ["short", "VI_ERROR_RAW_RD_PROT_VIOL", /short transfer/],
    ["oversized", "VI_ERROR_OUTP_PROT_VIOL", /asked for at most/],
    ["surplus", "VI_ERROR_OUTP_PROT_VIOL", /announced 5 bytes/],
    ["babble", "VI_ERROR_OUTP_PROT_VIOL", /oversized USB packet/],
    ["noise", "VI_ERROR_IO", /cable/],
  ];
  for (const [fault, symbol, message] of cases) {
    device.fault(fault);
    await failure(session.query("NUMBERS? 100"), symbol, message);
    assert.is(await session.query(`ECHO? ${fault}`), fault);
  }
});

deviceTest("a write that the device stops taking is never run, even in part", {}, async (session, device) => {
  await session.query("*IDN?");
  device.events();
  device.set({ accepts: 1 });
  const error = await failure(session.write(`SET HALF;SET ${"B".repeat(60)}`, { timeout: 150 }), "VI_ERROR_TMO");
  assert.is(error.count, 52);
  device.set({ accepts: -1 });
  assert.is(await session.query("GET?"), "NONE");
  assert.equal(device.events().slice(1, 5), ["abort_out", "check_out", "check_out", "unhalt_out"]);
});

deviceTest("unplugging ends a read and a wait for events, and a new session works", {}, async (session, device) => {
  await session.enableEvent("serviceRequest");
  const waits = [session.query("MUTE? M"), session.waitOnEvent("serviceRequest")];
  await eventually(() => device.received().length === 1);
  device.unplug();
  await Promise.all(waits.map((wait) => failure(wait, "VI_ERROR_CONN_LOST", /unplugged/)));
  const again = plug();
  await failure(session.query("*IDN?"), "VI_ERROR_CONN_LOST");
  const fresh = await open(again);
  assert.is(await fresh.query("*IDN?").finally(fresh.close).finally(again.unplug), IDENTITY);
});

deviceTest("a transfer spoilt by a cable coming out is an unplugging", {}, async (session, device) => {
  device.fault("noise");
  const pending = failure(session.query("*IDN?"), "VI_ERROR_CONN_LOST");
  await eventually(() => device.events().includes("request"));
  device.unplug();
  await pending;
});

deviceTest("the status byte, trigger, remote and local work", [{}, { interrupt: 0 }], async (session, device) => {
  assert.is(await session.readStb(), 0);
  await session.write("*IDN?");
  assert.is(await session.readStb(), 0x10);
  await session.clear();
  assert.is(await session.readStb(), 0);
  device.events();
  await session.assertTrigger();
  for (const mode of ["goRemoteAndLockOut", "goLocal", "disableRemoteAndGoLocal"]) await session.controlRen(mode);
  assert.equal(device.events(), ["trigger", "ren 1", "lock_out", "go_local", "go_local", "ren 0"]);
});

deviceTest("plain USBTMC refuses what only USB488 has", { usb488: 0, interrupt: 0 }, async (session) => {
  for (const call of [session.readStb, session.assertTrigger, () => session.controlRen("goLocal")]) {
    await failure(call(), "VI_ERROR_NSUP_OPER");
  }
  await failure(session.enableEvent("serviceRequest"), "VI_ERROR_INV_EVENT");
  assert.is((await session.waitForCompletion()).by, "polling");
  assert.is(await session.getAttribute("is4882Compliant"), false);
});

deviceTest("a service request is awaited asleep, and its RQS is read once", {}, async (session, device) => {
  device.fault("stallInterrupt");
  await session.enableEvent("serviceRequest");
  await eventually(() => device.events().includes("unhalt_interrupt"));
  await session.write("*SRE 16");
  const rounds = device.get("event_rounds");
  await failure(session.waitOnEvent("serviceRequest", { timeout: 150 }), "VI_ERROR_TMO");
  assert.ok(device.get("event_rounds") <= rounds + 1);
  await session.write("LATE? 20,READY");
  assert.is((await session.waitOnEvent("serviceRequest")).statusByte, 0x50);
  assert.not(device.events().includes("status"));
  assert.equal([await session.readStb(), await session.readStb(), await session.read()], [0x50, 0x10, "READY"]);
  assert.is((await session.waitForCompletion()).by, "serviceRequest");
});

deviceTest("a request made before events were enabled is still delivered", {}, async (session) => {
  assert.is(await session.readStb(), 0);
  assert.is(await session.query("*ESE 1;*SRE 32;*OPC;*IDN?"), IDENTITY);
  await session.enableEvent("serviceRequest");
  assert.is((await session.waitOnEvent("serviceRequest")).statusByte & 0x60, 0x60);
});

deviceTest("two sessions share one claim, and each hears a request", {}, async (first, device) => {
  const second = await promises.open("USB0::4660::171::SN0042::0::INSTR", { timeout: 20_000 });
  const tokens = ["A", "B", "C", "D", "E", "F"];
  const replies = tokens.map((token, index) => [first, second][index % 2].query(`ECHO? ${token}`));
  assert.equal(await Promise.all(replies), tokens);
  for (const session of [first, second]) await session.enableEvent("serviceRequest");
  await first.write("*ESE 1;*SRE 32;*OPC");
  for (const session of [first, second]) assert.is((await session.waitOnEvent("serviceRequest")).statusByte, 0x60);
  await second.close();
  assert.is(await first.query("*IDN?"), IDENTITY);
  assert.not(device.events().some((event) => ["claim", "release"].includes(event)));
});

deviceTest("the attributes describe the device", { interface: 2 }, async (session) => {
  const expected = {
    manufacturerId: 0x1234,
    modelCode: 0xab,
    manufacturerName: "ACME",
    modelName: "Meter M1",
    usbSerialNumber: "SN0042",
    usbInterfaceNumber: 2,
    usbProtocol: 1,
    is4882Compliant: true,
  };
  for (const [name, value] of Object.entries(expected)) assert.is(await session.getAttribute(name), value, name);
});

deviceTest(
  "closing aborts an open request before it gives the device back",
  { pending: 0 },
  async (session, device) => {
    await timeOut(session, device);
    await session.close();
    assert.equal(device.events(), ["abort_in", "drained", "check_in", "release", "attach"]);
  },
);

deviceTest("a device that has hung can still be closed", {}, async (session, device) => {
  await timeOut(session, device);
  device.set({ dead: 1 });
  await session.close();
  assert.is(device.get("kernel_driver"), 1);
});

test("opening neither resets nor clears, and configures only a device that needs it", async () => {
  const cases = [
    [{}, "detach,claim,capabilities,abort_out,abort_in,ren 1,release,attach"],
    [{ configured: 0, kernel_driver: 0, usb488: 0 }, "configure,claim,capabilities,abort_out,abort_in,release"],
  ];
  for (const [options, events] of cases) {
    const device = plug({ serial: "FRESH", ...options });
    await (await open(device)).close();
    device.unplug();
    assert.is(device.events().join(), events);
  }
});

test("a clear that another program left half done is finished", async () => {
  const device = plug({ split: 5 });
  const session = await open(device);
  await session.assertTrigger().finally(session.close).finally(device.unplug);
  assert.ok(device.events().includes("trigger"));
});

test("an opening that is given up leaves nothing open", async () => {
  const device = plug({ open_delay: 200 });
  await failure(open(device, { openTimeout: 80 }), "VI_ERROR_TMO");
  await sleep(200);
  await eventually(() => device.get("handles") === 0 && device.get("live_objects") === 0);
  device.unplug();
  assert.equal(device.events(), []);
});

test.run();
