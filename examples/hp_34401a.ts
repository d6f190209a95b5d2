// Getting started with the HP 34401A.
// On the simulator: BENCHWIRE_SIM=1 deno run -A examples/hp_34401a.ts
import { promises } from "../mod.ts";

await using meter = await promises.Instruments.hp34401a.open("GPIB0::22::INSTR", { reset: true });

console.log("resistance:", await meter.measure({ function: "resistance" }), "Ω");

// Configure once, and read many times.
await meter.configureMeasurement({ function: "dcVoltage", range: 10, speed: "fast" });
console.log("five readings:", ...await meter.readMany({ count: 5 }), "V");
