// Captures a filter's step response from the DS1054Z's memory, as CSV. This one uses the Effect API.
// On the simulator: BENCHWIRE_SIM=1 deno run -A examples/waveform_capture.ts
import { Effect } from "effect";
import { Instruments } from "../mod.ts";

const capture = Effect.gen(function* () {
  const generator = yield* Instruments.agilent33220a.open("GPIB0::10::INSTR", { reset: true });
  const scope = yield* Instruments.rigolDs1054z.open("GPIB0::7::INSTR", { reset: true });

  yield* generator.outputStandardWaveform({ shape: "square", frequency: 100, amplitude: 2 });
  yield* scope.configureVertical({ channel: 1, enabled: true, scale: 0.5 });
  yield* scope.configureVertical({ channel: 2, enabled: true, scale: 0.5 });
  yield* scope.configureHorizontal({ timeScale: 100e-6, timeOffset: 400e-6 });
  yield* scope.configureTrigger({ triggerChannel: 1, triggerSlope: "rising", triggerLevel: 0 });
  yield* scope.configureAcquisitionMode({ memoryDepth: 6000 });

  // Both channels come from the same acquisition.
  yield* scope.acquireData();
  const input = yield* scope.readWaveform({ channel: 1, from: "memory" });
  const output = yield* scope.readWaveform({ channel: 2, from: "memory" });
  return { input, output };
});

const { input, output } = await Effect.runPromise(Effect.scoped(capture));
const rows = Array.from(input.values, (volts, index) => {
  const seconds = input.x.start + index * input.x.step;
  return [seconds, volts, output.values[index]].map((value) => value.toPrecision(6)).join(",");
});
console.log(["time_s,input_V,output_V", ...rows].join("\n"));
