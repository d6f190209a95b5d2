import { Effect, Queue, Stream } from "../../platform/deps/effect.ts";
import { Call } from "../../platform/seams/call.ts";
import { HANDLE } from "../../platform/seams/handle.ts";
import { Mutex } from "../../platform/seams/mutex.ts";
import { scopedOperation } from "../../platform/seams/operation.ts";
import { withCallSpan } from "../../platform/seams/spans.ts";
import { attributeMethods } from "./attributes/methods.ts";
import { assertTrigger, clear, controlRemote, readStatusByte } from "./device_control.ts";
import { eventMethods } from "./events/methods.ts";
import { messageMethods } from "./messages/methods.ts";
import type { Notice } from "./notices.ts";
import { registerMethods } from "./registers/mod.ts";
import { CallQueue, type SessionState } from "./session_state.ts";
import type { Session } from "./session_types.ts";

const MOST_WAITING_NOTICES = 1000;

/** The Effect API of a session. It is frozen, so that `session.timeout = 5000` is an error and not ignored. */
export function makeSession(channel: CallQueue, release: () => Promise<void>): Session {
  const { core } = channel;
  return Object.freeze<Session>({
    [HANDLE]: true,
    name: core.name.canonical,
    ...messageMethods(channel),
    ...attributeMethods(channel),
    ...eventMethods(channel),
    ...registerMethods(channel),

    clear: (options) => channel.run("clear", options, (call) => clear(core, call)),
    assertTrigger: (options) =>
      channel.run("assertTrigger", options, (call) => assertTrigger(core, options?.protocol ?? "default", call)),
    readStb: (options) => channel.run("readStb", options, (call) => readStatusByte(core, call)),
    controlRen: (mode, options) => channel.run("controlRen", options, (call) => controlRemote(core, mode, call)),

    notices: () => noticeStream(core),
    confirm: (options) => channel.run("confirm", options, (call) => core.exchange.recovery.confirm(call)),

    lock: (options = {}) =>
      Effect.suspend(() => {
        // A lock that is not waited for still takes a moment to announce.
        const mayWait = (options.timeout ?? core.attributes.values.timeout) !== 0;
        const timeout = mayWait ? options.timeout : Infinity;
        return channel.aside("lock", { ...options, timeout }, (call) => core.locks.lock(options, mayWait, call));
      }),
    unlock: (options) => channel.aside("unlock", options, (call) => core.locks.unlock(call)),

    reserve: (options) =>
      Effect.map(
        scopedOperation(
          "reserve",
          core.name.canonical,
          () => core.timeoutOf(options),
          (call) => reserve(channel, call),
          ({ end }) => Promise.resolve(end()),
        ),
        ({ reserved, end }) => makeSession(reserved, () => Promise.resolve(end())),
      ),

    close: () => withCallSpan("close", core.name.canonical, Effect.promise(release)),
  });
}

function noticeStream(core: SessionState): Stream.Stream<Notice> {
  return Stream.callback<Notice>((queue) =>
    Effect.acquireRelease(
      Effect.sync(() =>
        core.notices.subscribe((notice) => Queue.offerUnsafe(queue, notice), () => Queue.endUnsafe(queue))
      ),
      (unsubscribe) => Effect.sync(unsubscribe),
    ), { bufferSize: MOST_WAITING_NOTICES, strategy: "sliding" });
}

async function reserve(outer: CallQueue, call: Call): Promise<{ reserved: CallQueue; end(): void }> {
  const { core, turn } = outer;
  core.checkOpen();
  const place = core.calls.add(call);
  await turn.acquire(call).finally(() => place.remove());
  const reserved = new CallQueue(core, new Mutex());
  const end = (): void => {
    if (core.reservations.delete(end)) handBack(reserved, turn);
  };
  core.reservations.add(end);
  if (call.reason === undefined) return { reserved, end };
  end();
  throw call.reason;
}

/** Later calls on the reserved session wait like any other; those under way finish first. */
function handBack(reserved: CallQueue, outer: Mutex): void {
  const inner = reserved.turn;
  reserved.turn = outer;
  if (inner.tryAcquire()) outer.release();
  else Call.run(Infinity, (call) => inner.acquire(call)).then(() => outer.release());
}
