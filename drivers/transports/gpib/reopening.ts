import { isIoError } from "../../platform/errors/io_error.ts";
import type { BoardChange, Bus } from "../../platform/seams/bus.ts";
import type { Call } from "../../platform/seams/call.ts";
import { Mutex } from "../../platform/seams/mutex.ts";

const METHODS = [
  "address",
  "status",
  "wait",
  "lines",
  "isSystemController",
  "command",
  "write",
  "read",
  "interfaceClear",
  "remoteEnable",
  "takeControl",
  "standby",
  "parallelPoll",
  "configure",
  "writeTo",
  "readFrom",
  "serialPoll",
  "passControl",
] as const satisfies readonly (keyof Bus)[];

/** These may come at any moment, and so are no part of a turn. */
const WATCHING: readonly string[] = ["address", "status", "wait", "lines", "isSystemController"];

/** A turn that takes the adapter's own with it, since a gateway holds a lock for as long as that lasts. */
class SharedTurn extends Mutex {
  #inner: Mutex | undefined;

  include(inner: Mutex): void {
    if (this.#inner === inner) return;
    this.#inner?.release();
    this.#inner = inner.tryAcquire() ? inner : undefined;
  }

  override release(): void {
    this.#inner?.release();
    this.#inner = undefined;
    super.release();
  }
}

/** A bus that outlasts its adapter. The call that meets a loss fails and is not repeated; the next opens it again. */
export async function reopeningBus(open: (call: Call) => Promise<Bus>, firstCall: Call): Promise<Bus> {
  const opening = new Mutex();
  const turn = new SharedTurn();
  const first = await open(firstCall);
  let current: Bus | undefined = first;
  /** An adapter that comes back must not take a part on the bus that the program has given up. */
  const role = new Map<BoardChange["set"], BoardChange>();

  async function drop(bus: Bus | undefined): Promise<void> {
    if (current === bus) current = undefined;
    await bus?.close();
  }

  function reopen(call: Call): Promise<Bus> {
    return opening.run(call, async () => {
      if (current?.lost) await drop(current);
      return current ??= await openInRole(call);
    });
  }

  async function openInRole(call: Call): Promise<Bus> {
    const bus = await open(call);
    try {
      for (const change of role.values()) await bus.configure(change, call);
      return bus;
    } catch (error) {
      await bus.close();
      throw error;
    }
  }

  async function configure(change: BoardChange, call: Call): Promise<void> {
    await forward("configure")(change, call);
    if (change.set === "address" || change.set === "systemController") role.set(change.set, change);
  }

  function close(): Promise<void> {
    role.clear();
    return drop(current);
  }

  const forward = (method: typeof METHODS[number]) => async (...given: unknown[]): Promise<unknown> => {
    const bus = current !== undefined && !current.lost ? current : await reopen(given.at(-1) as Call);
    if (!WATCHING.includes(method)) turn.include(bus.turn);
    try {
      return await Reflect.apply(bus[method]!, bus, given);
    } catch (error) {
      if (isIoError(error, "VI_ERROR_CONN_LOST")) await drop(bus);
      throw error;
    }
  };

  const methods = Object.fromEntries(METHODS.filter((name) => first[name]).map((name) => [name, forward(name)]));
  const { defersAddressing } = first;
  return { ...methods as unknown as Bus, turn, defersAddressing, configure, close };
}
