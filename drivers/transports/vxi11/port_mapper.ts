import { IoError, toIoError } from "../../platform/errors/io_error.ts";
import { bracketed } from "../../platform/runtime/net_error.ts";
import type { Endpoint } from "../../platform/runtime/tcp_types.ts";
import type { Call } from "../../platform/seams/call.ts";
import { RpcClient } from "./rpc_client.ts";
import { coreMapping, isPort, MAPPER_PROCEDURES, PORT_MAPPER, PORT_MAPPER_PORT } from "./wire/port_mapper.ts";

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

/** The port of a host's core channel. */
export async function findCorePort(host: string, call: Call, mapperPort: number = PORT_MAPPER_PORT): Promise<number> {
  const advice = `If you know the VXI-11 port, name it: TCPIP::${bracketed(host)},PORT::INSTR; ` +
    "the instrument may also offer only ::hislip0::INSTR or ::5025::SOCKET";
  try {
    const port = await askPortMapper({ host, port: mapperPort }, "getPort", 0, call);
    if (isPort(port)) return port;
    throw new IoError("VI_ERROR_RSRC_NFOUND", port === 0 ? "no VXI-11 server is registered" : `${port} is no port`);
  } catch (thrown) {
    const error = toIoError(thrown);
    if (error.symbol === "VI_ERROR_ABORT" || error.symbol === "VI_ERROR_NPERMISSION") throw error;
    throw error.with({ detail: `${error.detail} (while asking the port mapper). ${advice}` });
  }
}
