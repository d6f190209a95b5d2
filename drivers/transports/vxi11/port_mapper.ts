import { IoError, isIoError, toIoError } from "../../platform/errors/io_error.ts";
import { bracketed } from "../../platform/runtime/net_error.ts";
import type { Endpoint } from "../../platform/runtime/tcp_types.ts";
import { Call } from "../../platform/seams/call.ts";
import { NO_SERVER } from "./description.ts";
import { RpcClient } from "./rpc_client.ts";
import {
  coreMapping,
  isPort,
  MAPPER_PROCEDURES,
  PORT_MAPPER,
  PORT_MAPPER_PORT,
  portAnswer,
  portQuestion,
} from "./wire/port_mapper.ts";

/** How long TCP has to itself, the pause between datagrams, and how many are sent after TCP has failed. */
const TCP_ALONE_MS = 1000;
const RESEND_MS = 100;
const LAST_TRIES = 3;

/** Makes one call to a port mapper about VXI-11's core channel, and gives its answer. */
export async function askPortMapper(
  mapper: Endpoint,
  procedure: "getPort" | "set" | "unset",
  port: number,
  call: Call,
): Promise<number> {
  const client = await RpcClient.connect(mapper, PORT_MAPPER, call);
  try {
    const { state, words } = await client.send(MAPPER_PROCEDURES[procedure], coreMapping(port)).wait(call);
    if (state === "SUCCESS" && words.length > 0) return words[0];
    throw new IoError("VI_ERROR_IO", `the port mapper answered ${state === "SUCCESS" ? "with nothing" : state}`);
  } finally {
    client.close();
  }
}

/** Asks until `isOver`. Undefined if no answer came, or UDP cannot be used. */
async function askByUdp(mapper: Endpoint, isOver: () => boolean, call: Call): Promise<number | undefined> {
  const { mayListen, openUdp } = await import("../../platform/runtime/udp.ts");
  const anyAddress = /^(127\.|localhost$)/.test(mapper.host) ? "127.0.0.1" : "0.0.0.0";
  const local = { host: mapper.host.includes(":") ? "::" : anyAddress, port: 0 };
  if (!mayListen(local)) return undefined;
  const xid = Math.floor(Math.random() * 2 ** 31);
  let port: number | undefined;
  const socket = await openUdp(local, { onDatagram: ({ data }) => port ??= portAnswer(data, xid) });
  try {
    while (port === undefined && !isOver()) {
      await call.race(socket.send(portQuestion(xid), mapper));
      await call.sleep(RESEND_MS);
    }
    return port;
  } finally {
    socket.close();
  }
}

/** Asks by TCP, and by UDP too if that fails or is slow. Some instruments answer only one of them. */
async function askEitherWay(mapper: Endpoint, call: Call): Promise<number> {
  let [hasFailed, lastTries] = [false, LAST_TRIES];
  const byTcp = askPortMapper(mapper, "getPort", 0, call);
  const failure = byTcp.then(() => new Promise<never>(() => {}), (thrown) => {
    hasFailed = true;
    return toIoError(thrown);
  });
  const byUdp = async (): Promise<number> => {
    const early = await Promise.race([failure, call.sleep(Math.min(TCP_ALONE_MS, call.remaining() / 4))]);
    if (isIoError(early, "VI_ERROR_NPERMISSION")) throw early;
    const port = await askByUdp(mapper, () => hasFailed && lastTries-- === 0, call).catch(() => undefined);
    return port ?? await Promise.reject(await failure);
  };
  try {
    return await Promise.any([byTcp, byUdp()]);
  } catch {
    throw await failure;
  } finally {
    call.abort();
  }
}

/** The port of a host's core channel. A part of the time is left for what comes after. */
export async function findCorePort(host: string, call: Call, mapperPort: number = PORT_MAPPER_PORT): Promise<number> {
  const advice = `If you know the VXI-11 port, name it: TCPIP::${bracketed(host)},PORT::INSTR; ` +
    "the instrument may also offer only ::hislip0::INSTR or ::5025::SOCKET";
  try {
    const port = await Call.run(call.remaining() * 0.7, (own) => askEitherWay({ host, port: mapperPort }, own), call);
    if (isPort(port)) return port;
    throw new IoError("VI_ERROR_RSRC_NFOUND", port === 0 ? "no VXI-11 server is registered" : `${port} is no port`);
  } catch (thrown) {
    const error = toIoError(thrown);
    if (error.symbol === "VI_ERROR_ABORT" || error.symbol === "VI_ERROR_NPERMISSION") throw error;
    throw error.with({ detail: `${NO_SERVER}: ${error.detail} (while asking the port mapper). ${advice}` });
  }
}
