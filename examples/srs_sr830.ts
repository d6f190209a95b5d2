// Getting started with the SRS SR830: a filter's gain and phase, with the generator's sync as the reference.
// On the simulator: BENCHWIRE_SIM=1 deno run -A examples/srs_sr830.ts
import { promises } from "../mod.ts";

const { agilent33220a, srsSr830 } = promises.Instruments;
await using generator = await agilent33220a.open("GPIB0::10::INSTR", { reset: true });
await using lockIn = await srsSr830.open("GPIB0::8::INSTR", { reset: true });

await generator.outputStandardWaveform({ shape: "sine", frequency: 1000, amplitude: 2 });
await lockIn.configureReference({ referenceSource: "external", referenceTrigger: "risingEdge" });
await lockIn.configureFilter({ timeConstant: 0.01, filterSlope: 24 });

const { r, theta } = await lockIn.measure();
console.log("magnitude:", r, "V");
console.log("phase:", theta, "°");
