// All that benchwire assumes of Effect's insides. The user's Effect may differ, so each use is only an optimisation.

interface FiberInternals {
  readonly _asyncContext?: { readonly emitDestroy?: unknown } | null;
}

/** Asked of a running fiber. If it has a saved context even then, its Effect may not be able to do without one. */
export function runsWithoutSavedContext(fiber: object): boolean {
  return (fiber as FiberInternals)._asyncContext === undefined;
}

/**
 * Effect 4.2.1 saves a waiting fiber's async context in an AsyncResource, and resumes inside it. On Deno 2.9 each of
 * these keeps the one before alive, so a loop of queries would grow by 450 bytes a turn. A promise's callback has the
 * fiber's context anyway, so nothing is lost without it.
 */
export function dropSavedContext(fiber: object): void {
  const saved = (fiber as FiberInternals)._asyncContext;
  if (typeof saved?.emitDestroy === "function" && Reflect.set(fiber, "_asyncContext", undefined)) saved.emitDestroy();
}

/** False only for a scope that surely has nothing to release. */
export function mayHoldResources(scope: object): boolean {
  return (scope as { readonly state?: { readonly _tag?: unknown } }).state?._tag !== "Empty";
}
