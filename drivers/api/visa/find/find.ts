import { CurrentBackend } from "../../backend/current.ts";
import { Effect } from "../../../platform/deps/effect.ts";
import { checkedTime } from "../../../platform/errors/arguments.ts";
import { IoError } from "../../../platform/errors/io_error.ts";
import { quoted } from "../../../platform/errors/quoted.ts";
import { parseName, type ResourceName, transportOf } from "../../../transports/names.ts";
import type { Backend, Listing } from "../../../platform/seams/backend.ts";
import type { Call } from "../../../platform/seams/call.ts";
import { type CallOptions, operation } from "../../../platform/seams/operation.ts";
import { attributesFromName } from "../attributes/from_name.ts";
import { ATTRIBUTES } from "../attributes/table.ts";
import { compileCondition, type Lookup } from "./condition.ts";
import { badExpression, compilePattern, LONGEST_EXPRESSION } from "./pattern.ts";

/** A resource that was found. */
export interface Found {
  readonly name: string;
  readonly aliases: readonly string[];
  readonly description: string;
}

/** How to search. */
export interface FindOptions extends CallOptions {
  /** Told of each cable that could not be searched, such as "USB", and why. */
  readonly onProblem?: (error: IoError, cable: string) => void;
}

const FIND_TIMEOUT_MS = 10_000;

/**
 * Lists the resources that match a VISA expression, with aliases and descriptions. Only a vendor library may open a
 * module or search the network to tell.
 * @throws VI_ERROR_INV_EXPR; VI_ERROR_TMO if nothing matched and a cable's search did not end in time.
 * @example
 * ```ts
 * import { promises } from "benchwire";
 *
 * console.log(await promises.Visa.list("GPIB?*"));
 * ```
 */
export function list(expression = "?*", options: FindOptions = {}): Effect.Effect<Found[], IoError> {
  return Effect.flatMap(CurrentBackend, (backend) =>
    operation(
      "find",
      undefined,
      () => checkedTime("timeout", options.timeout ?? FIND_TIMEOUT_MS),
      (call) => search(backend, expression, options, call),
    ));
}

/**
 * VISA Find Resource: the names that match.
 * @throws VI_ERROR_RSRC_NFOUND if none does; VI_ERROR_INV_EXPR.
 */
export function findResource(expression = "?*INSTR", options: FindOptions = {}): Effect.Effect<string[], IoError> {
  return Effect.flatMap(
    list(expression, options),
    (found) =>
      found.length > 0
        ? Effect.succeed(found.map(({ name }) => name))
        : Effect.fail(new IoError("VI_ERROR_RSRC_NFOUND", `nothing matches ${quoted(expression)}`, { source: "find" })),
  );
}

async function search(backend: Backend, expression: string, options: FindOptions, call: Call): Promise<Found[]> {
  if (typeof expression !== "string" || expression.length > LONGEST_EXPRESSION) {
    throw badExpression(String(expression), `it must be text of at most ${LONGEST_EXPRESSION} characters`);
  }
  const { matches, end } = compilePattern(expression);
  const condition = end < expression.length ? compileCondition(expression, end) : (): boolean => true;

  const aliases = [...await backend.aliases()].map(([alias, target]) => ({ alias, name: canonical(target) }));
  const listings = new Map<string, Listing>();
  const all: Listing[] = [...await backend.list(call), ...aliases];
  for (const listing of all.filter(({ failure }) => failure === undefined)) {
    const name = canonical(listing.name);
    if (!listings.has(name)) listings.set(name, { ...listing, name });
  }
  const found = [...listings.values()].flatMap((listing) => {
    const { name, description = "" } = listing;
    const own = aliases.filter((each) => each.name === name).map(({ alias }) => alias);
    const parts = parsed(name);
    const numbered = (parts && transportOf(parts).numberedName?.(parts)) ?? name;
    const isMatch = [name, numbered, ...own].some(matches) && condition(lookupIn(listing, parts));
    return isMatch ? [{ name, aliases: own, description }] : [];
  });
  for (const { name, description = "", failure } of all) {
    if (failure !== undefined) options.onProblem?.(new IoError(failure, description, { source: "find" }), name);
  }
  const late = all.filter(({ failure }) => failure === "VI_ERROR_TMO").map(({ name }) => name);
  if (found.length > 0 || late.length === 0) return found;
  throw new IoError("VI_ERROR_TMO", `nothing has matched yet, and the search of ${late.join(" and ")} did not end`);
}

/** A vendor library can list kinds of resource that benchwire has no grammar for. */
function parsed(text: string): ResourceName | undefined {
  try {
    return parseName(text);
  } catch {
    return undefined;
  }
}

function canonical(text: string): string {
  return parsed(text)?.canonical ?? text;
}

function lookupIn(listing: Listing, name: ResourceName | undefined): Lookup {
  const fromName = name === undefined ? {} : attributesFromName(name);
  return (attribute) => {
    const { visa, on, initial, readOnly } = ATTRIBUTES[attribute];
    const value = listing.attributes?.get(visa?.[0] ?? 0) ?? fromName[attribute];
    if (value !== undefined || name === undefined || !on?.includes(name.kind)) return value;
    // A session gives a port its initial settings.
    return readOnly ? null : initial ?? null;
  };
}
