// A user's strict TypeScript, which is compiled and never run.
import { Effect } from "effect";
import type { IoError, IoReason, ReasonTag } from "../../../mod.ts";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends (<T>() => T extends B ? 1 : 2) ? true : false;
/** Compiles only if the value has exactly this type, so `any` does not pass. */
declare function has<Expected>(): <Actual>(
  value: Actual,
  ...refused: Same<Actual, Expected> extends true ? [] : [never]
) => void;
declare const query: Effect.Effect<string, IoError>;
declare const error: IoError;

const caught = query.pipe(Effect.catchReason("IoError", "ConnectionLost", (reason, whole) => {
  has<"ConnectionLost">()(reason._tag);
  has<"VI_ERROR_CONN_LOST" | "EBNP" | "EHDL" | "EPWR">()(reason.symbol);
  has<"ConnectionLost">()(whole.reason._tag);
  return Effect.succeed(0);
}));
has<Effect.Effect<string | number, IoError>>()(caught);

// @ts-expect-error: no such reason
query.pipe(Effect.catchReason("IoError", "TimedOut", () => Effect.void));

const handled = query.pipe(Effect.catchReasons("IoError", {
  Timeout: (reason) => Effect.succeed(has<IoReason<"Timeout">>()(reason)),
  BadReply: (reason) => Effect.succeed(has<"INSTR_ERROR_BAD_RESPONSE">()(reason.symbol)),
}, (rest) => Effect.succeed(has<Exclude<ReasonTag, "Timeout" | "BadReply">>()(rest._tag))));
has<Effect.Effect<string | void>>()(handled);

const unwrapped = query.pipe(Effect.unwrapReason("IoError"), Effect.catchTag("Locked", () => Effect.succeed("")));
has<Effect.Effect<string, IoReason<Exclude<ReasonTag, "Locked">>>>()(unwrapped);
// @ts-expect-error: it has been handled
unwrapped.pipe(Effect.catchTag("Locked", () => Effect.void));

if (error.reason._tag === "Aborted") has<"VI_ERROR_ABORT">()(error.reason.symbol);
// @ts-expect-error: without a test of the tag it may be any symbol
has<"VI_ERROR_ABORT">()(error.reason.symbol);
