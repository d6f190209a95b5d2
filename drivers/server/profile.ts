import { transportOf } from "../transports/names.ts";
import { badArgument } from "../platform/errors/arguments.ts";
import { encode } from "../api/visa/messages/text.ts";
import type { SessionState } from "../api/visa/session_state.ts";
import type { InstrumentOptions, Limits, ReplyRule } from "./options.ts";

/** How one instrument takes commands and gives replies. */
export interface Profile extends Limits {
  readonly rule: ReplyRule;
  /** Under the rule "always": it has nothing more to say once each query has its reply. */
  readonly answersOnlyQueries: boolean;
  /** Each line is answered, with an echo or a prompt that clients see. */
  readonly answersAll: boolean;
  readonly writeTermination: Uint8Array;
  /** Undefined when only END ends a reply. */
  readonly readTermination: Uint8Array | undefined;
  readonly sendsEnd: boolean;
  readonly honoursEnd: boolean;
  readonly prompt: Uint8Array | undefined;
  readonly addsLineFeed: boolean;
  readonly echoes: boolean;
  readonly quietTime: number;
  /** Whether the link is a socket or a serial line, whose instrument keeps a reply when the next message comes. */
  readonly isStream: boolean;
  /** Whether a reply that is still to come can be got rid of. On a serial line it can only be waited for. */
  readonly cancels: boolean;
}

const LONGEST_TERMINATION = 64;

export function profileOf(state: SessionState, options: InstrumentOptions, limits: Limits): Profile {
  const { link, name, exchange: { io: { reader } } } = state;
  const { writeTermination, readTermination, encoding, echo, quietTime, sendEndEnable } = state.attributes.values;
  const { prompt, acknowledge } = state.attributes.values;
  if (options.prompt !== undefined && (prompt !== "" || acknowledge !== false)) {
    throw badArgument("prompt", "left out when open has prompt or acknowledge", options.prompt);
  }
  if (readTermination.length > LONGEST_TERMINATION) {
    throw badArgument("readTermination", `at most ${LONGEST_TERMINATION} characters in a server`, readTermination);
  }
  const isStream = !transportOf(name).hasEnd;
  const usual = isStream || echo ? "always" : "status";
  const chosen = options.replies ?? usual;
  // A stream keeps every reply, however many queries were sent ahead, so each must be read.
  const rule = isStream || options.prompt !== undefined ? "always" : chosen;
  return {
    ...limits,
    rule: rule === "status" && link.readStatusByte === undefined ? "queries" : rule,
    answersOnlyQueries: options.prompt === undefined &&
      (chosen !== "always" || (options.replies === undefined && (prompt !== "" || acknowledge !== false))),
    answersAll: options.prompt !== undefined || echo,
    isStream,
    writeTermination: encode(writeTermination, encoding),
    readTermination: reader.termination(),
    sendsEnd: link.hasEnd && sendEndEnable,
    honoursEnd: reader.honoursEnd,
    prompt: options.prompt === undefined ? undefined : encode(options.prompt.trim(), "ascii"),
    addsLineFeed: options.lineFeed === true,
    echoes: echo,
    quietTime,
    cancels: transportOf(name).reset !== "none",
  };
}
