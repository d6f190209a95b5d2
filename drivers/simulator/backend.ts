import { IoError } from "../platform/errors/io_error.ts";
import { parseName, type ResourceName, transportOf } from "../transports/names.ts";
import type { Backend } from "../platform/seams/backend.ts";
import { loadSettings } from "../transports/settings/mod.ts";
import { type BenchOptions, makeBench } from "./bench.ts";
import { deviceLink } from "./device_link.ts";
import type { FaultPlan } from "./faults.ts";
import { makeSimGpib, type SimGpibOptions } from "./gpib/mod.ts";
import type { Habits } from "./habits/habits.ts";
import { makeSimOvens } from "./modbus_oven.ts";
import { makeSimSerial } from "./serial/mod.ts";
import type { NullModem } from "./serial/null_modem.ts";
import { simSocket } from "./socket.ts";
import { makeSimChassis } from "./vxi/mod.ts";

/** How a simulated bench differs from the standard one. */
export interface SimOptions extends BenchOptions {
  readonly gpib?: SimGpibOptions;
}

/** A new simulated bench. No name reaches real hardware through it. */
export function makeSimBackend(
  options: SimOptions,
  faultsFor?: (resource: string) => FaultPlan,
  modem?: NullModem,
  habitsOf?: (resource: string) => Habits | undefined,
): Backend {
  const canonical = (name: string): string => parseName(name).canonical;
  const added = Object.entries(options.instruments ?? {}).map(([name, each]) => [canonical(name), each]);
  const moves = Object.entries(options.move ?? {}).map((names) => names.map(canonical));
  const named = { ...options, instruments: Object.fromEntries(added), move: Object.fromEntries(moves) };
  const bench = makeBench(named, faultsFor, habitsOf);
  const entries = [...bench].map(([name, entry]) => ({ ...entry, name: parseName(name) }));
  const onSockets = entries.filter(({ name }) => name.kind === "socket");
  const sockets = new Map(onSockets.map(({ name, device }) => [name.canonical, simSocket(device)]));
  const gpib = makeSimGpib(
    entries.flatMap(({ name, device }) => name.kind === "gpib" ? [[name, device] as const] : []),
    options.gpib,
  );
  const chassis = makeSimChassis(
    entries.flatMap(({ name, ...rest }) => name.kind === "vxi" ? [{ name, ...rest }] : []),
  );
  const serial = makeSimSerial(
    entries.flatMap(({ name, device }) => name.kind === "serial" ? [[name, device] as const] : []),
    modem,
  );
  const ovens = makeSimOvens();

  return {
    shared: false,
    aliases: async () => (await loadSettings()).aliases,

    async open(name: ResourceName, linkOptions, call) {
      const openOvens = bench.has(name.canonical) ? undefined : ovens.get(name.canonical);
      if (openOvens !== undefined) return await openOvens(linkOptions, call);
      if (name.kind === "serial") return await serial.open(name, linkOptions, call);
      if (transportOf(name).isBoard) return await gpib.openBoard(name.board, call);
      if (name.kind === "gpib") return await gpib.open(name, call);
      if (name.kind === "vxi" || name.kind === "gpibVxi") return await chassis.open(name);
      const { device } = bench.get(name.canonical) ?? {};
      if (device?.connected) {
        // Scripts rely on END and device clear where an instrument merely has a socket's name.
        const isLikeReal = device.hasHabits || moves.some(([, to]) => to === name.canonical);
        return (isLikeReal ? sockets.get(name.canonical)?.() : undefined) ?? deviceLink(device);
      }
      const detail = device === undefined
        ? "the simulator is on, and its bench has no such instrument; `benchwire list --sim` shows what it has"
        : "the simulated instrument is unplugged";
      throw new IoError("VI_ERROR_RSRC_NFOUND", detail);
    },

    bus: (board) => Promise.resolve().then(() => gpib.bus(board)),
    port: (port) => Promise.resolve().then(() => serial.port(port)),

    list: () =>
      Promise.resolve([
        ...entries.filter(({ name, device }) => name.kind !== "vxi" && device.connected)
          .map(({ name, description }) => ({ name: name.canonical, description })),
        ...serial.list(),
        ...chassis.list(),
      ]),
  };
}
