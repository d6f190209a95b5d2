import { Buffer } from "node:buffer";
import * as assert from "uvu/assert";
import { makeBench } from "../../drivers/simulator/bench.ts";
import { Call } from "../../drivers/platform/seams/call.ts";

export const bytes = (text) => new Uint8Array(Buffer.from(text, "latin1"));

/** Everything that the device has to say, one character for each byte. */
export function drain(device) {
  const buffer = Buffer.allocUnsafe(4096);
  let text = "";
  while (device.hasOutput) text += buffer.toString("latin1", 0, device.send(buffer).count);
  return text;
}

/** Talks to one device of a bench directly. */
export function talkTo({ device, faults }) {
  const write = (message) => device.receive(bytes(`${message}\n`), true);
  const ask = (message) => (write(message), drain(device).replace(/\r?\n$/, ""));
  const errors = () => {
    const codes = [];
    for (let code; (code = parseInt(ask("SYST:ERR?"))) !== 0;) {
      assert.ok(Number.isInteger(code), "the error queue answers");
      codes.push(code);
    }
    return codes;
  };
  return {
    device,
    faults,
    write,
    ask,
    errors,
    numbers: (message) => ask(message).split(/[,;]/).map(Number),
    number: (message) => parseFloat(ask(message)),
    /** Writes commands that must all be accepted. */
    set: (message) => (write(message), assert.equal(errors(), [], message)),
    refuses: (message, ...codes) => (write(message), assert.equal(errors(), codes, message)),
    reply: async () => {
      await Call.run(10_000, (call) => device.changed.until(() => device.hasOutput, call));
      return drain(device).replace(/\r?\n$/, "");
    },
  };
}

const NAMES = {
  supply: "GPIB0::5::INSTR",
  scope: "GPIB0::7::INSTR",
  lockIn: "GPIB0::8::INSTR",
  generator: "GPIB0::10::INSTR",
  meter: "GPIB0::22::INSTR",
  sourceMeter: "GPIB0::24::INSTR",
  fluke: "ASRL1::INSTR",
  example: "VXI0::24::INSTR",
};

export function rig(options) {
  const bench = makeBench(options);
  return Object.fromEntries(Object.entries(NAMES).map(([name, resource]) => [name, talkTo(bench.get(resource))]));
}

/** One instrument of the test's own making. */
export const custom = (instrument) => talkTo(makeBench({ instruments: { own: instrument } }).get("own"));

export function near(actual, expected, tolerance, what = "") {
  assert.ok(Math.abs(actual - expected) <= tolerance, `${what} ${actual} is not within ${tolerance} of ${expected}`);
}

export function allNear(actual, expected, tolerance) {
  assert.is(actual.length, expected.length);
  expected.forEach((value, index) => near(actual[index], value, tolerance, `item ${index}:`));
}

export async function eventually(holds) {
  await Call.run(10_000, async (call) => {
    while (!holds()) await call.sleep(5);
  });
}
