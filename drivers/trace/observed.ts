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
        result: listings.map(({ name, description, attributes = [] }) => (
          { name, description, attributes: Object.fromEntries(attributes) }
        )),
      })),

    async open(name, options, call) {
      const recorder = journal.recorderFor(name.canonical);
      const opened = (link: Link): Partial<Line> => ({ result: { can: abilitiesOf(link, LINK_ABILITIES) } });
      const link = await recorder.run(
        { op: "open", as: "session" },
        call,
        () => inner.open(name, options, call),
        opened,
      );
      return observedLink(link, recorder);
    },

    async port(port, call) {
      const recorder = journal.recorderFor(portName(port));
      const opened = ({ name }: Port): Partial<Line> => ({ result: { can: [], name } });
      return observedPort(
        await recorder.run({ op: "open", as: "port" }, call, () => inner.port(port, call), opened),
        recorder,
      );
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
      const opened = (bus: Bus): Partial<Line> => ({ result: { can: abilitiesOf(bus, BUS_ABILITIES) } });
      return buses.get(await recorder.run({ op: "open", as: "bus" }, call, () => opening, opened))!.outer;
    },
  };
}

function observedLink(link: Link, recorder: Recorder): Link {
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
    const stop = await recorder.run(
      { op: "subscribe", event, line },
      call,
      () => link.subscribe!(watched, call),
      nothing,
    );
    return (call) => recorder.run({ op: "unsubscribe", event }, call, () => stop(call));
  };
  const outer = limitedTo<Link>(abilitiesOf(link, LINK_ABILITIES), LINK_ABILITIES, {
    hasEnd: true,
    reconnects: true,
    isScripted: true,
    owesReply: true,
    write: (data, end, call) => recorder.run({ op: "write", data, end }, call, () => link.write(data, end, call)),
    read: (into, call, termination) =>
      recorder.run(
        { op: "read" },
        call,
        () => link.read(into, call, termination),
        ({ count, end }) => received({ data: into.subarray(0, count), end }),
      ),
    recover: (call, quiet) => recorder.run({ op: "recover" }, call, () => link.recover(call, quiet)),
    discardInput: () => link.discardInput?.(),
    takeInput(call, hasWaited) {
      const arriving = link.takeInput!(call, hasWaited);
      return arriving &&
        recorder.run(
          { op: "take" },
          call,
          () => arriving,
          (data) => data.length > 0 || call.reason ? { data } : undefined,
        );
    },
    shutdown: (call) => recorder.run({ op: "shutdown" }, call, () => link.shutdown!(call)),
    close: (owesReply) => recorder.run({ op: "close" }, undefined, () => link.close(owesReply)),
    clear: (call) => recorder.run({ op: "clear" }, call, () => link.clear!(call)),
    trigger: (request, call) =>
      recorder.run(
        { op: "trigger", protocol: request.protocol, line: request.triggerId },
        call,
        () => link.trigger!(request, call),
      ),
    readStatusByte: (call) => recorder.run({ op: "poll" }, call, () => link.readStatusByte!(call)),
    remote: (mode, call) => recorder.run({ op: "remote", mode }, call, () => link.remote!(mode, call)),
    subscribe,
    awaitsEvent(call) {
      recorder.note({ op: "await" }, call);
      link.awaitsEvent?.(call);
    },
    lock: (key, call) => recorder.run({ op: "lock", shared: key !== undefined }, call, () => link.lock!(key, call)),
    unlock: (key, call) =>
      recorder.run({ op: "unlock", shared: key !== undefined }, call, () => link.unlock!(key, call)),
    getAttribute: (attribute, call) =>
      recorder.run({ op: "get", attribute }, call, () => link.getAttribute!(attribute, call)),
    setAttribute: (attribute, value, call) =>
      recorder.run({ op: "set", attribute, value }, call, () => link.setAttribute!(attribute, value, call)),
    registers: link.registers && observedRegisters(link.registers, recorder),
  });
  hearCommands(link, (names) => {
    recorder.commands.push(names);
    tellCommands(outer, names);
  });
  return outer;
}

