import { promises } from "../../mod.ts";
import { simulatedFaults } from "../support/fault_run.ts";
import { linkSuite } from "../support/link_suite.ts";
import { serveEcho } from "../support/served.ts";

function servedOver(protocol, options) {
  return async () => {
    const { names, tokens, faults, close } = await serveEcho({ vxi11: undefined });
    return {
      name: names[protocol],
      api: promises,
      options,
      received: () => tokens,
      close,
      ...simulatedFaults(faults),
    };
  };
}

linkSuite("the server's socket", servedOver("socket"));
linkSuite("HiSLIP, synchronized", servedOver("hislip"));
linkSuite("HiSLIP, overlapped", servedOver("hislip", { hislipOverlapEnable: true }));
