import { IoError, isIoError } from "../../platform/errors/io_error.ts";
import { type Bus, type BusAddress, STATUS } from "../../platform/seams/bus.ts";
import { Call } from "../../platform/seams/call.ts";
import type { Mutex } from "../../platform/seams/mutex.ts";
import { memoryOf } from "./bus_memory.ts";
import { packed } from "./commands.ts";
import { Controller } from "./controller.ts";
import { idle } from "./poll_status.ts";

const POLL_TIMEOUT_MS = 1000;
const LONGEST_PAUSE_MS = 100;
const LINE_PAUSE_MS = 10;
const STUCK = "SRQ is held by a device that nobody waits for; poll the other devices, and check the cables";

export interface RequestWatcher {
  readonly address: BusAddress;
  /** Fail with ESRQ if SRQ stays asserted while no watched device is requesting service. */
  readonly strict?: boolean;
  emit(statusByte: number): void;
  fail(error: unknown): void;
}

interface Watch {
  readonly watchers: Set<RequestWatcher>;
  readonly call: Call;
}

const watches: WeakMap<Mutex, Watch> = new WeakMap();

/**
 * Reports one device's requests for service, until the returned function is called. All devices share SRQ, so only a
 * poll can tell whose request it is. The bus is free in between, and the wait keeps no program alive.
 */
export function watchRequests(bus: Bus, watcher: RequestWatcher): () => void {
  const running = watches.get(bus.turn);
  const watch = running ?? { watchers: new Set(), call: new Call(Infinity) };
  const end = (): void => {
    if (watches.get(bus.turn) === watch) watches.delete(bus.turn);
    watch.call.abort();
  };
  watch.watchers.add(watcher);
  if (running === undefined) {
    watches.set(bus.turn, watch);
    watch.call.finish();
    serve(bus, watch).catch((error) => {
      end();
      for (const each of [...watch.watchers]) each.fail(error);
    });
  }
  return () => {
    if (watch.watchers.delete(watcher) && watch.watchers.size === 0) end();
  };
}

/**
 * Reports SRQ itself, and polls nobody. The line stays asserted while any device requests service, so it is reported
 * again if it outlasts a poll that has served one.
 */
export function watchLine(bus: Bus, emit: () => void, fail: (error: unknown) => void): () => void {
  const [call, memory] = [new Call(Infinity), memoryOf(bus)];
  call.finish();
  async function watch(): Promise<void> {
    while (true) {
      await bus.wait(STATUS.SRQI, call);
      call.check();
      const served = memory.requestsServed;
      emit();
      do await idle(LINE_PAUSE_MS, call); while (
        memory.requestsServed === served && await bus.status(call) & STATUS.SRQI
      );
    }
  }
  watch().catch((error) => call.reason === undefined && fail(error));
  return () => call.abort();
}

async function serve(bus: Bus, { watchers, call }: Watch): Promise<never> {
  const controller = new Controller(bus);
  for (let pause = 1, timesStuck = 0;;) {
    await bus.wait(STATUS.SRQI, call);
    const found = await bus.turn.run(call, () => pollWatched(controller, watchers));
    const strict = [...watchers].filter((each) => each.strict);
    timesStuck = !found && strict.length > 0 && await bus.status(call) & STATUS.SRQI ? timesStuck + 1 : 0;
    // The first time, it may be a watched device's request that came just after its poll.
    if (timesStuck > 1) { for (const each of strict) each.fail(new IoError("ESRQ", STUCK)); }
    // A device that nobody watches may hold SRQ for good.
    pause = found ? 1 : Math.min(2 * pause, LONGEST_PAUSE_MS);
    await idle(pause, call);
  }
}

async function pollWatched(controller: Controller, watchers: ReadonlySet<RequestWatcher>): Promise<boolean> {
  let found = false;
  for (const [key, address] of new Map([...watchers].map(({ address }) => [packed(address), address]))) {
    const theirs = (): RequestWatcher[] => [...watchers].filter((each) => packed(each.address) === key);
    if (theirs().length === 0) continue;
    try {
      const byte = await Call.run(POLL_TIMEOUT_MS, (call) => controller.collectRequest(address, call));
      if (byte !== undefined) theirs().forEach((each) => each.emit(byte));
      found ||= byte !== undefined;
    } catch (error) {
      // A device that is switched off, or control that is elsewhere for now, does not end the watch.
      if (!isIoError(error, "VI_ERROR_TMO", "EABO", "ECIC", "ENOL")) theirs().forEach((each) => each.fail(error));
    }
  }
  return found;
}
