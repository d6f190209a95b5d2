// Getting started with the Agilent 33220A.
// On the simulator: BENCHWIRE_SIM=1 deno run -A examples/agilent_33220a.ts
import { promises } from "../mod.ts";

// Closing turns the output off. Add `safeState: false` to leave it on.
await using generator = await promises.Instruments.agilent33220a.open("GPIB0::10::INSTR", { reset: true });

await generator.outputStandardWaveform({ shape: "sine", frequency: 1000, amplitude: 2 });
await generator.frequency.set(2500);
console.log("frequency:", await generator.frequency.get(), "Hz");

const ringing = Array.from({ length: 1000 }, (_, index) => Math.exp(-index / 200) * Math.sin(index / 10));
await generator.outputArbitraryWaveform({ samples: ringing, frequency: 100, amplitude: 2 });
console.log("shape:", await generator.shape.get());
