// Getting started with the HP E1463A.
// On the simulator: BENCHWIRE_SIM=1 deno run -A examples/hp_e1463a.ts
import { promises } from "../mod.ts";

// The relays cannot be read back, so the reset also tells the driver where they stand. Closing opens them all.
await using relays = await promises.Instruments.hpE1463a.open("VXI0::16::INSTR", { reset: true });

await relays.relay.set(true, { channel: 31 });
for (const channel of [0, 1, 2]) await relays.selectChannel({ channel, among: [0, 1, 2] });
console.log("closed:", ...await relays.closedRelays());
