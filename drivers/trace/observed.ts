import { commandNames } from "../../wasm/gpib_commands.ts";
import type { Backend } from "../platform/seams/backend.ts";
import type { Bus, BusData } from "../platform/seams/bus.ts";
import type { Call } from "../platform/seams/call.ts";
import type { Link, Subscription } from "../platform/seams/link.ts";
import type { Port } from "../platform/seams/port.ts";
import type { Registers } from "../platform/seams/registers.ts";
import { hearCommands, tellCommands } from "./bus_commands.ts";
import {
  abilitiesOf,
  BUS_ABILITIES,
  limitedTo,
  type Line,
  LINK_ABILITIES,
  type Opened,
  type Request,
} from "./format.ts";
import { failureOf, type Journal, Recorder } from "./recorder.ts";
import { access, boardRequest, busName, device, eventRequest, move, portName } from "./requests.ts";

const received = ({ data, end }: BusData): Partial<Line> => ({ data, end: end || undefined });
const nothing = (): Partial<Line> => ({});
const linkOpened = (link: Link): Opened => ({ can: abilitiesOf(link, LINK_ABILITIES) });
const busOpened = (bus: Bus): Opened => ({ can: abilitiesOf(bus, BUS_ABILITIES) });
const portOpened = ({ name }: Port): Opened => ({ can: [], name });

/** `inner`, with a line in the journal for everything that is done to it. */
export function observed(inner: Backend, journal: Journal): Backend {
  const general = new Recorder(journal, {});
  /** The calls of the GPIB functions. Any other wait on a bus is a watch in the background. */
  const functions = new WeakSet<Call>();
  const buses = new WeakMap<Bus, { readonly outer: Bus; readonly recorder: Recorder }>();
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
        result: listings.map(({ name, description, attributes = [], failure }) => (
          { name, description, attributes: Object.fromEntries(attributes), failure }
        )),
      })),

    async open(name, options, call) {
      const recorder = journal.recorderFor(name.canonical);
      const link = await recorder.open("session", call, () => inner.open(name, options, call), linkOpened);
      return observedLink(link, recorder);
    },

    async port(port, call) {
      const recorder = journal.recorderFor(portName(port));
      return observedPort(await recorder.open("port", call, () => inner.port(port, call), portOpened), recorder);
    },

    // Every GPIB function asks for its bus, so only a failure or a new bus gets a line.
    async bus(board, call) {
      functions.add(call);
      const opening = inner.bus(board, call);
      const bus = await opening.catch(() => undefined);
      const known = bus && buses.get(bus);
      if (known !== undefined) {
        journal.watch(call, known.recorder);
        return known.outer;
      }
      const recorder = journal.recorderFor(busName(board));
      if (bus !== undefined) buses.set(bus, { outer: observedBus(bus, recorder, functions), recorder });
      return buses.get(await recorder.open("bus", call, () => opening, busOpened))!.outer;
    },
  };
}

function observedLink(link: Link, recorder: Recorder): Link {
  const run = recorder.run.bind(recorder);
  const subscribe: Link["subscribe"] = async (subscription, call) => {
    const { type: event, triggerId: line } = subscription;
    const watched: Subscription = {
      ...subscription,
      emit(happened) {
        recorder.note(eventRequest(happened));
        subscription.emit(happened);
      },
      fail(error) {
        recorder.note({ op: "event", event, error: failureOf(error) });
        subscription.fail(error);
      },
    };
    const stop = await run({ op: "subscribe", event, line }, call, () => link.subscribe!(watched, call), nothing);
    return (call) => run({ op: "unsubscribe", event }, call, () => stop(call));
  };
  const outer = limitedTo<Link>(abilitiesOf(link, LINK_ABILITIES), LINK_ABILITIES, {
    hasEnd: true,
    reconnects: true,
    isScripted: true,
    owesReply: true,
    write: (data, end, call) => run({ op: "write", data, end }, call, () => link.write(data, end, call)),
    read: (into, call, termination) =>
      run(
        { op: "read" },
        call,
        () => link.read(into, call, termination),
        ({ count, end }) => received({ data: into.subarray(0, count), end }),
      ),
    recover: (call, quiet) => run({ op: "recover" }, call, () => link.recover(call, quiet)),
    discardInput: () => link.discardInput?.(),
    takeInput(call, hasWaited) {
      const arriving = link.takeInput!(call, hasWaited);
      return arriving &&
        run({ op: "take" }, call, () => arriving, (data) => data.length > 0 || call.reason ? { data } : undefined);
    },
    shutdown: (call) => run({ op: "shutdown" }, call, () => link.shutdown!(call)),
    close: (owesReply) => run({ op: "close" }, undefined, () => link.close(owesReply)),
    clear: (call) => run({ op: "clear" }, call, () => link.clear!(call)),
    trigger: (request, call) =>
      run(
        { op: "trigger", protocol: request.protocol, line: request.triggerId },
        call,
        () => link.trigger!(request, call),
      ),
    readStatusByte: (call) => run({ op: "poll" }, call, () => link.readStatusByte!(call)),
    remote: (mode, call) => run({ op: "remote", mode }, call, () => link.remote!(mode, call)),
    board: (order, call) => run(order as Request, call, () => link.board!(order, call)),
    hold: link.hold?.bind(link),
    controlIn: (request, length, call) =>
      run(
        { op: "control-in", ...request, length },
        call,
        () => link.controlIn!(request, length, call),
        (data) => ({ data }),
      ),
    controlOut: (request, data, call) =>
      run({ op: "control-out", ...request, data }, call, () => link.controlOut!(request, data, call)),
    subscribe,
    awaitsEvent(call) {
      recorder.note({ op: "await" }, call);
      link.awaitsEvent?.(call);
    },
    lock: (key, call) => run({ op: "lock", shared: key !== undefined }, call, () => link.lock!(key, call)),
    unlock: (key, call) => run({ op: "unlock", shared: key !== undefined }, call, () => link.unlock!(key, call)),
    getAttribute: (attribute, call) => run({ op: "get", attribute }, call, () => link.getAttribute!(attribute, call)),
    setAttribute: (attribute, value, call) =>
      run({ op: "set", attribute, value }, call, () => link.setAttribute!(attribute, value, call)),
    registers: link.registers && observedRegisters(link.registers, recorder),
  });
  hearCommands(link, (names) => {
    recorder.commands.push(names);
    tellCommands(outer, names);
  });
  return outer;
}

