// Random scripts against instruments with random habits. FAULT_OPERATIONS sets the number of calls and prints a tally,
// FAULT_SEED draws other instruments, and FAULT_INSTRUMENT runs one of them alone.
import process from "node:process";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { sleep } from "../../../support/expect.ts";
import { seededRandom } from "../../../support/fault_run.ts";
import { CABLES } from "./cables.ts";
import { dice, drawHabits, rightOptions } from "./habits.ts";
import { UntidyInstrument } from "./instrument.ts";
import { judge } from "./oracle.ts";
import { runProgram } from "./program.ts";

const { FAULT_OPERATIONS, FAULT_SEED = 1, FAULT_INSTRUMENT } = process.env;
const CALLS_EACH = 20;
const INSTRUMENTS = Math.ceil(Number(FAULT_OPERATIONS ?? 1600) / CALLS_EACH);
const AT_ONCE = 80;
const [EVENTS_SHOWN, EXAMPLES_OF_EACH] = [45, 2];

/** Neighbouring seeds would begin alike, so they are scattered first. */
function randomFor(index) {
  const mixed = Math.imul(index + 1, 0x9e3779b1) ^ Math.imul(Number(FAULT_SEED), 0x85ebca6b);
  return seededRandom(Math.imul(mixed ^ mixed >>> 15, 0xc2b2ae35) >>> 0);
}

/** One instrument and one script. Even numbers get the right options, and odd ones none. */
async function trial(index) {
  const own = dice(randomFor(index));
  const habits = drawHabits(own);
  const options = index % 2 === 0 ? rightOptions(habits, own) : undefined;
  const started = performance.now();
  const events = [];
  const logger = (indent) => (line) => void events.push({ at: performance.now(), line: indent + line });
  const instrument = new UntidyInstrument(habits, logger(`${" ".repeat(36)}| instrument `));
  const cable = await CABLES[habits.cable](instrument);
  try {
    const calls = await runProgram({ cable, instrument, options, count: CALLS_EACH, log: logger(""), dice: own });
    if (!calls.some(({ hung }) => hung)) await cable.settled();
    await instrument.finished();
    const describe = ({ call, violation }) => {
      const lostAt = instrument.commands.find(({ number }) => number === call.number)?.lostAt ?? 0;
      const last = events.findLastIndex(({ at }) => at <= Math.max(call.endedAt, lostAt)) + 6;
      return [
        `${violation}: call #${call.number} of FAULT_SEED=${FAULT_SEED} FAULT_INSTRUMENT=${index}`,
        `habits ${JSON.stringify(habits)}`,
        `options ${JSON.stringify(options) ?? "none"}`,
        ...events.slice(Math.max(0, last - EVENTS_SHOWN), last)
          .map(({ at, line }) => `${(at - started).toFixed(0).padStart(6)} ${line}`),
      ].join("\n");
    };
    return { habits, options, calls, findings: judge(calls, instrument, options !== undefined), describe };
  } finally {
    await cable.close();
  }
}

test("untidy instruments give right answers or errors, and lose no command", async () => {
  const waiting = FAULT_INSTRUMENT ? [Number(FAULT_INSTRUMENT)] : [...Array(INSTRUMENTS).keys()];
  const tally = {};
  const count = (key) => tally[key] = (tally[key] ?? 0) + 1;
  const failures = [];
  await Promise.all(Array.from({ length: AT_ONCE }, async (_, worker) => {
    // All starting at once would stall the event loop that the instruments share.
    await sleep(10 * worker);
    for (let index; (index = waiting.shift()) !== undefined;) {
      const { habits, options, calls, findings, describe } = await trial(index);
      const mode = options ? "right options" : "no options";
      count(`${mode}: instruments on ${habits.cable}`);
      for (const { error, value } of calls) {
        count(`${mode}: ${error?.symbol ?? (value ? "values" : "other successes")}`);
      }
      for (const { exception } of findings) if (exception) count(`${mode}: undetectable, ${exception}`);
      // What follows an instrument's first failure is mostly its consequence.
      const first = findings.find(({ exception }) => exception === undefined);
      if (
        first && count(`${mode}: FAILED on ${habits.cable}, ${habits.dialect}, ${first.violation}`) <= EXAMPLES_OF_EACH
      ) {
        failures.push(describe(first));
      }
    }
  }));

  const summary = Object.keys(tally).sort().map((key) => `${String(tally[key]).padStart(7)} ${key}`).join("\n");
  if (FAULT_OPERATIONS || failures.length > 0) console.log([...failures, summary].join("\n\n"));
  assert.is(failures.length, 0, "the instruments' records contradict the calls above");
  // A client that only ever failed would pass the rest.
  if (!FAULT_INSTRUMENT) assert.ok(tally["no options: values"] > INSTRUMENTS * CALLS_EACH / 20, summary);
});

test.run();
