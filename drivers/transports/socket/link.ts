import { IoError, isIoError, toIoError } from "../../platform/errors/io_error.ts";
import type { Endpoint } from "../../platform/runtime/tcp_types.ts";
import { Call } from "../../platform/seams/call.ts";
import type { Link } from "../../platform/seams/link.ts";
import { ATTRIBUTE } from "../common/attribute_ids.ts";
import { ByteStream } from "../common/byte_stream.ts";

/** An instrument that takes one client may refuse the next for a moment, or hang up on it. */
const RECONNECT_PAUSES_MS = [20, 50, 100, 200, 400];
const HANG_UP_MS = 20;
const GOODBYE_MS = 100;
const SHORT_COMMAND = 1024;

/** A raw TCP socket as a link. */
export async function openSocket({ host, port }: Endpoint, opening: Call): Promise<Link> {
  let stream = await ByteStream.connect({ host, port }, opening);
  const { remote } = stream.connection;
  /** We closed the stream ourselves, and have no new one yet. */
  let between = false;
  let closed = false;

  // After a loss the instrument may have restarted with other settings, so reconnecting is left to the user.
  const explained = (thrown: unknown): never => {
    const error = toIoError(thrown);
    if (error.symbol !== "VI_ERROR_CONN_LOST") throw error;
    throw error.with({ detail: `${error.detail}. The connection is gone; open the resource again` });
  };

  async function reconnect(call: Call): Promise<ByteStream> {
    for (let tries = 0;; await call.sleep(RECONNECT_PAUSES_MS[tries++] ?? RECONNECT_PAUSES_MS.at(-1)!)) {
      const next = await ByteStream.connect(remote, call).catch((error) => {
        if (!isIoError(error, "VI_ERROR_RSRC_NFOUND") || tries >= RECONNECT_PAUSES_MS.length) throw error;
      });
      if (next === undefined) continue;
      // A connection that is trusted sooner may swallow the next write.
      await call.sleep(HANG_UP_MS).catch((error) => {
        next.close();
        throw error;
      });
      if (next.failure === undefined) return next;
      next.close();
    }
  }

  /** The system takes a short command whole. Of a longer one it may have taken a part that is not counted yet. */
  function write(data: Uint8Array, call: Call): Promise<void> {
    return stream.write(data, call).catch((error: IoError) => {
      const isShort = data.length <= SHORT_COMMAND && error.count === 0;
      return explained(error.with({ count: isShort || error.count! > 0 ? error.count : undefined }));
    });
  }

  return {
    hasEnd: false,
    reconnects: true,
    write: (data, _end, call) => write(data, call),
    read: (into, call) => stream.read(into, call).then((count) => ({ count, end: false }), explained),
    takeInput: (call, hasWaited) => stream.takeArrived(hasWaited ? performance.now() : call.startedAt),
    shutdown: (call) => stream.shutdown(call),

    // A late reply cannot follow us to a new connection.
    async recover(call) {
      if (!between && stream.failure !== undefined) explained(stream.failure);
      const old = stream;
      if (!between) {
        between = true;
        // An instrument that takes one client must have seen this one go.
        const wait = Math.min(GOODBYE_MS, call.remaining() / 4);
        await Call.run(wait, (short) => old.shutdown(short), call).catch(() => {});
      }
      old.close();
      stream = await reconnect(call);
      between = false;
      if (!closed) return;
      stream.close();
      throw new IoError("VI_ERROR_INV_OBJECT", "the session was closed");
    },

    getAttribute: (id) => Promise.resolve(id === ATTRIBUTE.TCPIP_ADDR ? remote.host : undefined),

    close() {
      closed = true;
      stream.close();
      return Promise.resolve();
    },
  };
}
