import { IoError, isIoError, toIoError } from "../../platform/errors/io_error.ts";
import type { Endpoint } from "../../platform/runtime/tcp_types.ts";
import { Call } from "../../platform/seams/call.ts";
import type { Link, RemoteMode, Subscription } from "../../platform/seams/link.ts";
import { ATTRIBUTE } from "../common/attribute_ids.ts";
import { ByteStream } from "../common/byte_stream.ts";
import { OPERATION } from "./codec.ts";
import { type ConnectionEvents, VicpConnection } from "./connection.ts";

/** LeCroy's own client waits this long between a device clear and hanging up, to avoid a fault in the firmware. */
const CLEAR_PAUSE_MS = 100;
const CLEAR_TIMEOUT_MS = 10_000;
const GOODBYE_MS = 500;
const RECONNECT_PAUSE_MS = 50;

/** The remote and lockout bits that every block carries after each request. */
const MODES: Readonly<Record<RemoteMode, (before: number) => number>> = {
  disableRemote: () => 0,
  disableRemoteAndGoLocal: () => 0,
  goLocal: () => 0,
  enableRemote: (before) => before | OPERATION.remote,
  goRemote: (before) => before | OPERATION.remote,
  lockOut: (before) => before | OPERATION.lockout,
  goRemoteAndLockOut: () => OPERATION.remote | OPERATION.lockout,
};

/** A LeCroy oscilloscope's VICP port as a link. */
export async function openVicp({ host, port }: Endpoint, opening: Call): Promise<Link> {
  const subscriptions = new Set<Subscription>();
  let requestsService = false;
  let mode = 0;
  let closed = false;
  /** A device clear under way. It goes on if its caller gives up, and the next call waits for it. */
  let clearing: Promise<void> | undefined;

  const events: ConnectionEvents = {
    onServiceRequest(isAsserted) {
      requestsService = isAsserted;
      if (isAsserted) subscriptions.forEach((each) => each.emit({ type: "serviceRequest" }));
    },
    onFailure(error) {
      if (clearing === undefined) subscriptions.forEach((each) => each.fail(error));
    },
  };
  const first = await ByteStream.connect({ host, port }, opening);
  const { remote } = first.connection;
  let connection = new VicpConnection(first, events);

  async function hangUp(): Promise<void> {
    const old = connection;
    await Call.run(GOODBYE_MS, (call) => old.finish(call)).catch(() => {});
    old.close();
  }

  /** A scope takes one client, and may refuse the next for a moment. */
  async function reconnect(call: Call): Promise<void> {
    while (!closed) {
      const stream = await ByteStream.connect(remote, call).catch((error) => {
        if (!isIoError(error, "VI_ERROR_RSRC_NFOUND") || call.remaining() < CLEAR_TIMEOUT_MS / 2) throw error;
      });
      if (stream !== undefined) {
        connection = new VicpConnection(stream, events);
        if (!closed) return;
        connection.close();
      }
      await call.sleep(RECONNECT_PAUSE_MS);
    }
    throw new IoError("VI_ERROR_INV_OBJECT", "the session was closed");
  }

  /** The new connection keeps a reply that was already on its way from us, even if it has no sequence number. */
  async function clearDevice(call: Call): Promise<void> {
    if (connection.isCutOff) {
      connection.close();
      await reconnect(call);
    }
    await connection.signal(mode | OPERATION.clear, call);
    await call.sleep(CLEAR_PAUSE_MS);
    await hangUp();
    await reconnect(call);
  }

  function clear(call: Call): Promise<void> {
    clearing ??= Call.run(CLEAR_TIMEOUT_MS, clearDevice).catch((thrown) => {
      const error = toIoError(thrown);
      connection.close();
      if (!closed) subscriptions.forEach((each) => each.fail(error));
      throw error;
    }).finally(() => clearing = undefined);
    return call.race(clearing);
  }

  async function ready(call: Call): Promise<VicpConnection> {
    if (clearing !== undefined) await call.race(clearing);
    return connection;
  }

  return {
    hasEnd: true,
    write: async (data, end, call) => (await ready(call)).write(data, end, mode, call),
    read: async (into, call) => (await ready(call)).read(into, call),
    recover: clear,
    clear,

    async readStatusByte(call) {
      const current = await ready(call);
      requestsService = false;
      return current.poll(mode, call);
    },

    async remote(request, call) {
      const next = MODES[request](mode);
      await (await ready(call)).signal(next, call);
      mode = next;
    },

    subscribe(subscription) {
      if (subscription.type !== "serviceRequest") {
        return Promise.reject(new IoError("VI_ERROR_INV_EVENT", `VICP has no ${subscription.type} events`));
      }
      if (clearing === undefined && connection.failure !== undefined) return Promise.reject(connection.failure);
      subscriptions.add(subscription);
      if (requestsService) subscription.emit({ type: "serviceRequest" });
      return Promise.resolve(() => Promise.resolve(void subscriptions.delete(subscription)));
    },

    getAttribute: (id) => Promise.resolve(id === ATTRIBUTE.TCPIP_ADDR ? remote.host : undefined),

    async close() {
      if (closed) return;
      closed = true;
      await hangUp();
    },
  };
}