function observedRegisters(registers: Registers, recorder: Recorder): Registers {
  return {
    region: (space, call) =>
      recorder.run({ op: "region", space }, call, () => registers.region(space, call), (region) => ({
        result: { base: region?.base, size: region?.size },
      })),
    read: (at, call) => recorder.run({ op: "peek", ...access(at) }, call, () => registers.read(at, call)),
    write: (at, value, call) =>
      recorder.run({ op: "poke", ...access(at), value }, call, () => registers.write(at, value, call)),
    moveIn: (from, call) =>
      recorder.run({ op: "move-in", ...move(from) }, call, () => registers.moveIn(from, call), (data) => ({ data })),
    moveOut: (to, data, call) =>
      recorder.run({ op: "move-out", ...move(to), data }, call, () => registers.moveOut(to, data, call)),
    allocate: (size, call) => recorder.run({ op: "allocate", size }, call, () => registers.allocate(size, call)),
    free: (offset, call) => recorder.run({ op: "free", offset }, call, () => registers.free(offset, call)),
  };
}

function observedBus(bus: Bus, recorder: Recorder, functions: WeakSet<Call>): Bus {
  return limitedTo<Bus>(abilitiesOf(bus, BUS_ABILITIES), BUS_ABILITIES, {
    turn: bus.turn,
    get lost() {
      return bus.lost;
    },
    defersAddressing: true,
    address: (call) =>
      recorder.run(
        { op: "address" },
        call,
        () => bus.address(call),
        (own) => recorder.ifChanged("address", device(own)),
      ),
    status: (call) => recorder.run({ op: "status" }, call, () => bus.status(call)),
    wait: (mask, call) =>
      recorder.run(
        { op: "wait", mask, background: !functions.has(call) || undefined },
        call,
        () => bus.wait(mask, call),
      ),
    lines: (call) => recorder.run({ op: "lines" }, call, () => bus.lines(call)),
    command: (data, call) =>
      recorder.run({ op: "command", data, commands: commandNames(data) }, call, () => bus.command(data, call)),
    write: (data, end, call) => recorder.run({ op: "write", data, end }, call, () => bus.write(data, end, call)),
    read: (request, call) => recorder.run({ op: "read" }, call, () => bus.read(request, call), received),
    interfaceClear: (call) => recorder.run({ op: "ifc" }, call, () => bus.interfaceClear(call)),
    remoteEnable: (value, call) => recorder.run({ op: "ren", value }, call, () => bus.remoteEnable(value, call)),
    takeControl: (immediately, call) =>
      recorder.run({ op: "take-control", immediately }, call, () => bus.takeControl(immediately, call)),
    standby: (shadow, call) => recorder.run({ op: "standby", shadow }, call, () => bus.standby(shadow, call)),
    parallelPoll: (call) => recorder.run({ op: "parallel-poll" }, call, () => bus.parallelPoll(call)),
    configure: (change, call) => recorder.run(boardRequest(change), call, () => bus.configure(change, call)),
    writeTo: (to, data, end, call) =>
      recorder.run({ op: "write", ...device(to), data, end }, call, () => bus.writeTo!(to, data, end, call)),
    readFrom: (from, request, call) =>
      recorder.run({ op: "read", ...device(from) }, call, () => bus.readFrom!(from, request, call), received),
    serialPoll: (of, call) => recorder.run({ op: "poll", ...device(of) }, call, () => bus.serialPoll!(of, call)),
    passControl: (to, call) =>
      recorder.run({ op: "pass-control", ...device(to) }, call, () => bus.passControl!(to, call)),
    close: () => recorder.run({ op: "close" }, undefined, () => bus.close()),
  });
}

function observedPort(port: Port, recorder: Recorder): Port {
  return {
    name: port.name,
    configure: (settings, call) =>
      recorder.run({ op: "configure", settings }, call, () => port.configure(settings, call)),
    write: (data, call) => recorder.run({ op: "write", data }, call, () => port.write(data, call)),
    read: (limit, call) => recorder.run({ op: "read" }, call, () => port.read(limit, call), (data) => ({ data })),
    available: (call) => recorder.run({ op: "available" }, call, () => port.available(call)),
    discardInput() {
      const result = port.discardInput();
      recorder.note({ op: "discard", result });
      return result;
    },
    reset: (call) => recorder.run({ op: "reset" }, call, () => port.reset(call)),
    setLine: (line, value, call) =>
      recorder.run({ op: "drive", line, value }, call, () => port.setLine(line, value, call)),
    getLines: (call) => recorder.run({ op: "lines" }, call, () => port.getLines(call)),
    close: () => recorder.run({ op: "close" }, undefined, () => port.close()),
  };
}
