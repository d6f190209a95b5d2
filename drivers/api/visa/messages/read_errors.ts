import type { IoError } from "../../../platform/errors/io_error.ts";
import { quoted } from "../../../platform/errors/quoted.ts";
import type { SessionLink } from "../step/session_link.ts";
import { kindOfLine } from "../step/stray_lines.ts";
import { LF } from "./reader.ts";
import { decode } from "./text.ts";

/** A read's error with the bytes that did arrive, and with the options that might have made it work. */
export function explainRead(error: IoError, io: SessionLink): IoError {
  const { reader } = io;
  const partial = error.partial ?? (reader.finished ? undefined : reader.input.lend());
  return error.with({ partial, detail: error.detail + advice(error, partial, io) });
}

function advice({ symbol }: IoError, partial: Uint8Array | undefined, io: SessionLink): string {
  const { step, link, reader } = io;
  if (symbol === "VI_ERROR_CONN_LOST") {
    if (partial?.length) return ` (so far ${quoted(partial)} came)`;
    return step.isNew && link.reconnects ? ". If each connection needs a log-in, pass onConnect" : "";
  }
  if (symbol === "INSTR_ERROR_BAD_RESPONSE" && step.late > 0) {
    return ". It may be the reply to an earlier query; see the option sync";
  }
  if (symbol === "INSTR_ERROR_BAD_RESPONSE") return reader.finished && !link.hasEnd ? strayAdvice(partial, io) : "";
  if (symbol !== "VI_ERROR_TMO" || partial === undefined) return "";
  return partial.length === 0 ? silenceAdvice(io) : `; so far ${quoted(partial)} came. ${endAdvice(partial, io)}`;
}

function strayAdvice(partial: Uint8Array | undefined, { step, seenPrompt, settings }: SessionLink): string {
  const text = decode(partial?.subarray(0, 200) ?? new Uint8Array(0), "latin1");
  if (partial === undefined || step.awaited === 0) return "";
  const prompts = seenPrompt !== undefined || /^\S{0,32}> /.test(text);
  if (!prompts && kindOfLine(text) === "value" && !step.isOnProbation) return "";
  const options = [
    step.isNew && "greeting",
    step.isNew && "openDelay",
    prompts && settings.prompt === "" && "prompt",
    step.followsCommand && "acknowledge",
    text.trim() === step.latest && "echo",
  ].filter(Boolean);
  return options.length === 0 ? "" : `. If that is not its answer, see the options ${options.join(", ")}`;
}

function silenceAdvice({ step, link, settings }: SessionLink): string {
  const habits = [
    !link.hasEnd && settings.commandGap === 0 && step.followsCommand &&
    "loses commands that come too fast, pass commandGap",
    step.isNew && settings.openDelay === 0 && "is deaf after opening, pass openDelay",
    step.isNew && link.reconnects && "wants a log-in, pass onConnect",
  ].filter(Boolean);
  return " with no reply. Check that the command has one, and the write termination, or allow a longer timeout" +
    (habits.length === 0 ? "" : `. If the instrument ${habits.join("; if it ")}`);
}

function endAdvice(partial: Uint8Array, { reader, settings }: SessionLink): string {
  if (reader.termination() === undefined && partial.at(-1) === LF) {
    return 'If the instrument sends no END, set readTermination to "\\n"';
  }
  if (settings.prompt !== "") return `Check the option prompt, which is ${quoted(settings.prompt)}`;
  const text = decode(partial.subarray(-64), "latin1");
  if (partial.length < 64 && kindOfLine(text) === "prompt") {
    return `If that is its prompt, pass prompt: ${quoted(text)}`;
  }
  return "Check the read termination, or allow a longer timeout. If the instrument sends no termination, pass silence";
}
