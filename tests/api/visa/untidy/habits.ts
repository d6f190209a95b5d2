import { HEADERS, LOGIN } from "./instrument.ts";

export function dice(random) {
  return {
    chance: (probability) => random() < probability,
    between: (low, high) => low + Math.floor(random() * (high - low + 1)),
    oneOf: (...choices) => choices[Math.floor(random() * choices.length)],
  };
}

/** A cable, and a mix of the habits that make sense on it. */
export function drawHabits({ chance, between, oneOf }) {
  const cable = oneOf("socket", "socket", "socket", "serial", "serial", "vxi11");
  const [isSocket, isStream] = [cable === "socket", cable !== "vxi11"];
  const habits = {
    cable,
    dialect: "scpi",
    lineEnd: oneOf("\n", "\r\n"),
    commandTime: oneOf(0, 1, 3),
    ignoresTypos: chance(0.7),
  };
  if (chance(0.2)) habits.padding = oneOf("\0", "\0\0\0", "\n", "\r\n");
  if (chance(0.15)) habits.replyDelay = between(10, 80);
  if (isStream && chance(0.3)) habits.splits = true;
  if (isStream && chance(0.2)) habits.prompt = oneOf("G1> ", ">");
  if (isStream && chance(0.25)) habits.acknowledge = oneOf("OK", "OK", "");
  if (isStream && chance(0.12)) Object.assign(habits, { deafFor: between(100, 400), greeting: ["oven ready"] });
  else if (isStream && chance(0.25)) habits.greeting = oneOf(["Hi from G1"], ["Hi from G1", "Type HELP for help"]);
  if (isSocket && habits.greeting && chance(0.4)) habits.telnet = true;
  if (isSocket && chance(0.2)) habits.login = true;
  if (isSocket && chance(0.3)) habits.oneClient = true;
  // "broken": when the connection is reset. "closed": as soon as the client closes its half, too.
  if (isSocket && chance(0.3)) habits.dropsInput = oneOf("broken", "closed");
  if (!isStream && chance(0.5)) habits.resetsOnClear = true;
  // Without a question mark, no client can tell whether to expect an acknowledgement or an answer.
  const canBePlain = habits.acknowledge === undefined && !habits.prompt;
  if (canBePlain && chance(habits.resetsOnClear ? 0.7 : 0.15)) habits.dialect = "plain";
  if (!isStream && habits.dialect === "scpi" && chance(0.5)) habits.discardsUnread = true;
  return habits;
}

/** What a user who has read the instrument's manual would pass. */
export function rightOptions({ dialect, greeting, prompt, acknowledge, deafFor, login, resetsOnClear }, { oneOf }) {
  return JSON.parse(JSON.stringify({
    sync: HEADERS[dialect].identity,
    greeting: greeting && (prompt ? true : oneOf(greeting.length, greeting.at(-1))),
    prompt,
    acknowledge,
    openDelay: deafFor && deafFor + 250,
    onConnect: login && LOGIN,
    recover: resetsOnClear && "drain",
  }));
}
