import { IoError, isIoError, toIoError } from "../../platform/errors/io_error.ts";
import type { Endpoint } from "../../platform/runtime/tcp_types.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Link } from "../../platform/seams/link.ts";
import type { HislipName } from "./description.ts";
import { ByteStream } from "../common/byte_stream.ts";
import { HislipChannel } from "./channel.ts";
import * as codec from "./codec.ts";
import { type Header, type Message, TYPE } from "./codec.ts";
import { HislipLink } from "./link.ts";

const TOO_MANY_CLIENTS = codec.FATAL_ERRORS.indexOf("maximum number of clients exceeded");

/** A HiSLIP session as a link, in the mode that the server prefers. */
export async function openHislip({ host, port, subAddress }: HislipName, call: Call): Promise<Link> {
  const channels: HislipChannel[] = [];
  const greet = async (to: Endpoint, greeting: Message, expected: number): Promise<Header> => {
    const channel = new HislipChannel(await ByteStream.connect(to, call));
    channels.push(channel);
    await channel.send(greeting, call);
    return response(channel, expected, call);
  };
  try {
    const parameter = codec.VERSION << 16 | codec.VENDOR;
    const initialize = { type: TYPE.Initialize, parameter, payload: codec.ascii(subAddress) };
    const session = await greet({ host, port }, initialize, TYPE.InitializeResponse);
    // By address, since a name may stand for several machines.
    const { remote } = channels[0].stream.connection;
    await greet(
      remote,
      { type: TYPE.AsyncInitialize, parameter: session.parameter & 0xffff },
      TYPE.AsyncInitializeResponse,
    );
    const version = Math.min(session.parameter >>> 16, codec.VERSION);
    const link = new HislipLink(channels[0], channels[1], version, (session.control & codec.OVERLAPPED) !== 0);
    // A server that does not know the request keeps to the usual size.
    await link.agreeOnSize(call).catch((error) => isIoError(error, "VI_ERROR_IO") || Promise.reject(error));
    return link;
  } catch (thrown) {
    for (const channel of channels) channel.close();
    throw channels.length === 0 ? thrown : refusal(toIoError(thrown), subAddress);
  }
}

async function response(channel: HislipChannel, expected: number, call: Call): Promise<Header> {
  const header = await channel.next(call);
  const payload = await channel.payload(call);
  if (header.type === expected) return header;
  if (header.type !== TYPE.FatalError && header.type !== TYPE.Error) {
    throw new IoError(
      "VI_ERROR_INV_PROT",
      `${codec.typeName(header.type)} came in place of ${codec.typeName(expected)}`,
    );
  }
  const busy = header.type === TYPE.FatalError && header.control === TOO_MANY_CLIENTS;
  throw codec.peerError(header, payload).with({ symbol: busy ? "VI_ERROR_RSRC_BUSY" : "VI_ERROR_CONN_LOST" });
}

function refusal(error: IoError, subAddress: string): IoError {
  if (!["VI_ERROR_CONN_LOST", "VI_ERROR_INV_PROT", "VI_ERROR_TMO"].includes(error.symbol)) return error;
  return error.with({
    symbol: error.symbol === "VI_ERROR_TMO" ? error.symbol : "VI_ERROR_RSRC_NFOUND",
    detail: `${error.detail}. Check that the port speaks HiSLIP, and has the sub-address ${subAddress}`,
  });
}
