import { CurrentBackend } from "../../../../drivers/api/backend/current.ts";
import { Effect, Layer } from "../../../../drivers/platform/deps/effect.ts";
import { hardwareLayer, promises } from "../../../../mod.ts";
import { bytes, sleep, text } from "../../../support/expect.ts";
import { blockFor, HEADERS, LOGIN } from "./instrument.ts";

/** How far past its deadline a call may be seen to end on a busy computer. */
const LATENESS_MS = 5000;
const CLOSING_MS = 20_000;
const hardware = Effect.runSync(Effect.provide(Effect.service(CurrentBackend), hardwareLayer));

/** The real cables. A pseudo-terminal has no DTR to tell its instrument that the port was opened, so this does. */
function apiFor(cable) {
  const open = (...args) =>
    hardware.open(...args).then((link) => {
      cable.opened();
      return link;
    });
  return promises.withLayer(Layer.succeed(CurrentBackend, { ...hardware, open }));
}

/**
 * A script that makes `count` calls at random, one after another. It gives them as
 * `{ number, kind, fault, session, startedAt, endedAt }`, with `value`, `error` or `hung`.
 */
export async function runProgram({ cable, instrument, options, count, log, dice: { chance, between, oneOf } }) {
  const { habits } = instrument;
  const headers = HEADERS[habits.dialect];
  const api = apiFor(cable);
  // With no options many calls can only time out, and none has to succeed.
  const patience = options ? 8000 : 1000;
  const calls = [];
  let session;

  async function perform(kind, title, limit, action, details = {}) {
    const call = { number: calls.length + 1, kind, session, startedAt: performance.now(), ...details };
    calls.push(call);
    log(`#${call.number} ${title}${call.fault ? ` [${call.fault}]` : ""}`);
    let timer;
    const hang = new Promise((resolve) => timer = setTimeout(resolve, limit + LATENESS_MS, { hung: true }));
    Object.assign(call, await Promise.race([action().then((value) => ({ value }), (error) => ({ error })), hang]));
    clearTimeout(timer);
    call.endedAt = performance.now();
    const outcome = call.hung ? "hangs" : call.error?.message ?? `gives ${JSON.stringify(call.value)?.slice(0, 40)}`;
    log(`#${call.number} ${outcome}`);
    return call;
  }

  async function open() {
    const own = session = { openedAt: performance.now() };
    const onNotice = ({ message }) => log(`(benchwire ${message})`);
    const opening = await perform("open", "open", 10_000, async () => {
      own.io = await api.open(cable.name, { openTimeout: 10_000, timeout: patience, onNotice, ...options });
    });
    if (opening.error || opening.hung) return session = undefined;
    if (!options && habits.login) await perform("login", LOGIN, patience, () => own.io.write(LOGIN));
    if (chance(0.4)) await exchange("identity");
  }

  async function close() {
    session.closing = await perform("close", "close", CLOSING_MS, () => session.io.close());
    session = undefined;
  }

  /** The options of a call, after a fault may have been planned for it. */
  function plan(kind, fault, number) {
    if (fault === "late") instrument.slow.set(number, oneOf(between(50, 200), between(200, 700)));
    else if (kind !== "identity" && chance(0.04)) instrument.slow.set(number, between(20, 200));
    if (fault === "cancelled") return { timeout: patience, signal: AbortSignal.timeout(between(0, 6)) };
    return { timeout: { late: between(10, 40), typo: between(60, 120), hurried: between(0, 6) }[fault] ?? patience };
  }

  async function exchange(kind, fault) {
    const { io } = session;
    const number = calls.length + 1;
    const given = plan(kind, fault, number);
    const typo = { scpi: kind === "set" ? "STE" : "VLA?", plain: kind === "set" ? "Y" : "X" }[habits.dialect];
    const command = kind === "identity" ? headers.identity : `${fault === "typo" ? typo : headers[kind]} ${number}`;
    const make = (title, action, limit = given.timeout) => perform(kind, title, limit, action, { fault, command });
    if (kind === "load") return make(command, () => io.writeBlock(`${command},`, bytes(blockFor(number)), given));
    if (fault === "unread") session.hasUnread = true;
    if (kind === "set" || fault === "unread") return make(`write ${command}`, () => io.write(command, given));

    const form = { numbers: "Numbers", block: "Block" }[kind] ?? "";
    const asText = (value) => kind === "block" ? text(value) : kind === "numbers" ? [...value].join() : value;
    // A read rightly gives the oldest unread reply, so only a query may follow one.
    if (chance(0.75) || session.hasUnread) {
      const call = await make(`query${form} ${command}`, () => io[`query${form}`](command, given).then(asText));
      session.hasUnread &&= call.value === undefined;
      return call;
    }
    return await make(`write ${command}, read${form}`, async () => {
      await io.write(command, given);
      return asText(await io[`read${form}`](given));
    }, 2 * given.timeout);
  }

  while (calls.length < count && !calls.at(-1)?.hung) {
    if (session === undefined) {
      await cable.settled();
      // Opening restarts such an instrument, and no script would do that while it is at work.
      if (habits.deafFor) await instrument.finished();
      await open();
    } else if (chance(0.05) || calls.at(-1).error?.symbol === "VI_ERROR_CONN_LOST") await close();
    else {
      if (chance(0.05)) await sleep(between(1, 200));
      const kind = oneOf("text", "text", "text", "text", "numbers", "block", "set", "set", "set", "set", "load");
      const faults = ["hurried", "cancelled"];
      if (kind === "text" || kind === "set") faults.push("typo");
      if (kind !== "set" && kind !== "load") faults.push("late", "late");
      // Without a question mark or a read, nothing tells a client that a reply is coming.
      if (faults.includes("late") && habits.dialect === "scpi") faults.push("unread");
      await exchange(kind, chance(0.15) ? oneOf(...faults) : undefined);
    }
  }
  if (session !== undefined) await close();
  return calls;
}
