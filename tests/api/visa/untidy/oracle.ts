import { EXCEPTIONS, WITH_OPTIONS } from "./exceptions.ts";
import { blockFor } from "./instrument.ts";

const WRITES = ["set", "load"];

/** The instrument's entries for a call. The identity has no number, and a marker question looks the same. */
function commandsOf(call, { commands }) {
  if (call.kind !== "identity") return commands.filter(({ number }) => number === call.number);
  return commands.filter(({ kind, answer }) => kind === "identity" && answer !== undefined).slice(0, 1);
}

function violationOf(call, commands, hasOptions) {
  const [command] = commands;
  if (call.hung) return "a call hung";
  if (commands.length > 1) return "a command was sent twice";
  if (call.error) {
    if (call.error.symbol === undefined) return "a call failed with no IoError";
    return hasOptions && call.fault === undefined ? "a call that no fault struck failed" : undefined;
  }
  if (WRITES.includes(call.kind) && call.fault !== "typo") {
    if (call.kind === "load" && command && command.data !== blockFor(call.number)) return "a block arrived changed";
    if (command?.fate === "ran") return undefined;
    // "Closing delivers what was written, or fails."
    const { closing } = call.session;
    const wasReported = closing?.error && (command === undefined || command.lostAt >= closing.startedAt);
    return wasReported ? undefined : "a successful write was lost";
  }
  return call.value !== undefined && call.value !== command?.answer ? "a value was wrong" : undefined;
}

/** Compares a program's calls with the instrument's record. Gives `{ call, violation, exception }` for each mismatch. */
export function judge(calls, instrument, hasOptions) {
  const findings = [];
  for (const call of calls) {
    const commands = commandsOf(call, instrument);
    const violation = violationOf(call, commands, hasOptions);
    if (violation === undefined) continue;
    const facts = { call, command: commands[0], calls, instrument, findings };
    const [exception] = Object.entries((hasOptions ? WITH_OPTIONS : EXCEPTIONS)[violation] ?? {}).find(([, is]) =>
      is(facts)
    ) ?? [];
    findings.push({ call, violation, exception });
  }
  return findings;
}
