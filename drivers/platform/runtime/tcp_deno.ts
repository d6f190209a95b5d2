import { setImmediate, setTimeout } from "node:timers/promises";
import type { IoError } from "../errors/io_error.ts";
import { probeEarly } from "./keep_alive_deno.ts";
import { connectionClosed, connectionLost, netError } from "./net_error.ts";
import { errnoName } from "./system_error.ts";
import type { Endpoint, Listener, Tcp, TcpConnection } from "./tcp_types.ts";

function endpointOf({ hostname, port }: Deno.NetAddr): Endpoint {
  return { host: hostname, port };
}

function connectionOn(socket: Deno.TcpConn): TcpConnection {
  const remote = endpointOf(socket.remoteAddr);
  let closed = false;
  const failure = (thrown: unknown): IoError => closed ? connectionClosed(remote) : connectionLost(thrown, remote);
  const fail = (thrown: unknown): never => {
    throw failure(thrown);
  };
  try {
    socket.setNoDelay(true);
    socket.setKeepAlive(true);
  } catch {
    // The peer has gone already, which the first read reports.
  }
  const local = endpointOf(socket.localAddr);
  const forgetProbe = probeEarly(local, remote);
  return {
    local,
    remote,
    read: (into) => socket.read(into).then((count) => count ?? 0, fail),
    write: (data) => socket.write(data).catch(fail),
    closeWrite: () => socket.closeWrite().catch(fail),
    unref: () => socket.unref(),
    close() {
      if (closed) return;
      closed = true;
      forgetProbe();
      socket.close();
    },
  };
}

function listenerOn(server: Deno.TcpListener): Listener {
  const local = endpointOf(server.addr);
  let closed = false;
  return {
    local,
    async accept() {
      while (!closed) {
        try {
          return connectionOn(await server.accept());
        } catch (thrown) {
          const clientLeft = ["ECONNABORTED", "ECONNRESET", "ENOTCONN"].includes(errnoName(thrown) ?? "");
          if (!closed && !clientLeft) throw netError(thrown, "listen on", local);
        }
      }
    },
    close() {
      if (!closed) server.close();
      closed = true;
    },
  };
}

export const denoTcp: Tcp = {
  async connect(to, call) {
    call.check();
    const controller = new AbortController();
    const detach = call.onAbort(() => controller.abort());
    const pending = (async () => await Deno.connect({ hostname: to.host, port: to.port, signal: controller.signal }))();
    try {
      return connectionOn(await call.race(pending));
    } catch (thrown) {
      pending.then((late) => late.close(), () => {});
      throw netError(thrown, "connect to", to);
    } finally {
      detach();
    }
  },

  // Deno asks the system for input when it sleeps, and otherwise only on every 61st turn of its event loop.
  poll: () => setTimeout(1).then(() => setImmediate()),

  listen(on) {
    try {
      return Promise.resolve(listenerOn(Deno.listen({ hostname: on.host, port: on.port })));
    } catch (thrown) {
      return Promise.reject(netError(thrown, "listen on", on));
    }
  },
};
