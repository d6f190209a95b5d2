import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import * as assert from "uvu/assert";
import { hardwareLayer, promises, Sim, Trace } from "../../mod.ts";

const folder = mkdtempSync(join(tmpdir(), "benchwire-trace-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
let files = 0;

export const newPath = () => join(folder, `${++files}.jsonl`);
export const linesOf = (path) => readFileSync(path, "utf8").trimEnd().split("\n").map((line) => JSON.parse(line));

/** A result, or all that a program can see of an error. */
export const outcome = (pending) =>
  pending.catch(({ symbol, code, message, source, partial, count, status }) => (
    { symbol, code, message, source, partial, count, status }
  ));

export async function using(below, layer, program) {
  const api = below.withLayer(layer);
  const result = await program(api).catch((error) => api.close().catch(() => {}).then(() => Promise.reject(error)));
  await api.close();
  return result;
}

export async function record(program, instruments = Sim.layer) {
  const path = newPath();
  return { path, result: await using(promises.withLayer(instruments), Trace.record(path), program) };
}

export const recordReal = (program) => record(program, hardwareLayer);
export const replay = (path, program, options) => using(promises, Trace.replay(path, options), program);

/** Records a program, and checks that its replay gives the same. */
export async function roundTrip(program, instruments) {
  const recorded = await record(program, instruments);
  assert.equal(await replay(recorded.path, program), recorded.result);
  return recorded;
}

export async function withSession(api, name, use, options) {
  const session = await api.open(name, options);
  try {
    return await use(session);
  } finally {
    await session.close();
  }
}

/** Every kind of traffic that the simulated bench has. It made tests/trace/version_1.jsonl, and so must not change. */
export async function tour(api) {
  const { Gpib, Ieee4882, Serial } = api;
  const seen = { found: await api.Visa.findResource("ASRL?*") };
  await withSession(api, "GPIB0::22::INSTR", async (meter) => {
    seen.identity = await meter.query("*IDN?");
    seen.silence = (await outcome(meter.query("*CLS", { timeout: 30 }))).symbol;
    await meter.enableEvent("serviceRequest");
    await meter.write("*ESE 1;*SRE 32;*OPC");
    seen.event = (await meter.waitOnEvent("serviceRequest")).type;
    seen.statusByte = await meter.readStb();
    await meter.disableEvent("serviceRequest");
    await meter.clear();
    await meter.controlRen("goLocal");
  });
  await Gpib.write("10", "FREQ?\n");
  seen.frequency = String.fromCharCode(...(await Gpib.read("10", 100)).data);
  seen.polled = (await Ieee4882.readStatus(10)).statusByte;
  await Serial.init(1, { baudRate: 19200 });
  await Serial.init(2, { baudRate: 19200 });
  await Serial.write(1, Uint8Array.of(0, 0xb5, 10));
  seen.serial = [...await Serial.read(2, 3)];
  await Serial.close(1);
  await Serial.close(2);
  await withSession(api, "VXI0::32::INSTR", async (memory) => {
    await memory.moveOut16("A24", 0, [1, 2, 0xfffe]);
    await memory.out16("A24", 2, 7);
    seen.words = [...await memory.moveIn16("A24", 0, 3), await memory.in16("A24", 4)];
  });
  return seen;
}
