// A user's strict TypeScript, checked against the installed package. It is never run.
import { Gpib, Instruments, IoError, promises, Serial, Sim, VERSION, Visa } from "benchwire";
import { Effect, type Scope } from "effect";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends (<T>() => T extends B ? 1 : 2) ? true : false;
/** Compiles only if the value has exactly this type, so `any` does not pass. */
declare function has<Expected>(): <Actual>(
  value: Actual,
  ...refused: Same<Actual, Expected> extends true ? [] : [never]
) => void;

has<string>()(VERSION);
// @ts-expect-error: `has` can fail
has<number>()(JSON.parse("1"));

const withEffect = Effect.gen(function* () {
  const scope = yield* Visa.open("GPIB0::7::INSTR", { timeout: 500, readTermination: "\r\n" });
  has<string>()(yield* scope.query("*IDN?"));
  const words: Int16Array = yield* scope.queryBlock("CURV?", { type: "i16", byteOrder: "little" });
  // @ts-expect-error: bytes unless a type is given
  const floats: Float32Array = yield* scope.queryBlock("CURV?");
  // @ts-expect-error: no such type
  yield* scope.queryBlock("CURV?", { type: "i12" });

  has<number>()(yield* scope.getAttribute("maxQueueLength"));
  yield* scope.setAttribute("parity", "even");
  // @ts-expect-error: no such attribute
  yield* scope.getAttribute("maxQueueLenght");
  // @ts-expect-error: no such value
  yield* scope.setAttribute("parity", "sometimes");
  // @ts-expect-error: options are attributes
  yield* Visa.open("ASRL1::INSTR", { baudRate: "fast" });

  // @ts-expect-error: GPIB has no registers
  scope.in16;
  has<number>()(yield* (yield* Visa.open("VXI0::16::INSTR")).in16("A16", 0));
  has<number>()(yield* Serial.bytesAtPort(0));
  return words.length + floats.length;
});

const identify = Effect.flatMap(Visa.open("GPIB0::22::INSTR"), (meter) => meter.query("*IDN?"));
has<Effect.Effect<string, IoError, Scope.Scope>>()(identify);
// @ts-expect-error: a session needs a scope
await Effect.runPromise(identify);
await Effect.runPromise(Effect.provide(Effect.scoped(identify), Sim.layer));

async function withPromises(signal: AbortSignal): Promise<Float64Array> {
  await using meter = await promises.open("GPIB0::22::INSTR", { signal });
  has<Promise<string>>()(meter.query("READ?", { signal }));
  has<number>()(await meter.getAttribute("timeout"));
  // @ts-expect-error: the type asked for is the type given
  const _bytes: Uint8Array = await meter.queryBlock("FETC?", { type: "f32" });
  // @ts-expect-error: a number is wanted
  await meter.setAttribute("timeout", "long");
  // @ts-expect-error: GPIB has no registers
  meter.in16;
  has<number>()(await (await promises.open("VXI0::16::INSTR")).in16("A16", 0, { signal }));
  has<number>()(await promises.Serial.bytesAtPort(0));
  return await meter.queryBlock("FETC?", { type: "f64" });
}

const withDriver = Effect.gen(function* () {
  const meter = yield* Instruments.hp34401a.open("GPIB0::22::INSTR");
  yield* meter.function.set("acVoltage");
  has<number | "auto">()(yield* meter.range.get());
  // @ts-expect-error: not one of its choices
  yield* meter.function.set("capacitance");
  // @ts-expect-error: a supply's setting
  meter.currentLimit;
  has<number>()((yield* Gpib.read("0:22", 100)).count);
});

async function withPromisedDriver(signal: AbortSignal): Promise<void> {
  await using meter = await promises.Instruments.hp34401a.open("GPIB0::22::INSTR");
  has<number | "auto">()(await meter.range.get({ signal }));
  // @ts-expect-error: not one of its choices
  await meter.function.set("capacitance");
}

export const isTimeOut = (error: unknown): boolean => error instanceof IoError && error.symbol === "VI_ERROR_TMO";
// @ts-expect-error: no such symbol
export const isMistyped = (error: IoError): boolean => error.symbol === "VI_ERROR_TIMEOUT";

export { withDriver, withEffect, withPromisedDriver, withPromises };
