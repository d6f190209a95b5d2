// USB devices with no protocol, and control transfers, on the stand-in libusb.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Effect } from "effect";
import { promises, Trace, Visa } from "../../mod.ts";
import { IDENTITY } from "../support/echo_instrument.ts";
import { failure, text } from "../support/expect.ts";
import { linkSuite } from "../support/link_suite.ts";
import { plug, STAND_IN } from "../support/stand_ins/libusb.ts";
import { useLibraries } from "../support/stand_ins/settings.ts";

useLibraries({ libusb: STAND_IN });

const PATIENT = { timeout: 20_000 };
const STORE = { requestType: 0x40, request: 1, value: 0x1234, index: 7 };
const LOAD = { ...STORE, requestType: 0xc0 };
const BYTES = Uint8Array.of(0, 10, 255);
const rawName = ({ name }) => name.replace("INSTR", "RAW");

async function withDevice(options, body) {
  const device = plug({ raw: 1, ...options });
  try {
    const session = await promises.open(options.raw === 0 ? device.name : rawName(device), PATIENT);
    await body(session, device).finally(session.close);
  } finally {
    device.unplug();
  }
}

test("readBytes ends at a short or empty packet, and a line may end with a full one", async () => {
  await withDevice({}, async (session) => {
    for (const length of [5, 64, 130]) {
      await session.write(`ECHO? ${"A".repeat(length - 1)}`);
      const { count, reason } = await session.readBytes(1000);
      assert.equal([count, reason], [length, "end"]);
    }
  });
  const word = "A".repeat(63);
  await withDevice({ empty_packet: 0 }, async (session) => assert.is(await session.query(`ECHO? ${word}`), word));
});

test("a raw device is not listed, and gets nothing unasked after a time-out", () =>
  withDevice({}, async (session, device) => {
    assert.equal(await promises.Visa.list("USB?*", PATIENT), []);
    assert.is(await session.query("*IDN?"), IDENTITY);
    device.events();
    await failure(session.query("MUTE? M", { timeout: 100 }), "VI_ERROR_TMO");
    assert.is(await session.query("ECHO? N"), "N");
    assert.equal(device.events(), ["raw 8", "raw 8"]);
  }));

test("a stall is an error once, and nothing is joined to a write that was cut off", () =>
  withDevice({}, async (session, device) => {
    device.fault("stallOut");
    await failure(session.write("SET A"), "VI_ERROR_IO", /stalled/);
    assert.is(await session.query("GET?"), "NONE");
    device.set({ accepts: 1 });
    assert.is((await failure(session.write(`SET ${"B".repeat(99)}`, { timeout: 500 }), "VI_ERROR_TMO")).count, 64);
    device.set({ accepts: -1 });
    await failure(session.write("SET C"), "VI_ERROR_RAW_WR_PROT_VIOL");
  }));

test("an interface that is missing or in use as USBTMC is refused", () =>
  withDevice({ raw: 0 }, async (_, device) => {
    await failure(promises.open(rawName(device), PATIENT), "VI_ERROR_RSRC_BUSY", /INSTR and as RAW/);
    const other = rawName(device).replace("RAW", "2::RAW");
    await failure(promises.open(other, PATIENT), "VI_ERROR_RSRC_NFOUND", /no bulk endpoint in each direction/);
  }));

test("control transfers go both ways on RAW and INSTR sessions", async () => {
  for (const raw of [0, 1]) {
    await withDevice({ raw }, async (session, device) => {
      await session.controlOut(STORE, BYTES);
      assert.is(device.events().at(-1), "vendor 4660 7 3");
      assert.equal(await session.controlIn(LOAD, 64), BYTES);
      await failure(session.controlIn({ ...LOAD, request: 2 }, 1), "VI_ERROR_IO", /refused control request 2/);
      await failure(session.controlIn(STORE, 1), "VI_ERROR_INV_MASK");
      await failure(session.controlOut({ ...STORE, value: 65536 }, BYTES), "VI_ERROR_INV_PARAMETER");
      await failure(session.controlOut({ ...STORE, requestType: 0, request: 9 }, BYTES), "VI_ERROR_INV_PARAMETER");
    });
  }
});

test("a raw session and its control transfers are recorded and replayed", async () => {
  const folder = mkdtempSync(`${tmpdir()}/benchwire-raw-`);
  const device = plug({ raw: 1 });
  const run = (layer, request = STORE) =>
    Effect.runPromise(
      Effect.gen(function* () {
        const session = yield* Visa.open(rawName(device), PATIENT);
        yield* session.controlOut(request, BYTES);
        yield* session.write("ECHO? A");
        const { data } = yield* session.readBytes(99);
        return [text(data), yield* session.controlIn(LOAD, 9), yield* session.query("*IDN?")];
      }).pipe(Effect.scoped, Effect.provide(layer)),
    );
  const file = `${folder}/raw.jsonl`;
  try {
    assert.equal(await run(Trace.record(file)).finally(device.unplug), ["A\n", BYTES, IDENTITY]);
    assert.equal(await run(Trace.replay(file)), ["A\n", BYTES, IDENTITY]);
    assert.ok(await run(Trace.replay(file), { ...STORE, index: 8 }).then(() => false, () => true));
  } finally {
    rmSync(folder, { recursive: true });
  }
});

test.run();

linkSuite("USB RAW", () => {
  const device = plug({ raw: 1 });
  return { name: rawName(device), blockSize: 30_000, received: device.received, close: device.unplug };
});
