import { checkedChoice, checkedInteger } from "../../platform/errors/arguments.ts";
import type { TcpConnection } from "../../platform/runtime/tcp_types.ts";
import type { Call } from "../../platform/seams/call.ts";
import { plainHost } from "../../transports/vxi11/addresses.ts";
import { PORT_MAPPER_PORT } from "../../transports/vxi11/wire/port_mapper.ts";
import { ABORT, DEVICE_ABORT, ERROR } from "../../transports/vxi11/wire/vxi11.ts";
import { Locks } from "../locks.ts";
import type { Server } from "../server.ts";
import { CoreService, type LinkRegistry } from "./core_service.ts";
import { FrontPanels } from "./front_panels.ts";
import { register, servePortMapper } from "./port_mapper.ts";
import { serveRpc, type Service } from "./rpc_server.ts";
import { LARGEST_TRANSFER } from "./served_link.ts";

/** How VXI-11 clients find the server's port. Without either way, they must name it. */
export interface Vxi11Options {
  /** "own": the server answers port-mapper requests itself. "register": it registers with this computer's rpcbind. */
  readonly portMapper?: "own" | "register";
  /** The port mapper's port: 111 unless given, which is the only one that clients ask. */
  readonly portMapperPort?: number;
}

/** Room for the head of a call, credentials included. */
const LONGEST_RECORD = LARGEST_TRANSFER + 1024;

/** Serves the core and abort channels, both on `port`, and sees to the port mapper if asked. Gives the port. */
export async function serveVxi11(server: Server, port: number, options: Vxi11Options, call: Call): Promise<number> {
  const { portMapper, portMapperPort = PORT_MAPPER_PORT } = options;
  if (portMapper !== undefined) checkedChoice("portMapper", portMapper, ["own", "register"]);
  checkedInteger("portMapperPort", portMapperPort, 1, 0xffff);
  const busLocks = new Map<number, Locks>();
  let lastLink = 0;
  const registry: LinkRegistry = {
    server,
    links: new Map(),
    frontPanels: new FrontPanels(server.devices),
    nextLink() {
      do lastLink = lastLink % 0x7fff_ffff + 1; while (registry.links.has(lastLink));
      return lastLink;
    },
    async open(device, connection, opening) {
      const board = server.devices.boardOf(device);
      if (board === undefined) return await server.connect(device, "asks", connection, opening);
      const { BusLink } = await import("./bus_link.ts");
      if (!busLocks.has(board)) busLocks.set(board, new Locks());
      return new BusLink(server, board, await server.bus(board, opening), busLocks.get(board)!);
    },
  };
  const corePort = await server.listen(port, (connection) => serveConnection(registry, connection));
  if (portMapper === "own") await servePortMapper(server, portMapperPort, corePort);
  if (portMapper === "register") await register(server, portMapperPort, corePort, call);
  return corePort;
}

async function serveConnection(registry: LinkRegistry, connection: TcpConnection): Promise<void> {
  const host = plainHost(connection.remote.host);
  const core = new CoreService(registry, connection);
  const aborts: Service = {
    program: ABORT,
    answer({ procedure, args }) {
      if (procedure !== DEVICE_ABORT) return undefined;
      const link = registry.links.get(args.word());
      if (link?.host !== host) return { words: [ERROR.invalidLink] };
      link.abort();
      return { words: [ERROR.none] };
    },
  };
  try {
    await serveRpc(connection, [core, aborts], {
      longestRecord: LONGEST_RECORD,
      // An abort channel has no link of its own, and is silent for as long as all goes well.
      mayIdle: () => [...registry.links.values()].some((link) => link.host === host),
      onGone: () => core.abandon(),
    });
  } finally {
    core.close();
  }
}
