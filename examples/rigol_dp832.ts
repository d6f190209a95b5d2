// Getting started with the Rigol DP832.
// On the simulator: BENCHWIRE_SIM=1 deno run -A examples/rigol_dp832.ts
import process from "node:process";
import { promises } from "../mod.ts";

// Closing turns all outputs off. Add `safeState: false` to leave them on.
await using supply = await promises.Instruments.rigolDp832.open("GPIB0::5::INSTR", { reset: true });
// Ctrl-C alone would leave the output on.
process.once("SIGINT", () => supply.close().catch(console.error).finally(() => process.exit(130)));

await supply.configureProtection({ channel: 1, overVoltageLevel: 3.6, overVoltageProtection: true });
await supply.outputVoltage({ channel: 1, voltage: 3.3, currentLimit: 0.5 });

const { voltage, current } = await supply.read({ channel: 1 });
console.log("current:", current, "A at", voltage, "V,", await supply.regulation({ channel: 1 }));
