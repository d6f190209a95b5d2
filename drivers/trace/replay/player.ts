import { readBytes } from "../../platform/runtime/files.ts";
import type { Backend, Listing } from "../../platform/seams/backend.ts";
import type { Bus } from "../../platform/seams/bus.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { AttributeValue } from "../../platform/seams/link.ts";
import type { Medium, NumberedLine, Opened } from "../format.ts";
import { parseTrace, type Recording } from "../reader.ts";
import { busName, portName } from "../requests.ts";
import { Names } from "./names.ts";
import { outcomeOf, Playback } from "./playback.ts";
import { replayedBus, replayedLink, replayedPort } from "./replayed.ts";
import { concurrentCalls, isOptional, stepsOf } from "./steps.ts";
import { Mismatches } from "./mismatches.ts";

export interface Player {
  readonly backend: Backend;
  /** Throws the first mismatch, which the program may have caught, or says what is left over. */
  finish(allowLeftovers: boolean): void;
}

interface Opening {
  readonly line: NumberedLine;
  readonly playback: Playback;
}

type RecordedListing = Omit<Listing, "attributes"> & { readonly attributes: Record<string, AttributeValue> };

export async function loadPlayer(
  path: string,
  rename: Readonly<Record<string, string>>,
  warn: (text: string) => void,
): Promise<Player> {
  const recording = parseTrace(await readBytes(path), path);
  if (recording.cutAt !== undefined) warn(`${path} is cut off at line ${recording.cutAt}; it is replayed up to there`);
  return makePlayer(recording, new Names(rename));
}

function makePlayer(recording: Recording, names: Names): Player {
  const mismatches = new Mismatches(recording);
  const concurrent = concurrentCalls(recording.lines);
  const byId = new Map<number | undefined, NumberedLine[]>([[undefined, []]]);
  for (const line of recording.lines) (byId.get(line.id) ?? byId.set(line.id, []).get(line.id)!).push(line);

  const general = new Playback(undefined, "session", stepsOf(byId.get(undefined)!, concurrent), mismatches);
  // Ids are given out as the openings begin, whichever ends first.
  const openings: Opening[] = [...byId].filter(([id]) => id !== undefined).sort(([a], [b]) => a! - b!).map((
    [, [line, ...rest]],
  ) => ({ line, playback: new Playback(line.on, line.as as Medium, stepsOf(rest, concurrent), mismatches) }));
  const waiting = new Set(openings);
  const boards = new Map<number, Promise<{ readonly playback: Playback; readonly bus: Bus }>>();

  function nextOpening(name: string, medium: Medium): Opening | undefined {
    const recorded = names.recorded(name, medium, () => namesOf(waiting, medium));
    for (const each of waiting) if (each.line.as === medium && each.line.on === recorded) return each;
  }

  async function open(name: string, medium: Medium, call: Call): Promise<[Playback, Opened]> {
    const opening = nextOpening(name, medium);
    if (opening === undefined) throw mismatches.unknown(name, namesOf(openings, medium));
    waiting.delete(opening);
    return [opening.playback, (await outcomeOf(opening.line, call)).result as Opened];
  }

  const backend: Backend = {
    shared: false,

    async aliases() {
      const line = general.answer({ op: "aliases" });
      return new Map(Object.entries(line === undefined ? {} : (await outcomeOf(line, undefined)).result as object));
    },

    list: async (call) =>
      ((await general.play({ op: "list" }, call)).result as RecordedListing[]).map((listing) => ({
        ...listing,
        attributes: new Map(Object.entries(listing.attributes).map(([id, value]) => [Number(id), value])),
      })),

    open: async ({ canonical }, _options, call) =>
      replayedLink(...await open(canonical, "session", call), recording.version),

    async port(port, call) {
      const [playback, { name = portName(port) }] = await open(portName(port), "port", call);
      return replayedPort(playback, name);
    },

    // A board was opened again only after a failure, or once its adapter had been lost.
    async bus(board, call) {
      const asked = boards.get(board);
      const current = await asked?.catch(() => undefined);
      if (boards.get(board) !== asked) return backend.bus(board, call);
      if (current && (current.playback.cursor.expected(undefined) || !nextOpening(busName(board), "bus"))) {
        current.playback.cursor.attend(call);
        return current.bus;
      }
      const opened = open(busName(board), "bus", call).then(([playback, can]) => ({
        playback,
        bus: replayedBus(playback, can),
      }));
      boards.set(board, opened);
      const { playback, bus } = await opened;
      playback.cursor.attend(call);
      return bus;
    },
  };

  function finish(allowLeftovers: boolean): void {
    if (mismatches.first !== undefined) throw mismatches.first;
    const left = openings.flatMap((opening) => {
      opening.playback.cursor.skipSparePolls();
      const unopened = waiting.has(opening) && !isOptional(opening.line) ? [opening.line] : [];
      return [...unopened, ...opening.playback.unusedLines()];
    });
    if (left.length > 0 && !allowLeftovers) throw mismatches.leftOver(left);
  }

  return { backend, finish };
}

function namesOf(openings: Iterable<Opening>, medium: Medium): string[] {
  return [...new Set([...openings].filter(({ line }) => line.as === medium).map(({ line }) => line.on!))];
}
