import { setTimeout as sleep } from "node:timers/promises";
import { IoError } from "../../../mod.ts";
import { type Action, type Actions, type Order, TALKS } from "../protocol.ts";
import type { OpenResources } from "./open_resources.ts";
import { isRecord } from "./guards.ts";
import type { OpenResource } from "./open_resource.ts";
import type { Claim } from "./turns.ts";

const LONGEST_WAIT_MS = 60_000;

/** What one order is carried out with. */
export interface Context extends Claim {
  readonly bench: OpenResources;
}

type Given = Order["given"];

const invalid = (detail: string): IoError => new IoError("VI_ERROR_INV_PARAMETER", detail);

function text(given: Given, key: string): string {
  if (typeof given[key] !== "string") throw invalid(`${key} must be text`);
  return given[key];
}

function count(given: Given, key: string): number {
  if (typeof given[key] !== "number" || given[key] < 0) throw invalid(`${key} must be a number of at least 0`);
  return given[key];
}

function inTurn<A>(
  given: Given,
  context: Context,
  work: (station: OpenResource, signal: AbortSignal) => Promise<A>,
): Promise<A> {
  const station = context.bench.station(text(given, "resource"));
  return station.turns.run(context, (signal) => work(station, signal));
}

function onlyByCommand({ poll }: Context): void {
  if (poll) throw invalid("a poll may change nothing");
}

/** The driver checks the channel. */
const onChannel = (given: Given, signal: AbortSignal): { channel?: number; signal: AbortSignal } => ({
  channel: given.channel as number | undefined,
  signal,
});

type Handlers = {
  readonly [Name in Action]: (
    given: Given,
    context: Context,
  ) => Actions[Name]["gives"] | Promise<Actions[Name]["gives"]>;
};

const HANDLERS: Handlers = {
  list: (_, { bench, withdrawn }) => bench.list(withdrawn),
  open: (given, { bench }) => bench.open(text(given, "resource").trim(), given.silent === true),
  close: (given, { bench }) => bench.closeOne(text(given, "resource")),
  get: (given, context) =>
    inTurn(given, context, ({ instrument }, signal) => instrument.get(text(given, "name"), onChannel(given, signal))),
  limits: (given, context) =>
    inTurn(
      given,
      context,
      ({ instrument }, signal) => instrument.limits(text(given, "name"), onChannel(given, signal)),
    ),
  set: (given, context) =>
    inTurn(given, context, async ({ instrument }, signal) => {
      onlyByCommand(context);
      await instrument.set(text(given, "name"), given.value, onChannel(given, signal));
    }),
  call(given, context) {
    const station = context.bench.station(text(given, "resource"));
    const [name, { args }] = [text(given, "name"), given];
    if (!isRecord(args)) throw invalid("args must be an object");
    const declared = station.declared(name);
    if (declared?.effects === "changes") onlyByCommand(context);
    if (!declared?.stops) return station.turns.run(context, (signal) => station.call(name, args, signal));
    // The driver itself ends the call that is under way.
    station.turns.cancelCommands();
    return station.call(name, args);
  },
  talk: (given, context) =>
    inTurn(given, context, (station, signal) => {
      onlyByCommand(context);
      const how = TALKS.find((each) => each === given.how);
      if (how === undefined) throw invalid(`how must be one of ${TALKS.join(", ")}`);
      return station.talk(how, how === "send" ? text(given, "text") : "", signal);
    }),
  traffic: (given, { bench }) => bench.traffic.after(count(given, "after")),
  wait: (given, { withdrawn }) =>
    sleep(Math.min(count(given, "milliseconds"), LONGEST_WAIT_MS), undefined, { signal: withdrawn }),
  interrupt: (given, { bench }) => bench.station(text(given, "resource")).turns.interrupt(),
};

export async function carryOut({ action, given }: Order, context: Context): Promise<unknown> {
  if (!Object.hasOwn(HANDLERS, action)) throw invalid(`the action must be one of ${Object.keys(HANDLERS).join(", ")}`);
  return await HANDLERS[action](given, context);
}
