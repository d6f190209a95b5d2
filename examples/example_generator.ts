// Getting started with the simulator's own generator.
// On the simulator: BENCHWIRE_SIM=1 deno run -A examples/example_generator.ts
import { promises } from "../mod.ts";

await using generator = await promises.Instruments.exampleGenerator.open("VXI0::24::INSTR", { reset: true });

await generator.outputStandardWaveform({ shape: "triangle", frequency: 500, voltage: 2 });
await generator.outputArbitraryWaveform({ samples: [0, 0.25, 0.5, 1, -1], sampleFrequency: 5000 });
console.log("state:", await generator.state());
