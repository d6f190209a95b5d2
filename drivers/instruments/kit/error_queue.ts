import { Effect } from "../../platform/deps/effect.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import { quoted } from "../../platform/errors/quoted.ts";
import { perform } from "./code.ts";
import type { InstrumentError, Templates } from "./declaration.ts";
import type { Io, IoEffect, Routine } from "./types.ts";
import { state } from "./values.ts";
import { unquoted } from "./encoding.ts";

/** More than any instrument's queue holds, so that one which never empties cannot hang the call. */
const MOST_ERRORS = 100;
const EVENT_ERRORS = [[4, "Query error"], [8, "Device error"], [16, "Execution error"], [32, "Command error"]] as const;

/** Whether the queue may hold errors that the next command did not cause. */
export const UNREAD = state(true);
/** Such errors, taken out of the way and kept for `errorQuery`. */
const SET_ASIDE = state<readonly InstrumentError[]>([]);

/** The errors that the bits of IEEE 488.2's event status register stand for. Each has its bit's value as its code. */
export function eventErrors(eventStatus: number): InstrumentError[] {
  return EVENT_ERRORS.filter(([bit]) => eventStatus & bit).map(([code, message]) => ({ code, message }));
}

function* readScpiQueue(io: Io, query: string): Routine<InstrumentError[]> {
  const errors: InstrumentError[] = [];
  while (errors.length < MOST_ERRORS) {
    const reply = yield* io.query(query);
    const [, code, text = ""] = /^\s*([+-]?\d+)\s*(?:,(.*))?$/s.exec(reply) ?? [];
    if (code === undefined) return yield* io.badReply(query, reply, "an error's number and text");
    if (Number(code) === 0) break;
    errors.push({ code: Number(code), message: unquoted(text) });
  }
  return errors;
}

/** Empties the instrument's error queue. */
export function readErrors(io: Io, { errorQuery = "SYST:ERR?" }: Templates): IoEffect<readonly InstrumentError[]> {
  if (errorQuery === null) return Effect.succeed([]);
  const errors = perform(() => typeof errorQuery === "string" ? readScpiQueue(io, errorQuery) : errorQuery(io));
  return Effect.tap(errors, () => Effect.sync(() => io.state(UNREAD).value = false));
}

export function setAside(io: Io, errors: readonly InstrumentError[]): void {
  const kept = io.state(SET_ASIDE);
  kept.value = [...kept.value, ...errors].slice(-MOST_ERRORS);
}

/** Every error that no call has reported, oldest first. */
export function takeErrors(io: Io, templates: Templates): IoEffect<InstrumentError[]> {
  return Effect.map(readErrors(io, templates), (errors) => {
    const kept = io.state(SET_ASIDE);
    const all = [...kept.value, ...errors];
    kept.value = [];
    return all;
  });
}

/** Error -1300. Its `cause` is the list of the instrument's own errors. */
export function reported(occasion: string, errors: readonly InstrumentError[]): IoError {
  const listed = errors.slice(0, 5).map(({ code, message }) => `${code} ${quoted(message, 255)}`).join(", then ");
  return new IoError("INSTR_ERROR_DEVICE", `${occasion} the instrument reports ${listed}`, { cause: errors });
}
