import { once } from "node:events";
import process from "node:process";
import type { Command } from "../command.ts";
import { print, report } from "../output.ts";
import { startPanel } from "../panel/server/server.ts";
import { openOptions, SESSION_OPTIONS } from "../session_options.ts";

function isSimulatorOn(): boolean {
  try {
    return /^\s*(1|true|yes|on)\s*$/i.test(process.env.BENCHWIRE_SIM ?? "");
  } catch {
    // Without the permission, the library does not see the variable either.
    return false;
  }
}

export const panel: Command = {
  usage: "[RESOURCE...]",
  details:
    `Prints the address of a web page on this computer, and serves it until Ctrl-C. The page lists the instruments,
and opens each RESOURCE at once. Whoever has the address can command them. For example: benchwire panel --sim`,
  options: {
    port: { value: "N", help: "The port to listen on; a free one unless given" },
    ...SESSION_OPTIONS,
  },
  async run(invocation) {
    const { api, args, flag, signal } = invocation;
    const simulated = flag("sim") || isSimulatorOn() ? "Simulated" : undefined;
    const server = await startPanel(api, {
      port: invocation.integer("port", 0, 0xffff),
      resources: args,
      open: openOptions(invocation),
      notice: flag("replay") ? "Replay" : simulated,
    });
    report("Open this address in a browser. Ctrl-C stops the panel, and leaves the instruments as they are.");
    print(server.address);
    if (!signal.aborted) await once(signal, "abort");
    await server.close();
  },
};
