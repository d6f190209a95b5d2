import { promises, Sim } from "../../../mod.ts";
import { simulatedFaults } from "../../support/fault_run.ts";
import { gpibBench, withSettings } from "../../support/gpib_bench.ts";
import { gpibSuite } from "../../support/gpib_suite.ts";
import { linkSuite } from "../../support/link_suite.ts";
import { serveSim } from "../../support/served.ts";

const FIVE = "GPIB0::5::INSTR";

function simulated() {
  const { options, commands, tokens } = gpibBench();
  const bench = Sim.make(options);
  const api = promises.withLayer(bench.layer);
  return {
    api,
    commands,
    close: api.close,
    name: FIVE,
    received: () => tokens,
    ...simulatedFaults(bench.faults(FIVE)),
  };
}

async function throughGateway() {
  const { options, commands } = gpibBench();
  const served = await serveSim([FIVE], options, { vxi11: 0 });
  const resource = served.servers[FIVE].names.vxi11.replace(/::inst0::/, "::gpib0::");
  const { api, close } = withSettings(`[gpib.0]\nadapter = "gateway"\nresource = "${resource}"\n`);
  return { api, commands, close: () => close().finally(served.close) };
}

gpibSuite("the simulator", simulated);
linkSuite("a device on the simulated bus", simulated);
gpibSuite("a VXI-11 gateway", throughGateway, ["parallelPoll", "releaseSystemControl"]);
