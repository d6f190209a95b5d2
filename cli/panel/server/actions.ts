import { setTimeout as sleep } from "node:timers/promises";
import { type Checked, checkShape, IoError, type Shape } from "../../../mod.ts";
import { type Action, type Actions, type Order, TALKS } from "../protocol.ts";
import type { OpenResources } from "./open_resources.ts";
import type { OpenResource } from "./open_resource.ts";
import type { Claim } from "./turns.ts";

const LONGEST_WAIT_MS = 60_000;

/** What one order is carried out with. */
export interface Context extends Claim {
  readonly resources: OpenResources;
}

const OF_SETTING = { resource: "string", name: "string", channel: "number?" } as const;
/** What each action must be given. */
const GIVEN = {
  list: {},
  open: { resource: "string", silent: "boolean?" },
  close: { resource: "string" },
  get: OF_SETTING,
  limits: OF_SETTING,
  set: { ...OF_SETTING, value: "unknown" },
  call: { resource: "string", name: "string", args: "object" },
  talk: { resource: "string", how: new Set(TALKS), text: "string?" },
  traffic: { after: "nonNegative" },
  wait: { milliseconds: "nonNegative" },
  interrupt: { resource: "string" },
} as const satisfies Record<Action, Shape>;
const ACTIONS = new Set(Object.keys(GIVEN) as Action[]);

function inTurn<A>(
  resource: string,
  context: Context,
  work: (open: OpenResource, signal: AbortSignal) => Promise<A>,
): Promise<A> {
  const open = context.resources.get(resource);
  return open.turns.run(context, (signal) => work(open, signal));
}

function onlyByCommand({ poll }: Context): void {
  if (poll) throw new IoError("VI_ERROR_INV_PARAMETER", "a poll may change nothing");
}

type Handler<Given, Gives> = (given: Given, context: Context) => Gives | Promise<Gives>;

const HANDLERS: { readonly [Name in Action]: Handler<Checked<typeof GIVEN[Name]>, Actions[Name]["gives"]> } = {
  list: (_, { resources, withdrawn }) => resources.list(withdrawn),
  open: ({ resource, silent = false }, { resources }) => resources.open(resource.trim(), silent),
  close: ({ resource }, { resources }) => resources.closeOne(resource),
  get: ({ resource, name, channel }, context) =>
    inTurn(resource, context, ({ instrument }, signal) => instrument.get(name, { channel, signal })),
  limits: ({ resource, name, channel }, context) =>
    inTurn(resource, context, ({ instrument }, signal) => instrument.limits(name, { channel, signal })),
  set: ({ resource, name, value, channel }, context) =>
    inTurn(resource, context, async ({ instrument }, signal) => {
      onlyByCommand(context);
      await instrument.set(name, value, { channel, signal });
    }),
  call({ resource, name, args }, context) {
    const open = context.resources.get(resource);
    const declared = open.declared(name);
    if (declared?.effects === "changes") onlyByCommand(context);
    if (!declared?.stops) return open.turns.run(context, (signal) => open.call(name, args, signal));
    // The driver itself ends the call that is under way.
    open.turns.cancelCommands();
    return open.call(name, args);
  },
  talk: ({ resource, how, text }, context) =>
    inTurn(resource, context, (open, signal) => {
      onlyByCommand(context);
      return open.talk(how, how === "send" ? checkShape(text, "string", "text") : "", signal);
    }),
  traffic: ({ after }, { resources }) => resources.traffic.after(after),
  wait: ({ milliseconds }, { withdrawn }) =>
    sleep(Math.min(milliseconds, LONGEST_WAIT_MS), undefined, { signal: withdrawn }),
  interrupt: ({ resource }, { resources }) => resources.get(resource).turns.interrupt(),
};

export async function carryOut(order: Order, context: Context): Promise<unknown> {
  const action = checkShape(order.action, ACTIONS, "the action");
  return await HANDLERS[action](checkShape(order.given, GIVEN[action]) as never, context);
}
