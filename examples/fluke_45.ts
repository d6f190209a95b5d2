// Getting started with the Fluke 45.
// On the simulator: BENCHWIRE_SIM=1 deno run -A examples/fluke_45.ts
import { promises } from "../mod.ts";

await using meter = await promises.Instruments.fluke45.open("ASRL1::INSTR", { baudRate: 9600, reset: true });

console.log("resistance:", await meter.measure({ function: "resistance", speed: "slow" }), "Ω");

await meter.function.set("acVoltage");
await meter.configureSecondDisplay({ function: "frequency" });
const { first, second } = await meter.readBoth();
console.log("both displays:", first, "V at", second, "Hz");
