import type { Bus, BusAddress, BusData, BusRead } from "../../platform/seams/bus.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Link, Subscription } from "../../platform/seams/link.ts";
import { Mutex } from "../../platform/seams/mutex.ts";
import type { Port } from "../../platform/seams/port.ts";
import type { Region, Registers } from "../../platform/seams/registers.ts";
import { tellCommands } from "../bus_commands.ts";
import { BUS_ABILITIES, limitedTo, LINK_ABILITIES, type Opened, type Request } from "../format.ts";
import { access, boardRequest, device, eventOf, move } from "../requests.ts";
import type { Playback } from "./playback.ts";
import { adaptToVersion1 } from "./version_1.ts";
import { recordedError } from "./mismatches.ts";

/** The reader has checked that each result has the shape that its operation gives. */
type Play = <Result>(request: Request, call: Call) => Promise<Result>;

const playing = (playback: Playback): Play => async (request, call) =>
  (await playback.play(request, call)).result as never;

/** For an operation after which the instrument's unread bytes are gone. */
const playingAfresh = (playback: Playback): Play => (request, call) => {
  playback.dropUnread();
  return playing(playback)(request, call);
};

export function replayedLink(playback: Playback, { can }: Opened, version: number): Link {
  const [play, playAfresh] = [playing(playback), playingAfresh(playback)];
  const subscriptions = new Map<unknown, Subscription>();
  playback.cursor.onEvent = (line) => {
    const subscription = subscriptions.get(line.event);
    if (line.error === undefined) subscription?.emit(eventOf(line));
    else subscription?.fail(recordedError(line.error));
  };
  const link: Link = limitedTo<Link>(can, LINK_ABILITIES, {
    hasEnd: true,
    reconnects: true,
    isScripted: true,
    owesReply: true,
    write: (data, end, call) => (link.hasEnd ? playAfresh : play)({ op: "write", data, end }, call),
    async read(into, call) {
      for (let count = 0;;) {
        const { data, end } = await playback.read({ op: "read" }, into.length - count, undefined, call);
        into.set(data, count);
        count += data.length;
        const next = playback.cursor.nextFor(call)?.line;
        if (end || count === into.length || next?.op !== "read" || next.error !== undefined) return { count, end };
      }
    },
    recover(call) {
      playback.dropUnread();
      return playback.playIfRecorded({ op: "recover" }, call);
    },
    takeInput(call) {
      if (playback.cursor.expected(call)?.line.op !== "take") return undefined;
      return playback.play({ op: "take" }, call).then(({ data }) => data!);
    },
    discardInput: () => playback.dropUnread(),
    shutdown: (call) => playback.playIfRecorded({ op: "shutdown" }, call),
    close: () => playback.close(),
    clear: (call) => playAfresh({ op: "clear" }, call),
    trigger: ({ protocol, triggerId }, call) => play({ op: "trigger", protocol, line: triggerId }, call),
    readStatusByte: (call) => play({ op: "poll" }, call),
    remote: (mode, call) => play({ op: "remote", mode }, call),
    board: (order, call) => play(order as Request, call),
    controlIn: async (request, length, call) =>
      new Uint8Array((await playback.play({ op: "control-in", ...request, length }, call)).data ?? []),
    controlOut: (request, data, call) => play({ op: "control-out", ...request, data }, call),
    async subscribe(subscription, call) {
      const { type: event, triggerId: line } = subscription;
      subscriptions.set(event, subscription);
      await play({ op: "subscribe", event, line }, call);
      return (call) => play<void>({ op: "unsubscribe", event }, call).finally(() => subscriptions.delete(event));
    },
    awaitsEvent: (call) => playback.cursor.awaitEvent(call),
    lock: (key, call) => play({ op: "lock", shared: key !== undefined }, call),
    unlock: (key, call) => play({ op: "unlock", shared: key !== undefined }, call),
    getAttribute: async (attribute, call) => await play({ op: "get", attribute }, call) ?? undefined,
    setAttribute: (attribute, value, call) => play({ op: "set", attribute, value }, call),
    registers: replayedRegisters(playback),
  });
  playback.onCommands = (names) => tellCommands(link, names);
  if (version === 1) adaptToVersion1(link, playback);
  return link;
}

function replayedRegisters(playback: Playback): Registers {
  const play = playing(playback);
  return {
    async region(space, call) {
      const { base, size } = await play<Partial<Region>>({ op: "region", space }, call);
      return base === undefined || size === undefined ? null : { base, size };
    },
    read: (at, call) => play({ op: "peek", ...access(at) }, call),
    write: (at, value, call) => play({ op: "poke", ...access(at), value }, call),
    moveIn: async (from, call) => new Uint8Array((await playback.play({ op: "move-in", ...move(from) }, call)).data!),
    moveOut: (to, data, call) => play({ op: "move-out", ...move(to), data }, call),
    allocate: (size, call) => play({ op: "allocate", size }, call),
    free: (offset, call) => play({ op: "free", offset }, call),
  };
}

export function replayedBus(playback: Playback, { can }: Opened): Bus {
  const [play, playAfresh] = [playing(playback), playingAfresh(playback)];
  const write = (to: BusAddress | undefined, data: Uint8Array, end: boolean, call: Call): Promise<void> =>
    playAfresh({ op: "write", ...device(to), data, end }, call);
  async function read(from: BusAddress | undefined, { limit, termination }: BusRead, call: Call): Promise<BusData> {
    const { data, end } = await playback.read({ op: "read", ...device(from) }, limit, termination, call);
    return { data: data.slice(), end };
  }
  return limitedTo<Bus>(can, BUS_ABILITIES, {
    turn: new Mutex(),
    defersAddressing: true,
    address: (call) => play({ op: "address" }, call),
    status: (call) => play({ op: "status" }, call),
    wait: (mask, call) => play({ op: "wait", mask }, call),
    lines: (call) => play({ op: "lines" }, call),
    command: (data, call) => playAfresh({ op: "command", data }, call),
    write: (data, end, call) => write(undefined, data, end, call),
    read: (request, call) => read(undefined, request, call),
    interfaceClear: (call) => play({ op: "ifc" }, call),
    remoteEnable: (value, call) => play({ op: "ren", value }, call),
    takeControl: (immediately, call) => play({ op: "take-control", immediately }, call),
    standby: (shadow, call) => play({ op: "standby", shadow }, call),
    parallelPoll: (call) => play({ op: "parallel-poll" }, call),
    configure: (change, call) => play(boardRequest(change), call),
    writeTo: write,
    readFrom: read,
    serialPoll: (of, call) => play({ op: "poll", ...device(of) }, call),
    passControl: (to, call) => play({ op: "pass-control", ...device(to) }, call),
    close: () => playback.close(),
  });
}

export function replayedPort(playback: Playback, name: string): Port {
  const [play, playAfresh] = [playing(playback), playingAfresh(playback)];
  return {
    name,
    configure: (settings, call) => play({ op: "configure", settings }, call),
    write: (data, call) => play({ op: "write", data }, call),
    read: async (limit, call) => (await playback.read({ op: "read" }, limit, undefined, call)).data.slice(),
    available: (call) => play({ op: "available" }, call),
    discardInput() {
      playback.dropUnread();
      return playback.answer({ op: "discard" })?.result as number ?? 0;
    },
    reset: (call) => playAfresh({ op: "reset" }, call),
    setLine: (line, value, call) => play({ op: "drive", line, value }, call),
    getLines: (call) => play({ op: "lines" }, call),
    close: () => playback.close(),
  };
}
