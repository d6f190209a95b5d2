import { CurrentBackend } from "../backend/current.ts";
import { Effect, type Scope } from "../../platform/deps/effect.ts";
import { badArgument, checkedTime } from "../../platform/errors/arguments.ts";
import { IoError, toIoError } from "../../platform/errors/io_error.ts";
import { shown } from "../../platform/errors/quoted.ts";
import { parseName, type ResourceName, transportOf } from "../../transports/names.ts";
import type { Backend } from "../../platform/seams/backend.ts";
import type { Call } from "../../platform/seams/call.ts";
import { located, scopedOperation } from "../../platform/seams/operation.ts";
import { setSpanResource } from "../../platform/seams/spans.ts";
import { AttributeStore } from "./attributes/store.ts";
import { ATTRIBUTES, type WritableAttributes } from "./attributes/table.ts";
import type { Notice } from "./notices.ts";
import { makeSession } from "./session.ts";
import { CallQueue, SessionState } from "./session_state.ts";
import type { LacksRegisters, MessageSession, Session } from "./session_types.ts";
import { joinResource } from "./shared_resource.ts";
import type { OnConnect } from "./step/connection_start.ts";

/** Any attribute that can be set, and these. */
export interface OpenOptions extends Partial<WritableAttributes> {
  /** Milliseconds for opening, besides `openDelay`. If left out: `timeout`, but at least 500; or 5000 with neither. */
  readonly openTimeout?: number;
  /** Take the exclusive lock on opening. */
  readonly lock?: boolean;
  /** VISA's access mode: 0, or 1 for the exclusive lock. */
  readonly accessMode?: number;
  /** Go through the installed VISA library, even where benchwire has a transport of its own. */
  readonly vendorVisa?: boolean;
  /** A log-in or set-up for each connection: commands, whose answers are dropped, or a function. */
  readonly onConnect?: OnConnect;
  /** Hears of whatever benchwire does unasked: dropped input, a marker question, a clear, a new connection. */
  readonly onNotice?: (notice: Notice) => void;
}

const OPEN_TIMEOUT_MS = 5000;
/** The first opening also loads the transport. */
const LEAST_OPEN_TIMEOUT_MS = 500;

/**
 * Opens an instrument by its resource name or alias. The session closes with the scope.
 * @throws VI_ERROR_INV_RSRC_NAME; VI_ERROR_RSRC_NFOUND if nothing is there; VI_ERROR_RSRC_BUSY;
 * VI_ERROR_LIBRARY_NFOUND if the cable's library is missing; VI_ERROR_NSUP_ATTR or VI_ERROR_NSUP_ATTR_STATE for a
 * wrong option.
 * @example
 * ```ts
 * import { Effect } from "effect";
 * import { Visa } from "benchwire";
 *
 * const identity = Effect.flatMap(Visa.open("GPIB0::22::INSTR"), (meter) => meter.query("*IDN?"));
 * console.log(await Effect.runPromise(Effect.scoped(identity)));
 * ```
 */
export function open<Name extends string>(
  resource: Name,
  options: OpenOptions = {},
): Effect.Effect<LacksRegisters<Name> extends true ? MessageSession : Session, IoError, Scope.Scope> {
  return Effect.flatMap(CurrentBackend, (backend) =>
    Effect.map(
      scopedOperation(
        "open",
        undefined,
        () => openTimeout(options),
        async (call) => connect(backend, await resolveName(backend, resource), options, call),
        (state) => state.close(),
      ),
      (state) => makeSession(new CallQueue(state, state.resource.turn), () => state.close()),
    ));
}

function openTimeout({ openTimeout, timeout, openDelay }: OpenOptions): number {
  const delay = typeof openDelay === "number" && openDelay > 0 ? openDelay : 0;
  if (openTimeout !== undefined) return checkedTime("openTimeout", openTimeout) + delay;
  return (typeof timeout === "number" && timeout >= 0 ? Math.max(timeout, LEAST_OPEN_TIMEOUT_MS) : OPEN_TIMEOUT_MS) +
    delay;
}

function checkOnConnect(given: unknown): void {
  const isText = [given].flat().every((command) => typeof command === "string");
  if (given === undefined || isText || typeof given === "function") return;
  throw badArgument("onConnect", "a command, a list of commands or a function", given);
}

/** A resource name or an alias, taken apart. */
export async function resolveName(backend: Backend, text: string): Promise<ResourceName> {
  if (typeof text !== "string" || text.includes("::")) return parseName(text);
  const aliases = [...await backend.aliases()];
  const [, target] = aliases.find(([alias]) => alias.toLowerCase() === text.trim().toLowerCase()) ?? [];
  try {
    return parseName(target ?? text);
  } catch (thrown) {
    const error = toIoError(thrown);
    const { unread } = await (await import("../../transports/settings/mod.ts")).loadSettings();
    throw unread === undefined ? error : error.with({ detail: `${error.detail}. As for aliases, ${unread}` });
  }
}

/** Opens a session without the Effect API. The caller closes it. */
export async function connect(
  backend: Backend,
  name: ResourceName,
  options: OpenOptions,
  call: Call,
): Promise<SessionState> {
  return await connectTo(backend, name, options, call).catch((error: IoError) => {
    const other = transportOf(name).alternative?.(name, error);
    if (other === undefined) throw error;
    return connectTo(backend, parseName(other), options, call).catch((second: IoError) => {
      const isAbsent = second.symbol === "VI_ERROR_RSRC_NFOUND" || second.symbol === "VI_ERROR_TMO";
      throw isAbsent ? error.with({ detail: `${error.detail}. ${other} was tried too: ${second.detail}` }) : second;
    });
  });
}

async function connectTo(
  backend: Backend,
  name: ResourceName,
  options: OpenOptions,
  call: Call,
): Promise<SessionState> {
  setSpanResource(call, name.canonical);
  const { openTimeout: _, lock, accessMode = 0, vendorVisa = false, onNotice, onConnect, ...given } = options;
  let state: SessionState | undefined;
  try {
    if (accessMode !== 0 && accessMode !== 1) {
      throw new IoError(
        "VI_ERROR_INV_ACC_MODE",
        `the access mode must be 0, or 1 for a lock, not ${shown(accessMode)}`,
      );
    }
    if (onNotice !== undefined && typeof onNotice !== "function") throw badArgument("onNotice", "a function", onNotice);
    checkOnConnect(onConnect);
    const attributes = new AttributeStore(name);
    const changes = Object.entries(given).filter(([, value]) => value !== undefined)
      .map(([key, value]) => attributes.check(key, value));
    const forLink = changes.filter((change) => attributes.needsLink(change))
      .map(({ name, value }) => [ATTRIBUTES[name].visa![0], value] as const);
    attributes.frozen.set("usbQuirks", " once the session is open; pass it to open");
    const { usbQuirks } = given;
    const onReconnect = (why: string): void => state?.notices.tell("reconnect", `made a new connection because ${why}`);
    const link = await backend.open(name, { attributes: new Map(forLink), vendorVisa, usbQuirks, onReconnect }, call);
    state = new SessionState(name, link, attributes, joinResource(backend, name, link));
    if (onNotice !== undefined) state.notices.subscribe(onNotice);
    for (const change of changes) await attributes.apply(change, link, call);
    if (lock || accessMode === 1) await state.locks.lock({}, true, call);
    const { start } = state.exchange.recovery;
    start.onConnect = onConnect;
    if (start.hasWork) await state.resource.turn.run(call, () => start.run(call));
    return state;
  } catch (thrown) {
    await state?.close().catch(() => {});
    throw located(thrown, "open", name.canonical);
  }
}
