// Firmware that departs from USBTMC, and what other programs and the system leave behind, on the stand-in libusb.
import process from "node:process";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Call } from "../../drivers/platform/seams/call.ts";
import { listUsb } from "../../drivers/transports/usb/mod.ts";
import { promises } from "../../mod.ts";
import { IDENTITY, pattern } from "../support/echo_instrument.ts";
import { eventually, failure, sleep, text } from "../support/expect.ts";
import { playScene, scene } from "../support/scene.ts";
import { plug, STAND_IN } from "../support/stand_ins/libusb.ts";
import { useLibraries } from "../support/stand_ins/settings.ts";

useLibraries({ libusb: STAND_IN });

const PATIENT = { timeout: 20_000 };
const RIGOL = { vendor: 0x1ab1, product: 0x04ce };
const REN_CONTROL = 160;
const NUMBERS = Array.from({ length: 300 }, (_, index) => index).join();
const OLD_FIRMWARE = [{ bare: 52 }, { bare: 52, xhci: 1 }, { bare: 500, packet: 512 }, { bare: 500, empty_packet: 0 }];
const list = (timeout = PATIENT.timeout) => Call.run(timeout, listUsb);

/** Runs `body` on a session to a new device. `quirks` is the user's setting. */
async function withSession({ quirks = "", ...options }, body) {
  const device = plug(options);
  process.env.BENCHWIRE_USB_QUIRKS = quirks;
  try {
    const session = await promises.open(device.name, PATIENT);
    await body(session, device).finally(session.close);
  } finally {
    delete process.env.BENCHWIRE_USB_QUIRKS;
    device.unplug();
  }
}

async function expectWholeReplies(session) {
  assert.is((await session.queryNumbers("NUMBERS? 300")).join(), NUMBERS);
  for (const length of [46, 47, 48, 49, 110, 111, 494, 495, 496, 509, 513, 20_000]) {
    assert.is(text(await session.queryBlock(`BLOCK? ${length}`)), text(pattern(length)));
    const word = "A".repeat(length % 1000 + 4);
    assert.is(await session.query(`ECHO? ${word}`), word);
  }
}

test("replies are whole where each 64-byte packet ends a read, whoever made the device", async () => {
  for (const ids of [RIGOL, {}]) await withSession({ ...ids, xhci: 1 }, expectWholeReplies);
});

test("a header that announces too few bytes is read past on a device in the table", async () => {
  for (const firmware of OLD_FIRMWARE) await withSession({ ...RIGOL, ...firmware }, expectWholeReplies);
});

test("on an unknown device it is an error, however little is left over, and the setting cures it", async () => {
  for (const firmware of OLD_FIRMWARE) {
    let quirks;
    await withSession(firmware, async (session) => {
      for (const query of ["NUMBERS? 300", ...[0, 1, 30].map((more) => `ECHO? ${"7".repeat(firmware.bare + more)}`)]) {
        const { message } = await failure(session.query(query), "VI_ERROR_OUTP_PROT_VIOL", /and ".+".? followed/);
        [, quirks] = /BENCHWIRE_USB_QUIRKS=([\w:=+]+)/.exec(message);
        assert.is(await session.query("*IDN?"), IDENTITY);
      }
    });
    await withSession({ ...firmware, quirks }, expectWholeReplies);
  }
});

test("the option that the error names cures it too, and a wrong or late one is refused", () =>
  withSession({ bare: 52 }, async (first, { name }) => {
    const open = (usbQuirks) => promises.open(name, { ...PATIENT, usbQuirks });
    const { message } = await failure(first.query("NUMBERS? 300"), "VI_ERROR_OUTP_PROT_VIOL");
    const [, cure] = /usbQuirks: "(.+?)"/.exec(message);
    await failure(open("wrongsize"), "VI_ERROR_NSUP_ATTR_STATE", /any of wrongSize, .* not "wrongsize"/);
    await failure(open(cure), "VI_ERROR_NSUP_ATTR_STATE", /open with usbQuirks: "none"/);
    await failure(first.setAttribute("usbQuirks", cure), "VI_ERROR_ATTR_READONLY", /pass it to open/);
    await first.close();
    const second = await open(cure);
    await expectWholeReplies(second).finally(second.close);
  }));

test("a device that never answers REN_CONTROL opens within a short time-out, and its other requests work", async () => {
  await withSession({ ignores: REN_CONTROL }, async (session, device) => {
    assert.equal([await session.query("*IDN?"), await session.readStb({ timeout: 3000 })], [IDENTITY, 0]);
    await session.close();
    await (await promises.open(device.name, { openTimeout: 3000 })).close();
  });
});

