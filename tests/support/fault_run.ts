import process from "node:process";
import * as assert from "uvu/assert";
import { sleep, text } from "./expect.ts";
import { pattern } from "./echo_instrument.ts";

/** How many operations each transport's fault run makes. A long run sets FAULT_OPERATIONS. */
const OPERATIONS = Number(process.env.FAULT_OPERATIONS ?? 150);
const SEED = Number(process.env.FAULT_SEED ?? 1);
const CALLERS = 4;
/** How far past its deadline a call may be seen to end on a loaded machine. */
const LATENESS_MS = 1500;

export function seededRandom(seed) {
  let state = seed;
  return () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

/**
 * Concurrent callers on one session, with replies that are late or missing, calls cancelled at random moments, and
 * whatever `served.disturb(random)` does: cutting replies off, splitting them, dropping the connection.
 */
export async function faultRun(open, served) {
  const random = seededRandom(SEED);
  const between = (low, high) => low + Math.floor(random() * (high - low + 1));
  const outcomes = {};
  let session = open();
  let made = 0;

  async function operate(current, token) {
    const choice = random();
    const options = {
      timeout: choice < 0.1 ? between(1, 12) : served.patience ?? 400,
      signal: random() < 0.08 ? AbortSignal.timeout(between(0, 3)) : undefined,
    };
    const size = between(1, 3000);
    const started = performance.now();
    try {
      if (choice < 0.04) assert.unreachable(`MUTE? got ${await current.query(`MUTE? ${token}`, options)}`);
      else if (choice < 0.14) assert.is(await current.query(`LATE? ${between(1, 15)},${token}`, options), token);
      else if (choice < 0.24) await current.write(`SET ${token}`, options);
      else if (choice < 0.34) assert.is(text(await current.queryBlock(`BLOCK? ${size}`, options)), text(pattern(size)));
      else if (choice < 0.4) assert.is((await current.queryNumbers(`NUMBERS? ${size}`, options)).length, size);
      else assert.is(await current.query(`ECHO? ${token}`, options), token);
    } finally {
      const took = performance.now() - started;
      assert.ok(took < options.timeout + LATENESS_MS, `a call of ${options.timeout} ms took ${took} ms`);
    }
  }

  async function caller() {
    while (made < OPERATIONS) {
      const token = `T${made++}`;
      const opening = session;
      let outcome = "ok";
      try {
        if (random() < 0.03) await served.disturb?.(random);
        await operate(await opening, token);
      } catch (error) {
        if (error.symbol === undefined) throw error;
        outcome = error.symbol;
        const lost = !["VI_ERROR_TMO", "VI_ERROR_ABORT"].includes(outcome) ||
          await opening.then(() => false, () => true);
        if (lost && session === opening) {
          session = opening.then((old) => old.close(), () => sleep(5)).then(() => served.repair?.()).then(open);
          session.catch(() => {});
        }
      }
      outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
    }
  }

  try {
    await Promise.all(Array.from({ length: CALLERS }, caller));
  } finally {
    made = Infinity;
    await session.then((last) => last.close(), () => {});
  }
  const received = await served.received();
  assert.is(new Set(received).size, received.length, "a command arrived twice");
  assert.ok(
    outcomes.ok > OPERATIONS / 5 && received.length > 0,
    `too few calls succeeded: ${JSON.stringify(outcomes)}`,
  );
  if (process.env.FAULT_OPERATIONS) console.log(JSON.stringify(outcomes));
}

/** `disturb` and `repair` for an instrument of the simulated bench. */
export function simulatedFaults(faults) {
  return {
    disturb(random) {
      const choice = random();
      if (choice < 0.4) faults.truncate(1);
      else if (choice < 0.8) faults.delay(Math.floor(random() * 20));
      else faults.disconnect();
    },
    repair: () => (faults.clear(), faults.replug()),
  };
}

/**
 * `disturb` for an instrument on a plain byte stream, whose replies go through `reply`. They are split or cut off, and
 * the connection is dropped if there is a way to.
 */
export function streamFaults(kinds = ["split", "split", "cut", "drop"]) {
  let next;
  return {
    disturb: (random) => next = kinds[Math.floor(random() * kinds.length)],
    async reply(data, send, drop) {
      const fault = next;
      next = undefined;
      if (fault === undefined) return send(data);
      send(data.subarray(0, data.length >> 1));
      if (fault === "drop") drop();
      if (fault === "split") await sleep(2).then(() => send(data.subarray(data.length >> 1)));
    },
  };
}
