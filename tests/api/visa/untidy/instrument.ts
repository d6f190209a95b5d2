// An instrument with the habits that real ones are reported to have. It shares no code with benchwire.
//   SCPI      plain
//   *IDN?     ID        IDENTITY
//   VAL? N    V N       a number that no other call gets
//   LIST? N   L N       several such numbers
//   DATA? N   D N       a definite block that holds line ends, the prompt and telnet bytes
//   SET N     S N       no reply
//   LOAD N,BLOCK        no reply
// N is the number of the call. Anything else is a typo.
import { sleep } from "../../../support/expect.ts";

export const IDENTITY = "ACME,U1,SN1,1.0";
export const LOGIN = 'OPEN "guest"';
export const HEADERS = {
  scpi: { identity: "*IDN?", text: "VAL?", numbers: "LIST?", block: "DATA?", set: "SET", load: "LOAD" },
  plain: { identity: "ID", text: "V", numbers: "L", block: "D", set: "S", load: "LOAD" },
};
const TELNET_OFFER = "\xff\xfb\x01";

export const blockFor = (number) => `${number}\nOK\r\nG1> \xff\xfb\x01\0`.repeat(1 + number * 7 % 40);
const ANSWERS = {
  identity: () => IDENTITY,
  text: (number) => `${1000 + number}.25`,
  numbers: (number) => Array.from({ length: 1 + number % 9 }, (_, index) => 1000 * (index + 1) + number + 0.5).join(),
  block: blockFor,
};

/** The index of the LF that ends the first command, or -1. */
function commandEnd(input) {
  const [head, digits] = /^LOAD \d+, ?#(\d)/.exec(input) ?? [];
  if (head === undefined) return input.indexOf("\n");
  const start = head.length + Number(digits);
  return input.indexOf("\n", start + Number(input.slice(head.length, start)));
}

/**
 * It runs commands one at a time, in the order they came. Its record is the oracle:
 *   commands  `{ line, kind, number, port, fate, answer, answeredAt }`; the fate is "ran", or why it did not
 *   said      `{ text, what, at, command }` for all that it sent
 */
export class UntidyInstrument {
  commands = [];
  said = [];
  /** Extra milliseconds that the command of a call takes, by its number. */
  slow = new Map();
  #queue = [];
  #running;
  #wakers = [];

  constructor(habits, log) {
    this.habits = habits;
    this.log = log;
  }

  /** A new connection or line. `send(text)` and `hangUp()` are the cable's. */
  connect(send, hangUp) {
    const port = { send, hangUp, input: "" };
    this.restart(port);
    return port;
  }

  /** What it does when it is connected to, or when its serial port is opened. */
  async restart(port) {
    const { telnet, greeting = [], deafFor = 0, prompt } = this.habits;
    const start = port.start = { deafUntil: deafFor && performance.now() + deafFor };
    if (!telnet && greeting.length === 0) return;
    let finish;
    port.greeted = new Promise((resolve) => finish = resolve);
    await sleep(deafFor || 5);
    if (telnet) this.#say(port, TELNET_OFFER, "telnet");
    for (const [index, line] of greeting.entries()) {
      if (index > 0) await sleep(2);
      if (port.start === start) this.#say(port, `${line}\r\n`, "greeting");
    }
    if (prompt && greeting.length > 0 && port.start === start) this.#say(port, prompt, "prompt");
    finish();
  }

  receive(port, text) {
    port.input += text;
    while (true) {
      if (this.habits.telnet) port.input = port.input.replace(/^(\xff[\xfb-\xfe][^])+/, "");
      const end = commandEnd(port.input);
      if (end < 0) return void this.#work();
      const command = this.#parse(port.input.slice(0, end), port);
      port.input = port.input.slice(end + 1);
      this.commands.push(command);
      this.log(`receives ${JSON.stringify(command.line.slice(0, 30))}`);
      if (performance.now() < port.start.deafUntil) this.#lose(command, "deaf");
      else if (port.refusal) this.#lose(command, port.refusal);
      else this.#queue.push(command);
    }
  }

