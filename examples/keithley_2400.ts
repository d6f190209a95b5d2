// Getting started with the Keithley 2400.
// On the simulator: BENCHWIRE_SIM=1 deno run -A examples/keithley_2400.ts
import process from "node:process";
import { promises } from "../mod.ts";

// Closing turns the output off, also after an error.
await using smu = await promises.Instruments.keithley2400.open("GPIB0::24::INSTR", { reset: true });
// Ctrl-C alone would leave the output on.
process.once("SIGINT", () => smu.close().catch(console.error).finally(() => process.exit(130)));

await smu.configureSource({ source: "current", level: 0, compliance: 2 });
await smu.output.set(true);
await smu.rampTo({ level: 1e-3, steps: 5 });

const { voltage, current, inCompliance } = await smu.read();
console.log("voltage:", voltage, "V at", current, "A", inCompliance ? "(held at the limit)" : "");
