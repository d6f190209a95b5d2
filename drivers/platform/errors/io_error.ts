import { errorBySymbol, type ErrorSymbol } from "../../../wasm/errors.ts";
import { type Cause, Data } from "../deps/effect.ts";
import { type ReasonTag, reasonTagOf, type SymbolOf } from "./reasons.ts";

/** What an error can carry besides its symbol and its description. */
export interface ErrorExtras {
  /** The bytes that arrived before the failure. */
  readonly partial?: Uint8Array;
  /** How much was transferred before the failure; in a GPIB list routine, the index of the device that failed. */
  readonly count?: number;
  /** The 16-bit status word, after a GPIB call. */
  readonly status?: number;
  /** A number other than the symbol's own, such as a driver's -13xx code. */
  readonly code?: number;
  /** The operation that failed. */
  readonly source?: string;
  /** The resource that it was working on. */
  readonly resource?: string;
  readonly cause?: unknown;
}

interface Fields extends ErrorExtras {
  readonly code: number;
  readonly symbol: ErrorSymbol;
  readonly source: string;
  /** What happened and what to try: `message` without the resource. */
  readonly detail: string;
  readonly message: string;
}

const Tagged: new (fields: Fields) => Cause.YieldableError & Fields & { readonly _tag: "IoError" } = Data.TaggedError(
  "IoError",
)<Fields>;

/** Why a call failed. It is an error itself, since `Effect.unwrapReason` fails with it. */
export interface Reason<Tag extends ReasonTag> extends Cause.YieldableError {
  readonly _tag: Tag;
  /** The exact error, among those that have this reason. */
  readonly symbol: SymbolOf<Tag>;
  /** The whole error, with its code, its resource and the bytes that arrived. */
  readonly cause: IoError;
}

/** One member for each of the reasons `Tag`, so that a test of `_tag` narrows it. */
export type IoReason<Tag extends ReasonTag = ReasonTag> = { [Each in Tag]: Reason<Each> }[Tag];

class ReasonError
  extends Data.Error<Pick<Fields, "symbol" | "message"> & { _tag: string; name: string; cause: IoError }> {}

/**
 * The one error type of benchwire.
 *
 * @example
 * ```ts
 * import { Effect } from "effect";
 * import { Visa } from "benchwire";
 *
 * const read = Effect.flatMap(Visa.open("GPIB0::22::INSTR"), (meter) => meter.read({ timeout: 50 }));
 * const orNothing = Effect.catchReason(read, "IoError", "Timeout", () => Effect.succeed("nothing to read"));
 * console.log(await Effect.runPromise(Effect.scoped(orNothing)));
 * ```
 */
export class IoError extends Tagged {
  /** `detail` says what happened and what to try. The code follows from the symbol, unless `extras` has one. */
  constructor(symbol: ErrorSymbol, detail: string, extras: ErrorExtras = {}) {
    super({
      ...extras,
      symbol,
      detail,
      code: extras.code ?? errorBySymbol(symbol).code,
      source: extras.source ?? "",
      message: extras.resource === undefined ? detail : `${extras.resource}: ${detail}`,
    });
  }

  /** The kind of failure, the same on every transport. `Effect.catchReason` and `catchReasons` select by its `_tag`. */
  get reason(): IoReason {
    const { symbol, message } = this;
    const tag = reasonTagOf(symbol);
    return new ReasonError({ _tag: tag, name: tag, symbol, message, cause: this }) as IoReason;
  }

  /** A copy with more filled in. Each layer adds what it knows as the error travels up. */
  with(changes: ErrorExtras & { readonly symbol?: ErrorSymbol; readonly detail?: string }): IoError {
    const { partial, count, status, source, resource, cause } = this;
    const { symbol = this.symbol, detail = this.detail, ...extras } = changes;
    const code = symbol === this.symbol ? this.code : undefined;
    const known = Object.entries({ partial, count, status, source, resource, cause, code, ...extras });
    return new IoError(symbol, detail, Object.fromEntries(known.filter(([, value]) => value !== undefined)));
  }
}

/** Whether `error` is an {@link IoError}, with one of `symbols` if any are given. */
export function isIoError(error: unknown, ...symbols: ErrorSymbol[]): error is IoError {
  return error instanceof IoError && (symbols.length === 0 || symbols.includes(error.symbol));
}

/** Anything thrown, as an {@link IoError}. */
export function toIoError(thrown: unknown): IoError {
  if (thrown instanceof IoError) return thrown;
  if (thrown instanceof ReasonError) return thrown.cause;
  const detail = thrown instanceof Error ? thrown.message : String(thrown);
  if (thrown instanceof RangeError && /allocation failed/.test(detail)) {
    return new IoError("VI_ERROR_ALLOC", "there is not enough memory", { cause: thrown });
  }
  return new IoError("VI_ERROR_SYSTEM_ERROR", detail, { cause: thrown });
}
