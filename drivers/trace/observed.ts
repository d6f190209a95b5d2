import { commandNames } from "../../wasm/gpib_commands.ts";
import type { Backend } from "../platform/seams/backend.ts";
import type { Bus, BusData } from "../platform/seams/bus.ts";
import type { Call } from "../platform/seams/call.ts";
import type { Link, Subscription } from "../platform/seams/link.ts";
import type { Port } from "../platform/seams/port.ts";
import type { Registers } from "../platform/seams/registers.ts";
import { hearCommands, tellCommands } from "./bus_commands.ts";
import { abilitiesOf, BUS_ABILITIES, limitedTo, type Line, LINK_ABILITIES } from "./format.ts";
import { failureOf, type Journal, Recorder } from "./recorder.ts";
import { access, boardRequest, busName, device, eventRequest, move, portName } from "./requests.ts";

const received = ({ data, end }: BusData): Partial<Line> => ({ data, end: end || undefined });
const nothing = (): Partial<Line> => ({});

/** `inner`, with a line in the journal for everything that is done to it. */
export function observed(inner: Backend, journal: Journal): Backend {
  const general = new Recorder(journal, {});
  /** The calls of the GPIB functions. Any other wait on a bus is a watch in the background. */
  const functions = new WeakSet<Call>();
  const buses = new WeakMap<Bus, { readonly outer: Bus; readonly probe: Recorder }>();
  return {
    shared: inner.shared,

    aliases: () =>
      general.run(
        { op: "aliases" },
        undefined,
        () => inner.aliases(),
        (aliases) => general.ifChanged("aliases", Object.fromEntries(aliases)),
      ),

    list: (call) =>
      general.run({ op: "list" }, call, () => inner.list(call), (listings) => ({
        result: listings.map(({ name, description, attributes = [] }) => (
          { name, description, attributes: Object.fromEntries(attributes) }
        )),
      })),

    async open(name, options, call) {
      const probe = journal.probe(name.canonical);
      const opened = (link: Link): Partial<Line> => ({ result: { can: abilitiesOf(link, LINK_ABILITIES) } });
      const link = await probe.run({ op: "open", as: "session" }, call, () => inner.open(name, options, call), opened);
      return observedLink(link, probe);
    },

    async port(port, call) {
      const probe = journal.probe(portName(port));
      const opened = ({ name }: Port): Partial<Line> => ({ result: { can: [], name } });
      return observedPort(
        await probe.run({ op: "open", as: "port" }, call, () => inner.port(port, call), opened),
        probe,
      );
    },

    // Every GPIB function asks for its bus, so only a failure or a new bus gets a line.
    async bus(board, call) {
      functions.add(call);
      const opening = inner.bus(board, call);
      const bus = await opening.catch(() => undefined);
      const known = bus && buses.get(bus);
      if (known !== undefined) return (journal.watch(call, known.probe), known.outer);
      const probe = journal.probe(busName(board));
      if (bus !== undefined) buses.set(bus, { outer: observedBus(bus, probe, functions), probe });
      const opened = (bus: Bus): Partial<Line> => ({ result: { can: abilitiesOf(bus, BUS_ABILITIES) } });
      return buses.get(await probe.run({ op: "open", as: "bus" }, call, () => opening, opened))!.outer;
    },
  };
}

function observedLink(link: Link, probe: Recorder): Link {
  const subscribe: Link["subscribe"] = async (subscription, call) => {
    const { type: event, triggerId: line } = subscription;
    const watched: Subscription = {
      ...subscription,
      emit: (happened) => (probe.note(eventRequest(happened)), subscription.emit(happened)),
      fail: (error) => (probe.note({ op: "event", event, error: failureOf(error) }), subscription.fail(error)),
    };
    const stop = await probe.run({ op: "subscribe", event, line }, call, () => link.subscribe!(watched, call), nothing);
    return (call) => probe.run({ op: "unsubscribe", event }, call, () => stop(call));
  };
  const outer = limitedTo<Link>(abilitiesOf(link, LINK_ABILITIES), LINK_ABILITIES, {
    hasEnd: true,
    reconnects: true,
    isScripted: true,
    owesReply: true,
    write: (data, end, call) => probe.run({ op: "write", data, end }, call, () => link.write(data, end, call)),
    read: (into, call, termination) =>
      probe.run(
        { op: "read" },
        call,
        () => link.read(into, call, termination),
        ({ count, end }) => received({ data: into.subarray(0, count), end }),
      ),
    recover: (call, quiet) => probe.run({ op: "recover" }, call, () => link.recover(call, quiet)),
    discardInput: () => link.discardInput?.(),
    takeInput(call, hasWaited) {
      const arriving = link.takeInput!(call, hasWaited);
      return arriving &&
        probe.run(
          { op: "take" },
          call,
          () => arriving,
          (data) => data.length > 0 || call.reason ? { data } : undefined,
        );
    },
    shutdown: (call) => probe.run({ op: "shutdown" }, call, () => link.shutdown!(call)),
    close: (owesReply) => probe.run({ op: "close" }, undefined, () => link.close(owesReply)),
    clear: (call) => probe.run({ op: "clear" }, call, () => link.clear!(call)),
    trigger: (request, call) =>
      probe.run(
        { op: "trigger", protocol: request.protocol, line: request.triggerId },
        call,
        () => link.trigger!(request, call),
      ),
    readStatusByte: (call) => probe.run({ op: "poll" }, call, () => link.readStatusByte!(call)),
    remote: (mode, call) => probe.run({ op: "remote", mode }, call, () => link.remote!(mode, call)),
    subscribe,
    awaitsEvent: (call) => (probe.note({ op: "await" }, call), link.awaitsEvent?.(call)),
    lock: (key, call) => probe.run({ op: "lock", shared: key !== undefined }, call, () => link.lock!(key, call)),
    unlock: (key, call) => probe.run({ op: "unlock", shared: key !== undefined }, call, () => link.unlock!(key, call)),
    getAttribute: (attribute, call) =>
      probe.run({ op: "get", attribute }, call, () => link.getAttribute!(attribute, call)),
    setAttribute: (attribute, value, call) =>
      probe.run({ op: "set", attribute, value }, call, () => link.setAttribute!(attribute, value, call)),
    registers: link.registers && observedRegisters(link.registers, probe),
  });
  hearCommands(link, (names) => (probe.commands.push(names), tellCommands(outer, names)));
  return outer;
}

