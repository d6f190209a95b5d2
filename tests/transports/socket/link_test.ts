import { promises, Sim } from "../../../mod.ts";
import { echoInstrument, echoOnStream } from "../../support/echo_instrument.ts";
import { simulatedFaults, streamFaults } from "../../support/fault_run.ts";
import { linkSuite } from "../../support/link_suite.ts";
import { scriptedSocket } from "../../support/scripted.ts";

linkSuite("raw socket", async () => {
  const received = [];
  const state = { last: "NONE" };
  const { disturb, reply } = streamFaults();
  const server = await scriptedSocket(() => {}, {
    onConnect: ({ socket, send }) =>
      socket.on("data", echoOnStream((data) => reply(data, send, () => socket.destroy()), received, state)),
  });
  return { ...server, received: () => received, disturb };
});

linkSuite("a simulated instrument under a LAN name", () => {
  const name = "TCPIP::bench::INSTR";
  const received = [];
  const bench = Sim.make({ instruments: { [name]: echoInstrument(received) } });
  const api = promises.withLayer(bench.layer);
  return { name, api, received: () => received, close: api.close, ...simulatedFaults(bench.faults(name)) };
});
