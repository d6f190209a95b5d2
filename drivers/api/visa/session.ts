import { Effect, Queue, Stream } from "../../platform/deps/effect.ts";
import { Call } from "../../platform/seams/call.ts";
import { HANDLE } from "../../platform/seams/handle.ts";
import { Mutex } from "../../platform/seams/mutex.ts";
import { scopedOperation } from "../../platform/seams/operation.ts";
import { withCallSpan } from "../../platform/seams/spans.ts";
import { attributeMethods } from "./attributes/methods.ts";
import { boardMethods } from "./board_methods.ts";
import { assertTrigger, clear, controlRemote, readStatusByte } from "./device_control.ts";
import { eventMethods } from "./events/methods.ts";
import { flush } from "./flush.ts";
import { messageMethods } from "./messages/methods.ts";
import type { Notice } from "./notices.ts";
import { registerMethods } from "./registers/mod.ts";
import { CallQueue, type SessionState } from "./session_state.ts";
import type { Session } from "./session_types.ts";
import { controlIn, controlOut } from "./usb_control.ts";

const MOST_WAITING_NOTICES = 1000;

/** The Effect API of a session. It is frozen, so that `session.timeout = 5000` is an error and not ignored. */
export function makeSession(queue: CallQueue, release: () => Promise<void>): Session {
  const { state } = queue;
  return Object.freeze<Session>({
    [HANDLE]: true,
    name: state.name.canonical,
    ...messageMethods(queue),
    ...attributeMethods(queue),
    ...eventMethods(queue),
    ...registerMethods(queue),
    ...boardMethods(queue),

    clear: (options) => queue.run("clear", options, (call) => clear(state, call)),
    assertTrigger: (options) =>
      queue.run("assertTrigger", options, (call) => assertTrigger(state, options?.protocol ?? "default", call)),
    readStb: (options) => queue.run("readStb", options, (call) => readStatusByte(state, call)),
    controlRen: (mode, options) => queue.run("controlRen", options, (call) => controlRemote(state, mode, call)),
    flush: (mask, options) => queue.run("flush", options, (call) => flush(state, mask, call)),
    controlIn: (request, length, options) =>
      queue.run("controlIn", options, (call) => controlIn(state, request, length, call)),
    controlOut: (request, data, options) =>
      queue.run("controlOut", options, (call) => controlOut(state, request, data, call)),

    notices: () => noticeStream(state),
    confirm: (options) => queue.run("confirm", options, (call) => state.exchange.recovery.confirm(call)),

    lock: (options = {}) =>
      Effect.suspend(() => {
        // A lock that is not waited for still takes a moment to announce.
        const mayWait = (options.timeout ?? state.attributes.values.timeout) !== 0;
        const timeout = mayWait ? options.timeout : Infinity;
        return queue.aside("lock", { ...options, timeout }, (call) => state.locks.lock(options, mayWait, call));
      }),
    unlock: (options) => queue.aside("unlock", options, (call) => state.locks.unlock(call)),

    reserve: (options) =>
      Effect.map(
        scopedOperation(
          "reserve",
          state.name.canonical,
          () => state.timeoutOf(options),
          (call) => reserve(queue, call),
          ({ end }) => Promise.resolve(end()),
        ),
        ({ reserved, end }) => makeSession(reserved, () => Promise.resolve(end())),
      ),

    close: () => withCallSpan("close", state.name.canonical, Effect.promise(release)),
  });
}

function noticeStream(state: SessionState): Stream.Stream<Notice> {
  return Stream.callback<Notice>((queue) =>
    Effect.acquireRelease(
      Effect.sync(() =>
        state.notices.subscribe((notice) => Queue.offerUnsafe(queue, notice), () => Queue.endUnsafe(queue))
      ),
      (unsubscribe) => Effect.sync(unsubscribe),
    ), { bufferSize: MOST_WAITING_NOTICES, strategy: "sliding" });
}

async function reserve(outer: CallQueue, call: Call): Promise<{ reserved: CallQueue; end(): void }> {
  const { state, turn } = outer;
  state.checkOpen();
  const place = state.calls.add(call);
  let letGo: (() => void) | undefined;
  try {
    await turn.acquire(call);
    letGo = await state.link.hold?.(call).catch((error) => {
      turn.release();
      throw error;
    });
  } finally {
    place.remove();
  }
  const reserved = new CallQueue(state, new Mutex());
  const end = (): void => {
    if (state.reservations.delete(end)) handBack(reserved, turn, letGo);
  };
  state.reservations.add(end);
  if (call.reason === undefined) return { reserved, end };
  end();
  throw call.reason;
}

/** Later calls on the reserved session wait like any other; those under way finish first. */
function handBack(reserved: CallQueue, outer: Mutex, letGo?: () => void): void {
  const inner = reserved.turn;
  reserved.turn = outer;
  const release = (): void => {
    letGo?.();
    outer.release();
  };
  if (inner.tryAcquire()) release();
  else Call.run(Infinity, (call) => inner.acquire(call)).then(release);
}