function observedRegisters(registers: Registers, probe: Recorder): Registers {
  return {
    region: (space, call) =>
      probe.run({ op: "region", space }, call, () => registers.region(space, call), (region) => ({
        result: { base: region?.base, size: region?.size },
      })),
    read: (at, call) => probe.run({ op: "peek", ...access(at) }, call, () => registers.read(at, call)),
    write: (at, value, call) =>
      probe.run({ op: "poke", ...access(at), value }, call, () => registers.write(at, value, call)),
    moveIn: (from, call) =>
      probe.run({ op: "move-in", ...move(from) }, call, () => registers.moveIn(from, call), (data) => ({ data })),
    moveOut: (to, data, call) =>
      probe.run({ op: "move-out", ...move(to), data }, call, () => registers.moveOut(to, data, call)),
    allocate: (size, call) => probe.run({ op: "allocate", size }, call, () => registers.allocate(size, call)),
    free: (offset, call) => probe.run({ op: "free", offset }, call, () => registers.free(offset, call)),
  };
}

function observedBus(bus: Bus, probe: Recorder, functions: WeakSet<Call>): Bus {
  return limitedTo<Bus>(abilitiesOf(bus, BUS_ABILITIES), BUS_ABILITIES, {
    turn: bus.turn,
    get lost() {
      return bus.lost;
    },
    defersAddressing: true,
    address: (call) =>
      probe.run({ op: "address" }, call, () => bus.address(call), (own) => probe.ifChanged("address", device(own))),
    status: (call) => probe.run({ op: "status" }, call, () => bus.status(call)),
    wait: (mask, call) =>
      probe.run({ op: "wait", mask, background: !functions.has(call) || undefined }, call, () => bus.wait(mask, call)),
    lines: (call) => probe.run({ op: "lines" }, call, () => bus.lines(call)),
    command: (data, call) =>
      probe.run({ op: "command", data, commands: commandNames(data) }, call, () => bus.command(data, call)),
    write: (data, end, call) => probe.run({ op: "write", data, end }, call, () => bus.write(data, end, call)),
    read: (request, call) => probe.run({ op: "read" }, call, () => bus.read(request, call), received),
    interfaceClear: (call) => probe.run({ op: "ifc" }, call, () => bus.interfaceClear(call)),
    remoteEnable: (value, call) => probe.run({ op: "ren", value }, call, () => bus.remoteEnable(value, call)),
    takeControl: (immediately, call) =>
      probe.run({ op: "take-control", immediately }, call, () => bus.takeControl(immediately, call)),
    standby: (shadow, call) => probe.run({ op: "standby", shadow }, call, () => bus.standby(shadow, call)),
    parallelPoll: (call) => probe.run({ op: "parallel-poll" }, call, () => bus.parallelPoll(call)),
    configure: (change, call) => probe.run(boardRequest(change), call, () => bus.configure(change, call)),
    writeTo: (to, data, end, call) =>
      probe.run({ op: "write", ...device(to), data, end }, call, () => bus.writeTo!(to, data, end, call)),
    readFrom: (from, request, call) =>
      probe.run({ op: "read", ...device(from) }, call, () => bus.readFrom!(from, request, call), received),
    serialPoll: (of, call) => probe.run({ op: "poll", ...device(of) }, call, () => bus.serialPoll!(of, call)),
    passControl: (to, call) => probe.run({ op: "pass-control", ...device(to) }, call, () => bus.passControl!(to, call)),
    close: () => probe.run({ op: "close" }, undefined, () => bus.close()),
  });
}

function observedPort(port: Port, probe: Recorder): Port {
  return {
    name: port.name,
    configure: (settings, call) => probe.run({ op: "configure", settings }, call, () => port.configure(settings, call)),
    write: (data, call) => probe.run({ op: "write", data }, call, () => port.write(data, call)),
    read: (limit, call) => probe.run({ op: "read" }, call, () => port.read(limit, call), (data) => ({ data })),
    available: (call) => probe.run({ op: "available" }, call, () => port.available(call)),
    discardInput() {
      const result = port.discardInput();
      probe.note({ op: "discard", result });
      return result;
    },
    reset: (call) => probe.run({ op: "reset" }, call, () => port.reset(call)),
    setLine: (line, value, call) =>
      probe.run({ op: "drive", line, value }, call, () => port.setLine(line, value, call)),
    getLines: (call) => probe.run({ op: "lines" }, call, () => port.getLines(call)),
    close: () => probe.run({ op: "close" }, undefined, () => port.close()),
  };
}
