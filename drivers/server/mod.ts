import { CurrentBackend } from "../api/backend/current.ts";
import { Effect, type Scope } from "../platform/deps/effect.ts";
import { checkedInteger, checkedTime } from "../platform/errors/arguments.ts";
import { IoError } from "../platform/errors/io_error.ts";
import { bracketed } from "../platform/runtime/net_error.ts";
import type { Backend } from "../platform/seams/backend.ts";
import type { Call } from "../platform/seams/call.ts";
import { HANDLE, type Handle } from "../platform/seams/handle.ts";
import { type CallOptions, scopedOperation } from "../platform/seams/operation.ts";
import { setSpanResource } from "../platform/seams/spans.ts";
import { OPENING_MS, type Resources, type SharingOptions } from "./options.ts";
import type { Server } from "./server.ts";
import type { Vxi11Options } from "./vxi11/mod.ts";

export { DEFAULT_LIMITS, type Instrument, REPLY_RULES, type ReplyRule, type Resources } from "./options.ts";

/** The protocols that a server can speak. */
export type Protocol = "socket" | "vxi11" | "hislip";

/** Give at least one port. Port 0 takes a free one. */
export interface Options extends SharingOptions, Vxi11Options, CallOptions {
  /** The port for raw socket clients, by custom 5025. Further instruments take the ports after it. */
  readonly socket?: number;
  /** The port of the VXI-11 core channel. */
  readonly vxi11?: number;
  /** The port for HiSLIP clients, by standard 4880. */
  readonly hislip?: number;
}

/** {@link Options}, where `Given` stands for the names of those that are given. */
export type OptionsWith<Given extends string> = Options & { readonly [Name in Given]?: unknown };

/** Where clients find one instrument. Only the protocols that were asked for have a port and a name. */
export interface Shared<Served extends string = string> {
  /** The full name of what is served. */
  readonly resource: string;
  /** The port of each protocol, also where a free one was asked for. */
  readonly ports: Readonly<Record<Served, number>>;
  /** The resource names that clients open. For a server on every address, they name loopback. */
  readonly names: Readonly<Record<Served, string>>;
}

/** A server that is listening. Its own `resource`, `ports` and `names` are those of its first instrument. */
export interface Running<Served extends string = string> extends Handle, Shared<Served> {
  /** The address that it listens on. */
  readonly host: string;
  /** Every instrument, in the order given. */
  readonly instruments: readonly Shared<Served>[];
}

interface Service {
  /** Without device names, each instrument needs a port of its own. */
  readonly hasDeviceNames: boolean;
  serve(server: Server, port: number, index: number, options: Options, call: Call): Promise<number>;
  name(host: string, port: number, index: number, options: Options): string;
}

const PORT_MAPPER_PORT = 111;

const SERVICES: Readonly<Record<Protocol, Service>> = {
  socket: {
    hasDeviceNames: false,
    serve: async (server, port, index) => (await import("./socket.ts")).serveSocket(server, port, `inst${index}`),
    name: (host, port) => `TCPIP::${host}::${port}::SOCKET`,
  },
  vxi11: {
    hasDeviceNames: true,
    serve: async (server, port, _index, options, call) =>
      (await import("./vxi11/mod.ts")).serveVxi11(server, port, options, call),
    // Other programs know only the form without a port.
    name: (host, port, index, { portMapper, portMapperPort = PORT_MAPPER_PORT }) =>
      `TCPIP::${host}${portMapper && portMapperPort === PORT_MAPPER_PORT ? "" : `,${port}`}::inst${index}::INSTR`,
  },
  hislip: {
    hasDeviceNames: true,
    serve: async (server, port) => (await import("./hislip/mod.ts")).serveHislip(server, port),
    name: (host, port, index) => `TCPIP::${host}::hislip${index},${port}::INSTR`,
  },
};

const LOOPBACK_FOR: Readonly<Record<string, string>> = { "0.0.0.0": "127.0.0.1", "::": "::1" };

/**
 * Opens one resource or several, and serves each as a LAN instrument, until the scope closes. Of several, one that does
 * not open is reported to `onProblem`, and tried again for each client.
 *
 * @throws VI_ERROR_INV_PARAMETER for a bad option or no port, and whatever `Visa.open` or listening on a port gives.
 * @example
 * ```ts
 * import { promises } from "benchwire";
 *
 * await using server = await promises.Server.start("GPIB0::22::INSTR", { socket: 0 });
 * console.log(server.names.socket);
 * ```
 */
export function start<Given extends keyof Options = Protocol>(
  resource: Resources,
  options: OptionsWith<Given>,
): Effect.Effect<Running<Extract<Given, Protocol>>, IoError, Scope.Scope> {
  return Effect.flatMap(CurrentBackend, (backend) =>
    Effect.map(
      scopedOperation(
        "serve",
        undefined,
        () => checkedTime("timeout", options?.timeout ?? OPENING_MS),
        (call) => launch(backend, resource, options ?? {}, call),
        ({ server }) => server.close(),
      ),
      ({ running }) => running,
    ));
}

async function launch(
  backend: Backend,
  resource: Resources,
  options: Options,
  call: Call,
): Promise<{ server: Server; running: Running<Protocol> }> {
  const wanted = (Object.keys(SERVICES) as Protocol[]).filter((protocol) => options[protocol] !== undefined)
    .map((protocol) => [protocol, checkedInteger(`the ${protocol} port`, options[protocol], 0, 0xffff)] as const);
  if (wanted.length === 0) throw new IoError("VI_ERROR_INV_PARAMETER", "give a port for socket, vxi11 or hislip");
  const devices = await (await import("./devices.ts")).Devices.of(backend, resource, options);
  setSpanResource(call, devices.listed[0].name.canonical);
  const server = new (await import("./server.ts")).Server(backend, devices, options);
  try {
    await server.openAll(call);
    const host = bracketed(LOOPBACK_FOR[server.host] ?? server.host);
    const instruments: Shared<Protocol>[] = [];
    for (const [index, { name }] of devices.listed.entries()) {
      const ports = {} as Record<Protocol, number>;
      const names = {} as Record<Protocol, string>;
      for (const [protocol, first] of wanted) {
        const service = SERVICES[protocol];
        const port = (): number =>
          first === 0 ? 0 : checkedInteger(`the port for ${name.canonical}`, first + index, 1, 0xffff);
        ports[protocol] = index > 0 && service.hasDeviceNames
          ? instruments[0].ports[protocol]
          : await service.serve(server, port(), index, options, call);
        names[protocol] = service.name(host, ports[protocol], index, options);
      }
      instruments.push({ resource: name.canonical, ports, names });
    }
    return { server, running: { [HANDLE]: true, ...instruments[0], host: server.host, instruments } };
  } catch (error) {
    await server.close();
    throw error;
  }
}
