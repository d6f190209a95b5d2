import { promises } from "../../drivers/promises/mod.ts";
import * as Sim from "../../drivers/api/backend/simulator.ts";
import * as Server from "../../drivers/server/mod.ts";
import { echoInstrument } from "./echo_instrument.ts";

/**
 * Serves instruments of one simulated bench on loopback. `ports[resource]` and `names[resource]` are those of the raw
 * socket; `servers[resource]` has every protocol that `serverOptions` asks for. `api` reaches the bench directly.
 */
export async function serveSim(resourceNames, simOptions = {}, serverOptions = {}) {
  const bench = Sim.make(simOptions);
  const api = promises.withLayer(bench.layer);
  const [servers, ports, names] = [{}, {}, {}];
  const close = async () => {
    await Promise.all(Object.values(servers).map((server) => server.close()));
    await api.close();
  };
  try {
    for (const resource of resourceNames) {
      const server = servers[resource] = await api.from(Server).start(resource, { socket: 0, ...serverOptions });
      ports[resource] = server.ports.socket;
      names[resource] = server.names.socket;
    }
  } catch (error) {
    await close();
    throw error;
  }
  return { ports, names, servers, bench, api, close };
}

export const ECHO = "GPIB0::3::INSTR";

/** Serves the instrument of the Link suite on every protocol. `tokens` is what it has had. */
export async function serveEcho(serverOptions = {}) {
  const [tokens, problems] = [[], []];
  const options = { hislip: 0, vxi11: 0, onProblem: (error) => problems.push(error), ...serverOptions };
  const served = await serveSim([ECHO], { instruments: { [ECHO]: echoInstrument(tokens) } }, options);
  const { ports, names } = served.servers[ECHO];
  return { ...served, ports, names, tokens, problems, faults: served.bench.faults(ECHO) };
}