function observedRegisters(registers: Registers, recorder: Recorder): Registers {
  const run = recorder.run.bind(recorder);
  return {
    region: (space, call) =>
      run({ op: "region", space }, call, () => registers.region(space, call), (region) => ({
        result: { base: region?.base, size: region?.size },
      })),
    read: (at, call) => run({ op: "peek", ...access(at) }, call, () => registers.read(at, call)),
    write: (at, value, call) => run({ op: "poke", ...access(at), value }, call, () => registers.write(at, value, call)),
    moveIn: (from, call) =>
      run({ op: "move-in", ...move(from) }, call, () => registers.moveIn(from, call), (data) => ({ data })),
    moveOut: (to, data, call) =>
      run({ op: "move-out", ...move(to), data }, call, () => registers.moveOut(to, data, call)),
    allocate: (size, call) => run({ op: "allocate", size }, call, () => registers.allocate(size, call)),
    free: (offset, call) => run({ op: "free", offset }, call, () => registers.free(offset, call)),
  };
}

function observedBus(bus: Bus, recorder: Recorder, functions: WeakSet<Call>): Bus {
  const run = recorder.run.bind(recorder);
  return limitedTo<Bus>(abilitiesOf(bus, BUS_ABILITIES), BUS_ABILITIES, {
    turn: bus.turn,
    get lost() {
      return bus.lost;
    },
    defersAddressing: true,
    address: (call) =>
      run({ op: "address" }, call, () => bus.address(call), (own) => recorder.ifChanged("address", device(own))),
    status: (call) => run({ op: "status" }, call, () => bus.status(call)),
    wait: (mask, call) =>
      run({ op: "wait", mask, background: !functions.has(call) || undefined }, call, () => bus.wait(mask, call)),
    lines: (call) => run({ op: "lines" }, call, () => bus.lines(call)),
    command: (data, call) =>
      run({ op: "command", data, commands: commandNames(data) }, call, () => bus.command(data, call)),
    write: (data, end, call) => run({ op: "write", data, end }, call, () => bus.write(data, end, call)),
    read: (request, call) => run({ op: "read" }, call, () => bus.read(request, call), received),
    interfaceClear: (call) => run({ op: "ifc" }, call, () => bus.interfaceClear(call)),
    remoteEnable: (value, call) => run({ op: "ren", value }, call, () => bus.remoteEnable(value, call)),
    takeControl: (immediately, call) =>
      run({ op: "take-control", immediately }, call, () => bus.takeControl(immediately, call)),
    standby: (shadow, call) => run({ op: "standby", shadow }, call, () => bus.standby(shadow, call)),
    parallelPoll: (call) => run({ op: "parallel-poll" }, call, () => bus.parallelPoll(call)),
    configure: (change, call) => run(boardRequest(change), call, () => bus.configure(change, call)),
    writeTo: (to, data, end, call) =>
      run({ op: "write", ...device(to), data, end }, call, () => bus.writeTo!(to, data, end, call)),
    readFrom: (from, request, call) =>
      run({ op: "read", ...device(from) }, call, () => bus.readFrom!(from, request, call), received),
    serialPoll: (of, call) => run({ op: "poll", ...device(of) }, call, () => bus.serialPoll!(of, call)),
    passControl: (to, call) => run({ op: "pass-control", ...device(to) }, call, () => bus.passControl!(to, call)),
    close: () => run({ op: "close" }, undefined, () => bus.close()),
  });
}

function observedPort(port: Port, recorder: Recorder): Port {
  const run = recorder.run.bind(recorder);
  return {
    name: port.name,
    configure: (settings, call) => run({ op: "configure", settings }, call, () => port.configure(settings, call)),
    write: (data, call) => run({ op: "write", data }, call, () => port.write(data, call)),
    read: (limit, call) => run({ op: "read" }, call, () => port.read(limit, call), (data) => ({ data })),
    available: (call) => run({ op: "available" }, call, () => port.available(call)),
    discardInput() {
      const result = port.discardInput();
      recorder.note({ op: "discard", result });
      return result;
    },
    reset: (call) => run({ op: "reset" }, call, () => port.reset(call)),
    setLine: (line, value, call) => run({ op: "drive", line, value }, call, () => port.setLine(line, value, call)),
    getLines: (call) => run({ op: "lines" }, call, () => port.getLines(call)),
    close: () => run({ op: "close" }, undefined, () => port.close()),
  };
}
