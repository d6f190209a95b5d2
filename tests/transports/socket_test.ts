import { promises, Sim } from "../../mod.ts";
import { echoInstrument, echoOnStream } from "../support/echo_instrument.ts";
import { sleep } from "../support/expect.ts";
import { simulatedFaults } from "../support/fault_run.ts";
import { linkSuite } from "../support/link_suite.ts";
import { scriptedSocket } from "../support/scripted.ts";

linkSuite("raw socket", async () => {
  const received = [];
  const state = { last: "NONE" };
  let fault;
  const server = await scriptedSocket(() => {}, {
    onConnect({ socket, send }) {
      const unreliably = async (reply) => {
        const now = fault;
        fault = undefined;
        if (now === undefined) return send(reply);
        send(reply.subarray(0, reply.length >> 1));
        if (now === "drop") socket.destroy();
        if (now === "split") await sleep(2).then(() => send(reply.subarray(reply.length >> 1)));
      };
      socket.on("data", echoOnStream(unreliably, received, state));
    },
  });
  const disturb = (random) => fault = ["split", "split", "cut", "drop"][Math.floor(random() * 4)];
  return { ...server, received: () => received, disturb };
});

linkSuite("a simulated instrument under a LAN name", () => {
  const name = "TCPIP::bench::INSTR";
  const received = [];
  const bench = Sim.make({ instruments: { [name]: echoInstrument(received) } });
  const api = promises.withLayer(bench.layer);
  return { name, api, received: () => received, close: api.close, ...simulatedFaults(bench.faults(name)) };
});