test("a device that is known to fail on remote requests gets none, unless the setting says so", async () => {
  const yokogawa = { vendor: 0x0b21, product: 0x25 };
  await withSession(yokogawa, async (session, device) => {
    await failure(session.controlRen("goLocal"), "VI_ERROR_NSUP_OPER");
    assert.not(device.events().includes("ren 1"));
  });
  await withSession({ ...yokogawa, quirks: "1:2=none" }, assert.unreachable).then(
    assert.unreachable,
    (error) => assert.match(error.message, /BENCHWIRE_USB_QUIRKS has "1:2=none"/),
  );
  await withSession({ ...yokogawa, quirks: "0B21:0025=none" }, async (session, device) => {
    await session.controlRen("goLocal");
    assert.equal(device.events().slice(-2), ["ren 1", "go_local"]);
  });
});

test("readStb gives a service request's own status byte, also after the reply was read", async () => {
  for (const isListening of [true, false]) {
    await withSession({}, async (session, device) => {
      if (isListening) await session.enableEvent("serviceRequest");
      await session.write("*SRE 16;LATE? 20,READY");
      if (isListening) await session.waitOnEvent("serviceRequest");
      assert.equal([await session.read(), await session.readStb()], ["READY", 0x50]);
      if (isListening) assert.not(device.events().includes("status"));
      assert.is(await session.readStb(), 0);
    });
  }
});

test("the first query works after a program was killed in a read", async () => {
  for (const tag of [1, 77]) {
    await withSession({ left_reading: tag }, async (session) => assert.is(await session.query("ECHO? NEW"), "NEW"));
  }
});

test("the part of a command that a killed program left never runs", () =>
  withSession({ left_writing: 77 }, async (session) => assert.is(await session.query("GET?"), "NONE")));

test("a transfer that stops at a packet's end shows what came", () =>
  withSession({}, async (session, device) => {
    device.fault("short");
    await session.write(`ECHO? ${"A".repeat(115)}`);
    await failure(session.read({ timeout: 3000 }), "VI_ERROR_TMO", /announced 125 bytes and sent 116: "AAAA/);
  }));

test("a listing fails if its time runs out before a device has had its second to answer", async () => {
  const device = plug({ dead: 1 });
  await failure(list(800), "VI_ERROR_TMO").finally(device.unplug);
  await eventually(() => device.get("handles") === 0);
});

test("with no udevd, devices are seen to come and go, and an open one is still shared", () =>
  withSession({ serial: "STAYS" }, async (first, staying) => {
    for (const find of [(name) => promises.open(name).then(({ close }) => close()), () => {}]) {
      const device = plug({ announced: 0 });
      await find(device.name);
      assert.is((await list()).length, 2);
      const second = await promises.open(staying.name, PATIENT);
      assert.is(await second.query("*IDN?").finally(second.close), IDENTITY);
      device.unplug();
      await failure(promises.open(device.name, PATIENT), "VI_ERROR_RSRC_NFOUND");
    }
    assert.is(await first.query("*IDN?"), IDENTITY);
    await first.close();
    await eventually(() => staying.get("contexts") === 1);
  }));

const GIVEN_BACK = /the kernel has its driver back/;
const ENDINGS = {
  rejects: () => Promise.reject(new Error("uncaught")),
  throws: () =>
    setTimeout(() => {
      throw new Error("uncaught");
    }),
  async survives(session) {
    if ("Deno" in globalThis) addEventListener("error", (event) => event.preventDefault());
    else process.on("uncaughtException", () => {});
    ENDINGS.throws();
    await sleep(10);
    console.log(await session.query("ECHO? ALIVE"));
  },
  slow: () => {},
};

test("an uncaught error gives the driver back, and a handled one leaves the session working", async () => {
  for (const ending of ["rejects", "throws"]) {
    const { code, output } = await playScene([ending]);
    assert.is(code, 1, output);
    assert.match(output, GIVEN_BACK);
  }
  const { code, output } = await playScene(["survives"]);
  assert.equal([code, /ALIVE/.test(output)], [0, true], output);
});

test("a libusb that is slow to start gets the caller's whole time-out", async () => {
  const { code, output } = await playScene(["slow"]);
  assert.is(code, 0, output);
});

if (scene === undefined) test.run();
else {
  Object.assign(process.env, { STAND_IN_PLUGGED: "1", STAND_IN_INIT_SECONDS: scene[0] === "slow" ? "11" : "0" });
  await ENDINGS[scene[0]](await promises.open("USB0::0x1234::0x00AB::SN0042::INSTR", { timeout: 50_000 }));
}
