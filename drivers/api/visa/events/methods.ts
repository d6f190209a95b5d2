import { Effect, Stream } from "../../../platform/deps/effect.ts";
import { checkedTime } from "../../../platform/errors/arguments.ts";
import type { CallQueue } from "../session_state.ts";
import type { MessageSession } from "../session_types.ts";
import { waitForCompletion } from "./completion.ts";
import { checkedEventType, checkMechanism } from "./event_types.ts";

type EventMethods = Pick<MessageSession, Extract<keyof MessageSession, `${string}${"vent" | "vents" | "Completion"}`>>;

const POLL_INTERVAL_MS = 50;

/** The calls that enable, wait for and drop events. None holds the turn while it waits. */
export function eventMethods(channel: CallQueue): EventMethods {
  const { events } = channel.core;
  const methods: EventMethods = {
    enableEvent: (type, options) =>
      channel.aside("enableEvent", options, async (call) => {
        checkMechanism(options?.mechanism, false);
        await events.enable(checkedEventType(type), call);
      }),

    disableEvent: (type, options) =>
      channel.aside("disableEvent", options, (call) => {
        checkMechanism(options?.mechanism, true);
        return events.disable(checkedEventType(type), call);
      }),

    discardEvents: (type, options) =>
      channel.aside("discardEvents", options, () => {
        checkMechanism(options?.mechanism, true);
        return events.discard(checkedEventType(type));
      }),

    waitOnEvent: (type, options) =>
      channel.aside("waitOnEvent", options, (call) => {
        const checked = checkedEventType(type);
        channel.core.link.awaitsEvent?.(call);
        return events.take(checked, call);
      }),

    events(type) {
      const enabled = Effect.acquireRelease(
        channel.aside("events", undefined, (call) => events.enable(checkedEventType(type), call)),
        (types) => Effect.ignore(Effect.forEach(types, (each) => methods.disableEvent(each))),
      );
      return Stream.unwrap(
        Effect.as(enabled, Stream.fromEffectRepeat(methods.waitOnEvent(type, { timeout: Infinity }))),
      );
    },

    waitForCompletion: (options) =>
      channel.aside("waitForCompletion", options, (call) => {
        return waitForCompletion(channel, checkedTime("interval", options?.interval ?? POLL_INTERVAL_MS), call);
      }),
  };
  return methods;
}
