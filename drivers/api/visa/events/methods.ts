import { Effect, Stream } from "../../../platform/deps/effect.ts";
import { checkedTime } from "../../../platform/errors/arguments.ts";
import type { CallQueue } from "../session_state.ts";
import type { MessageSession } from "../session_types.ts";
import { waitForCompletion } from "./completion.ts";
import { checkedEventType, checkMechanism } from "./event_types.ts";

type EventMethods = Pick<MessageSession, Extract<keyof MessageSession, `${string}${"vent" | "vents" | "Completion"}`>>;

const POLL_INTERVAL_MS = 50;

/** The calls that enable, wait for and drop events. None holds the turn while it waits. */
export function eventMethods(queue: CallQueue): EventMethods {
  const { events } = queue.state;
  const methods: EventMethods = {
    enableEvent: (type, options) =>
      queue.aside("enableEvent", options, async (call) => {
        checkMechanism(options?.mechanism, false);
        await events.enable(checkedEventType(type), call);
      }),

    disableEvent: (type, options) =>
      queue.aside("disableEvent", options, (call) => {
        checkMechanism(options?.mechanism, true);
        return events.disable(checkedEventType(type), call);
      }),

    discardEvents: (type, options) =>
      queue.aside("discardEvents", options, () => {
        checkMechanism(options?.mechanism, true);
        return events.discard(checkedEventType(type));
      }),

    waitOnEvent: (type, options) =>
      queue.aside("waitOnEvent", options, (call) => {
        const checked = checkedEventType(type);
        queue.state.link.awaitsEvent?.(call);
        return events.take(checked, call);
      }),

    events(type) {
      const enabled = Effect.acquireRelease(
        queue.aside("events", undefined, (call) => events.enable(checkedEventType(type), call)),
        (types) => Effect.ignore(Effect.forEach(types, (each) => methods.disableEvent(each))),
      );
      return Stream.unwrap(
        Effect.as(enabled, Stream.fromEffectRepeat(methods.waitOnEvent(type, { timeout: Infinity }))),
      );
    },

    waitForCompletion: (options) =>
      queue.aside("waitForCompletion", options, (call) => {
        return waitForCompletion(queue, checkedTime("interval", options?.interval ?? POLL_INTERVAL_MS), call);
      }),
  };
  return methods;
}
