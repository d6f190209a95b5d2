import { isIoError, toIoError } from "../../platform/errors/io_error.ts";
import { quoted } from "../../platform/errors/quoted.ts";
import { Call } from "../../platform/seams/call.ts";
import { ByteStream } from "../../transports/common/byte_stream.ts";
import { HislipChannel } from "../../transports/hislip/channel.ts";
import { type Header, TYPE, typeName, VENDOR, VERSION } from "../../transports/hislip/codec.ts";
import { OPENING_MS } from "../options.ts";
import type { Server } from "../server.ts";
import { serveControl } from "./control.ts";
import { serveMessages } from "./messages.ts";
import { Fatal, HislipSession, sendFatal } from "./session.ts";

type Sessions = Map<number, HislipSession>;

const LONGEST_SUB_ADDRESS = 16;

/** Serves the resources as `hislip0`, `hislip1` and so on. Gives the port. */
export function serveHislip(server: Server, port: number): Promise<number> {
  const sessions: Sessions = new Map();
  server.onClose(() => sessions.forEach((session) => session.end()));
  return server.listen(port, async (connection) => {
    const channel = new HislipChannel(new ByteStream(connection));
    try {
      const first = await Call.run(OPENING_MS, (call) => channel.next(call));
      if (first.type === TYPE.Initialize) await runSession(server, sessions, channel, first);
      else if (first.type === TYPE.AsyncInitialize) await joinSession(sessions, channel, first);
      else throw new Fatal("invalid initialization sequence", `${typeName(first.type)} came first`);
    } catch (error) {
      await sendFatal(channel, error);
      throw error;
    }
  });
}

async function runSession(
  server: Server,
  sessions: Sessions,
  channel: HislipChannel,
  { parameter }: Header,
): Promise<void> {
  const client = await Call.run(OPENING_MS, async (call) => {
    const subAddress = await channel.payload(call);
    const match = /^(?:hislip(\d+))?\0*$/i.exec(String.fromCharCode(...subAddress.subarray(0, LONGEST_SUB_ADDRESS)));
    const [index, count] = [Number(match?.[1] ?? 0), server.devices.listed.length];
    if (match === null || subAddress.length > LONGEST_SUB_ADDRESS || index >= count) {
      const known = count === 1 ? "hislip0" : `hislip0 to hislip${count - 1}`;
      throw new Fatal("invalid initialization sequence", `the sub-address is ${known}, not ${quoted(subAddress)}`);
    }
    return server.connect(`inst${index}`, "interrupts", channel.stream.connection, call).catch((error) => {
      if (!isIoError(error, "VI_ERROR_ALLOC")) throw error;
      throw new Fatal("maximum number of clients exceeded", error.detail);
    });
  });
  const id = freeId(sessions);
  const session = new HislipSession(client, channel, server);
  sessions.set(id, session);
  try {
    await Call.run(OPENING_MS, async (call) => {
      const version = Math.min(parameter >>> 16, VERSION);
      await channel.send({ type: TYPE.InitializeResponse, parameter: version << 16 | id }, call);
    }, session.lifetime);
    await serveMessages(session);
  } catch (error) {
    // A failure on the other channel ends this one by aborting its calls.
    const cause = toIoError(session.failure ?? error);
    await sendFatal(channel, cause);
    if (session.control !== undefined && session.failure === undefined) await sendFatal(session.control, cause);
    server.report(cause, channel.stream.connection);
  } finally {
    sessions.delete(id);
    session.end();
  }
}

async function joinSession(sessions: Sessions, channel: HislipChannel, { parameter }: Header): Promise<void> {
  const session = sessions.get(parameter & 0xffff);
  const { host } = channel.stream.connection.remote;
  if (
    session === undefined || session.control !== undefined || session.channel.stream.connection.remote.host !== host
  ) {
    throw new Fatal("invalid initialization sequence", `no session ${parameter & 0xffff} waits for this address`);
  }
  session.control = channel;
  try {
    await channel.send({ type: TYPE.AsyncInitializeResponse, parameter: VENDOR }, session.lifetime);
    await serveControl(session, channel);
  } catch (thrown) {
    const error = toIoError(thrown);
    if (error.symbol !== "VI_ERROR_CONN_LOST") {
      await sendFatal(channel, session.failure ?? error);
      session.end(error);
    } else await session.drain();
  }
}

/** A random id keeps a late connection from joining someone else's session. */
function freeId(sessions: Sessions): number {
  const [id] = crypto.getRandomValues(new Uint16Array(1));
  return sessions.has(id) ? freeId(sessions) : id;
}
