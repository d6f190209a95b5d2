// Getting started with the Rigol DS1054Z: a square wave on channel 1, and after a low-pass filter on channel 2.
// On the simulator: BENCHWIRE_SIM=1 deno run -A examples/rigol_ds1054z.ts
import { promises } from "../mod.ts";

const { agilent33220a, rigolDs1054z } = promises.Instruments;
await using generator = await agilent33220a.open("GPIB0::10::INSTR", { reset: true });
await using scope = await rigolDs1054z.open("GPIB0::7::INSTR", { reset: true });

await generator.outputStandardWaveform({ shape: "square", frequency: 100, amplitude: 2 });

const { values, x } = await scope.autosetupAndReadWaveform({ channel: 1 });
console.log("waveform:", values.length, "points,", x.step, "s apart");
console.log("frequency:", await scope.counterTimerMeasurement({ channel: 1, item: "frequency" }), "Hz");
console.log("rise time:", (await scope.measureRiseFallTime({ channel: 2 })).riseTime, "s");