  /** The connection has gone, in the way that `how` names. */
  dropInput(port, how) {
    this.#drop((command) => command.port === port, how);
  }

  deviceClear(port) {
    this.log("is cleared");
    port.input = "";
    this.#drop(() => true, "cleared");
    if (this.#running) this.#running.abandoned = true;
    if (!this.habits.resetsOnClear) return;
    for (const command of this.commands) {
      if (command.fate === "ran" && command.answer === undefined) this.#lose(command, "reset");
    }
  }

  /** Waits until it has run all that came through `port`, or all commands. */
  async finished(port) {
    const isBusy = () => [this.#running, ...this.#queue].some((each) => each && (!port || each.port === port));
    while (isBusy()) await new Promise((resolve) => this.#wakers.push(resolve));
  }

  #parse(line, port) {
    const [, header, number, block] = /^(\S*) ?(\d+)?(?:, ?#([^]*))?/.exec(line);
    const headers = HEADERS[this.habits.dialect];
    const kind = line === LOGIN ? "login" : Object.keys(headers).find((key) => headers[key] === header) ?? "typo";
    const data = block?.slice(1 + Number(block[0]));
    return { line, kind, number: number && Number(number), data, port, receivedAt: performance.now() };
  }

  #lose(command, fate) {
    Object.assign(command, { fate, lostAt: performance.now() });
    this.log(`loses ${JSON.stringify(command.line.slice(0, 12))}: ${fate}`);
  }

  #drop(isDropped, fate) {
    for (const command of this.#queue.filter(isDropped)) this.#lose(command, fate);
    this.#queue = this.#queue.filter((command) => !isDropped(command));
  }

  #say(port, text, what, command) {
    const isHeard = port.send(text) !== false;
    if (isHeard) this.said.push({ text, what, command, port, at: performance.now() });
    this.log(`${isHeard ? "sends" : "cannot send"} ${JSON.stringify(text.slice(0, 30))}`);
  }

  async #work() {
    if (this.#running) return;
    while ((this.#running = this.#queue.shift())) {
      await this.#run(this.#running);
      for (const wake of this.#wakers.splice(0)) wake();
    }
    for (const wake of this.#wakers.splice(0)) wake();
  }

  async #run(command) {
    const { port, kind, number } = command;
    const { login, commandTime, replyDelay = 0, acknowledge, ignoresTypos, prompt = "", padding = "", lineEnd } =
      this.habits;
    command.fate = "ran";
    await port.greeted;
    if (login && !port.isLoggedIn && kind !== "login") {
      this.#lose(command, port.refusal = "not logged in");
      this.dropInput(port, port.refusal);
      return port.hangUp();
    }
    port.isLoggedIn = true;
    const isQuestion = kind in ANSWERS || (kind === "typo" && /^(\S+\?|X )/.test(command.line));
    const time = commandTime + (isQuestion ? replyDelay : 0) + (this.slow.get(number) ?? 0);
    if (time > 0) await sleep(time);
    if (command.abandoned || (kind === "typo" && ignoresTypos)) return;
    // IEEE 488.2, 6.3.2.3: a newer message discards the reply.
    if (this.habits.discardsUnread && this.#queue.length > 0) return;

    if (!isQuestion) {
      const line = acknowledge === undefined ? "" : (kind === "typo" ? "ERROR" : acknowledge) + lineEnd;
      if (line + prompt !== "") this.#say(port, line + prompt, line ? "acknowledgement" : "prompt", command);
      return;
    }
    const answer = command.answer = kind === "typo" ? `ERROR ${number ?? ""}`.trim() : ANSWERS[kind](number);
    const header = kind === "block" ? `#${String(answer.length).length}${answer.length}` : "";
    const reply = header + answer + lineEnd + padding + prompt;
    const cut = this.habits.splits && number % 3 === 0 ? 1 + number % (reply.length - 1) : 0;
    if (cut > 0) {
      this.#say(port, reply.slice(0, cut), "answer", command);
      await sleep(1);
    }
    this.#say(port, reply.slice(cut), "answer", command);
  }
}
