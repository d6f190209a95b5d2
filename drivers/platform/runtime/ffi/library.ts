import { IoError } from "../../errors/io_error.ts";
import { engine, loadEngine } from "./engine.ts";
import { describeFailures } from "./load_failures.ts";
import { marshal, targetOf, unmarshal } from "./marshal.ts";
import type { Address, Arguments, Raw, Result, Signature, Step, Target } from "./types.ts";

/** Calling it runs it on this thread, which suits functions that never wait. `step` prepares it for a NativeThread. */
export interface NativeFunction<S extends Signature> {
  (...values: Arguments<S["parameters"]>): Result<S["result"]>;
  step(...values: Arguments<S["parameters"]>): Step<Result<S["result"]>>;
}

export type Signatures = Readonly<Record<string, Signature>>;

export type Functions<D extends Signatures> = {
  readonly [K in keyof D]: D[K] extends { readonly optional: true } ? NativeFunction<D[K]> | undefined
    : NativeFunction<D[K]>;
};

/** A loaded library. It stays loaded until the program ends. */
export interface Library<D extends Signatures> {
  /** The candidate that loaded. */
  readonly path: string;
  readonly functions: Functions<D>;
  /** Where an exported variable is, for `readValue` or `peek`. */
  variable(name: string): Address | undefined;
}

function functionOf(target: Target, signature: Signature): unknown {
  const native = engine().bind(target);
  const convert = (raw: Raw | undefined): Raw | undefined => unmarshal(signature.result, raw);
  // It belongs to the closure so that the collector cannot free an argument before the call.
  const inUse: unknown[] = [];
  const call = (...given: unknown[]): Raw | undefined => {
    const raw = native(marshal(signature, given, inUse));
    inUse.length = 0;
    return convert(raw);
  };
  const step = (...given: unknown[]): Step<Raw | undefined> => {
    const memory: unknown[] = [];
    return { instruction: { target, values: marshal(signature, given, memory) }, memory, convert };
  };
  return Object.assign(call, { step });
}

function load<D extends Signatures>(path: string, signatures: D): Library<D> {
  const lookUp = engine().open(path);
  const functions: Record<string, unknown> = {};
  const missing: string[] = [];
  for (const [key, signature] of Object.entries(signatures)) {
    const address = lookUp(signature.name ?? key);
    if (address !== undefined) functions[key] = functionOf(targetOf(path, address, signature), signature);
    else if (!signature.optional) missing.push(signature.name ?? key);
  }
  if (missing.length > 0) throw new Error(`it lacks ${missing.join(", ")}`);
  return { path, functions: functions as Functions<D>, variable: lookUp };
}

/**
 * Loads the first of `candidates` that has every required function. Otherwise it fails with VI_ERROR_LIBRARY_NFOUND,
 * and names each path with its cause. `what` completes "cannot load ...".
 */
export async function openLibrary<const D extends Signatures>(
  what: string,
  candidates: readonly string[],
  signatures: D,
): Promise<Library<D>> {
  await loadEngine();
  const failures = new Map<string, unknown>();
  for (const path of candidates) {
    try {
      return load(path, signatures);
    } catch (thrown) {
      failures.set(path, thrown);
    }
  }
  throw new IoError("VI_ERROR_LIBRARY_NFOUND", `cannot load ${what}: ${await describeFailures(failures)}`);
}

/** errno, or GetLastError on Windows, as the latest native call on this thread left it. */
export function lastError(): number {
  return engine().lastError();
}
