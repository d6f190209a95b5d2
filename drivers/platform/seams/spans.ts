import { Cause, Context, Effect, Exit, Layer, type Tracer } from "../deps/effect.ts";
import { toIoError } from "../errors/io_error.ts";
import { reasonTagOf } from "../errors/reasons.ts";
import type { Call } from "./call.ts";

export const SpansEnabled: Context.Reference<boolean> = Context.Reference("benchwire/SpansEnabled", {
  defaultValue: () => false,
});

/**
 * Gives each call a span, with its resource and its outcome, for whichever tracer the program has.
 *
 * @example
 * ```ts
 * import { Effect } from "effect";
 * import { spanLayer, Visa } from "benchwire";
 *
 * const identify = Effect.flatMap(Visa.open("GPIB0::22::INSTR"), (meter) => meter.query("*IDN?"));
 * await Effect.runPromise(identify.pipe(Effect.scoped, Effect.withSpan("identify"), Effect.provide(spanLayer)));
 * ```
 */
export const spanLayer: Layer.Layer<never> = Layer.succeed(SpansEnabled, true);

const RESOURCE = "benchwire.resource";
const OUTCOME = "benchwire.outcome";

/** The span of each call that has one. */
export const callSpans: WeakMap<Call, Tracer.Span> = new WeakMap();

/** Names the resource in the span of a call that learns it only on the way, as `open` does from an alias. */
export function setSpanResource(call: Call, resource: string): void {
  callSpans.get(call)?.attribute(RESOURCE, resource);
}

/** Under {@link spanLayer}, runs `effect` in a span that is the parent of the calls which it makes. */
export function withCallSpan<A, E, R>(
  source: string,
  resource: string | undefined,
  effect: Effect.Effect<A, E, R>,
): Effect.Effect<A, E, R> {
  return Effect.withFiber((fiber) => fiber.getRef(SpansEnabled) ? inSpan(source, resource, () => effect) : effect);
}

export function inSpan<A, E, R>(
  source: string,
  resource: string | undefined,
  work: (span: Tracer.Span) => Effect.Effect<A, E, R>,
): Effect.Effect<A, E, R> {
  const attributes = resource === undefined ? {} : { [RESOURCE]: resource };
  return Effect.useSpan(`benchwire.${source}`, { kind: "client", attributes }, (span) =>
    Effect.onExit(
      Effect.withParentSpan(work(span), span, { captureStackTrace: false }),
      (exit) => Effect.sync(() => recordOutcome(span, exit, resource)),
    ));
}

function recordOutcome(span: Tracer.Span, exit: Exit.Exit<unknown, unknown>, resource: string | undefined): void {
  if (Exit.isSuccess(exit)) return span.attribute(OUTCOME, "Success");
  if (Cause.hasInterruptsOnly(exit.cause)) return span.attribute(OUTCOME, "Interrupted");
  const error = toIoError(Cause.squash(exit.cause));
  span.attribute(OUTCOME, reasonTagOf(error.symbol));
  span.attribute("error.type", error.symbol);
  if (resource === undefined && error.resource !== undefined) span.attribute(RESOURCE, error.resource);
}
