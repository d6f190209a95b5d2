import { IoError, toIoError } from "../../platform/errors/io_error.ts";
import { tcp } from "../../platform/runtime/tcp.ts";
import { type Datagram, listInterfaces, type NetworkInterface, openUdp } from "../../platform/runtime/udp.ts";
import { Call } from "../../platform/seams/call.ts";
import { askPortMapper } from "../../transports/vxi11/port_mapper.ts";
import { MAPPER_PROCEDURES, PORT_MAPPER, TCP, UDP } from "../../transports/vxi11/wire/port_mapper.ts";
import { decodeCall, MARK_SIZE } from "../../transports/vxi11/wire/rpc.ts";
import { ABORT, CORE } from "../../transports/vxi11/wire/vxi11.ts";
import type { Server } from "../server.ts";
import { replyTo, serveRpc, type Service } from "./rpc_server.ts";

const LONGEST_CALL = 2048;
const UNREGISTERING_MS = 1000;
const LOOPBACK = "127.0.0.1";

/** Answers port-mapper requests on TCP and UDP, for this server alone. */
export async function servePortMapper(server: Server, port: number, corePort: number): Promise<void> {
  const mappings = [ABORT, CORE].map(({ number, version }) => [number, version, TCP, corePort]);
  const service = (lists: boolean): Service => ({
    program: PORT_MAPPER,
    answer({ procedure, args }) {
      if (procedure === MAPPER_PROCEDURES.dump && lists) {
        return { words: [...mappings.flatMap((row) => [1, ...row]), 0] };
      }
      if (procedure === MAPPER_PROCEDURES.set || procedure === MAPPER_PROCEDURES.unset) return { words: [0] };
      if (procedure !== MAPPER_PROCEDURES.getPort) return undefined;
      // Any version gets the port, and learns the right version there.
      const [program, , protocol] = args.words(3);
      return { words: [mappings.find((row) => row[0] === program && row[2] === protocol)?.[3] ?? 0] };
    },
  });

  const rules = { longestRecord: LONGEST_CALL, mayIdle: () => false };
  await server.listen(port, (connection) => serveRpc(connection, [service(true)], rules)).catch(
    (thrown) => {
      const error = toIoError(thrown);
      throw error.with({
        detail: `${error.detail}. That is the port mapper's port; if rpcbind runs, register with it`,
      });
    },
  );
  mappings.unshift(...[TCP, UDP].map((protocol) => [PORT_MAPPER.number, PORT_MAPPER.version, protocol, port]));

  // No reply over UDP is longer than its request, so a forged sender gains nothing by us.
  const answer = async ({ data, from }: Datagram): Promise<void> =>
    await socket.send((await replyTo(decodeCall(data), [service(false)])).subarray(MARK_SIZE), from);
  const onDatagram = (datagram: Datagram): void => void answer(datagram).catch(() => {});
  const socket = await openUdp({ host: server.host, port }, { onDatagram });
  server.onClose(socket.close);

  // A socket on one address misses the broadcasts, except on Windows, where this second one cannot be bound.
  const broadcast = interfacesIfAllowed().find(({ address }) => address === socket.local.host)?.broadcast;
  if (broadcast !== undefined) {
    const listening = openUdp({ host: broadcast, port }, { onDatagram, reuseAddress: true });
    await listening.then(({ close }) => server.onClose(close), () => {});
  }
}

/** Enters the core channel in this computer's rpcbind, until the server stops. */
export async function register(server: Server, mapperPort: number, corePort: number, call: Call): Promise<void> {
  const mapper = { host: LOOPBACK, port: mapperPort };
  const earlier = await askPortMapper(mapper, "getPort", 0, call).catch((thrown) => {
    const error = toIoError(thrown);
    throw error.with({
      detail: `${error.detail} (while asking rpcbind). Start rpcbind, or use the server's own port mapper`,
    });
  });
  if (earlier !== 0 && earlier !== corePort && await isListening(earlier, call)) {
    throw new IoError(
      "VI_ERROR_RSRC_BUSY",
      `rpcbind has a VXI-11 server on port ${earlier} already, and has room for one`,
    );
  }
  // A server that was killed leaves its entry behind.
  if (earlier !== 0) await askPortMapper(mapper, "unset", 0, call);
  if (await askPortMapper(mapper, "set", corePort, call) === 0) {
    const advice = `as root, \`rpcinfo -d ${CORE.number} ${CORE.version}\` removes another user's entry`;
    throw new IoError("VI_ERROR_NPERMISSION", `rpcbind refused to register the server; ${advice}`);
  }
  server.onClose(() =>
    Call.run(UNREGISTERING_MS, async (ending) => {
      if (await askPortMapper(mapper, "getPort", 0, ending) === corePort) {
        await askPortMapper(mapper, "unset", 0, ending);
      }
    })
  );
}

async function isListening(port: number, call: Call): Promise<boolean> {
  for (const host of new Set([LOOPBACK, ...interfacesIfAllowed().map(({ address }) => address)])) {
    const connection = await tcp.connect({ host, port }, call).catch(() => undefined);
    connection?.close();
    if (connection !== undefined) return true;
  }
  return false;
}

function interfacesIfAllowed(): NetworkInterface[] {
  try {
    return listInterfaces();
  } catch {
    return [];
  }
}
