import type { LineInstrument } from "../definition.ts";
import type { Protocol, Slot } from "./message_device.ts";
import { EVENT, Status } from "./status.ts";

/** Runs a user's line-by-line instrument. */
export function lineProtocol(instrument: LineInstrument, slot: Slot): Protocol {
  let answer = instrument.start(slot);
  const terminator = instrument.terminator ?? "\n";
  const status = new Status();
  return {
    framing: "lines",
    interrupts: false,
    inputLimit: 2 ** 20,
    status,
    terminator,
    reset: () => {
      answer = instrument.start(slot);
    },
    report: () => status.standard.signal(EVENT.deviceError),
    // deno-lint-ignore require-yield
    *run(line) {
      let reply;
      try {
        reply = answer(line);
      } catch (thrown) {
        // There is no error queue, and the author of the definition needs to see this.
        reply = `the simulated instrument failed: ${thrown instanceof Error ? thrown.message : String(thrown)}`;
      }
      return reply === undefined ? [] : [reply + terminator];
    },
  };
}
