import { makeBench } from "../../../drivers/simulator/bench.ts";
import { bytes, sleep, text } from "../expect.ts";
import { gpibBench } from "../gpib_bench.ts";

/** The devices of the shared GPIB suite, by the argument of `++addr`. */
export function benchDevices() {
  const { options, tokens } = gpibBench();
  const bench = makeBench(options);
  const names = { "5": "5", "9": "9", "12 96": "12::0", "12 99": "12::3" };
  const entries = Object.entries(names).map(([address, name]) => [address, bench.get(`GPIB0::${name}::INSTR`).device]);
  return { devices: Object.fromEntries(entries), tokens, faults: bench.get("GPIB0::5::INSTR").faults };
}

/** What ends an AR488's plain `++read`, by the value of `++eor`. */
const RECEIVE_ENDS = ["\r\n", "\r", "\n", undefined, "\n\r", "\x03", "\r\n\x03"];
/** The range of each setting that takes one number. */
const HIGHEST = { auto: 1, eoi: 1, eos: 3, eot_enable: 1, eot_char: 255, eor: 15, srqauto: 1, idn: 2, flags: 7 };

/**
 * A Prologix as its manual has it, or an AR488 as firmware 0.53.04 does on an Uno. It starts with settings that some
 * other program left, and `left` adds to them. Input breaks into a Prologix's read, and waits for an AR488's in a buffer
 * of 63 bytes. `complaints` has what it would not accept. A device with `holdsOff` takes no data.
 */
export function prologix(model, devices, send, left = {}) {
  const isAr488 = model === "ar488";
  const settings = {
    addr: "1",
    auto: "1",
    eoi: "0",
    eos: "0",
    eot_enable: "0",
    eot_char: "0",
    mode: "1",
    read_tmo_ms: "500",
    ...isAr488 && { srqauto: "1", idn: "1", flags: "2", eor: "0" },
    ...left,
  };
  const [lines, complaints, queue] = [[], [], []];
  let [raw, line, escaped, isCommand, busy] = ["", "", false, false, false];
  const say = (value) => send(bytes(`${value}\r\n`));
  const selected = () => devices[settings.addr];

  function refuse(line, message) {
    complaints.push(line);
    if (isAr488) say(message);
  }

  /** An AR488 watches either for EOI or for a terminator, and `++eoi 1` decides for EOI. */
  function endOfRead(until) {
    if (until === "eoi" || (isAr488 && (settings.eoi === "1" || settings.eor === "7"))) return { atEoi: true };
    if (isAr488) return { terminator: RECEIVE_ENDS[settings.eor], missesEoi: true };
    return { terminator: until === "" ? undefined : String.fromCharCode(until) };
  }

  async function read(until) {
    if (isAr488 && /^\d/.test(until)) return complaints.push(`++read ${until} is taken for an address`);
    const { atEoi, terminator, missesEoi } = endOfRead(until);
    const buffer = new Uint8Array(1500);
    for (let last = performance.now(), tail = ""; performance.now() - last < settings.read_tmo_ms;) {
      if (!isAr488 && queue.length > 0) return;
      if (!selected()?.hasOutput) {
        await sleep(1);
        continue;
      }
      const { count, end } = selected().send(buffer, terminator?.charCodeAt(terminator.length - 1));
      const data = text(buffer.subarray(0, count));
      const isMarked = end && !missesEoi && settings.eot_enable === "1";
      send(bytes(data + (isMarked ? String.fromCharCode(settings.eot_char) : "")));
      tail = (tail + data).slice(-3);
      if (atEoi ? end : terminator && tail.endsWith(terminator)) return;
      last = performance.now();
    }
  }

  /** An AR488 waits for a listener as long as for a talker, and then drops the line without a word. */
  async function write(data) {
    const isTaken = () => selected() !== undefined && !selected().holdsOff;
    for (const began = performance.now(); isAr488 && !isTaken(); await sleep(1)) {
      if (performance.now() - began > settings.read_tmo_ms) return;
    }
    for (const part of isAr488 ? data.match(/[^]{1,128}/g) : [data]) {
      selected()?.receive(bytes(part), settings.eoi === "1");
    }
  }

  function isValid(name, value) {
    if (name === "addr") return /^([12]?\d|30)( (9[6-9]|1[01]\d|12[0-6]))?$/.test(value);
    const [least, most] = name === "read_tmo_ms" ? [1, isAr488 ? 32_000 : 3000] : [0, HIGHEST[name]];
    return /^\d+$/.test(value) && value >= least && value <= most;
  }

  /** An AVR's char is signed. */
  const shown = (name) => isAr488 && name === "eot_char" ? settings[name] << 24 >> 24 : settings[name];

  /** An AR488 restarts its bus, even if the mode stays as it is. */
  async function mode(value) {
    if (value === "") return say(settings.mode);
    if (isAr488 && value === settings.mode) complaints.push("REN was dropped for nothing");
    settings.mode = value;
    if (isAr488) await busyWith(sleep(80));
  }

  async function busyWith(activity) {
    await activity;
    if (isAr488 && queue.reduce((sum, { size }) => sum + size, 0) > 63) complaints.push("the input overflowed");
  }

  const commands = {
    mode,
    read: (until) => busyWith(read(until)).then(() => settings.flags & 2 && say("Read^OK")),
    ver: () => say(isAr488 ? "AR488 GPIB controller, ver. 0.53" : "Prologix GPIB-USB Controller version 6.107"),
    savecfg: () => isAr488 && complaints.push("the EEPROM was written"),
    srq: () => say(Number(Object.values(devices).some((device) => device.requestsService))),
    spoll: () => selected() ? say(selected().serialPoll()) : sleep(Number(settings.read_tmo_ms)),
    trg: (list) =>
      (list.match(/\d+( (9[6-9]|1\d\d))?/g) ?? [settings.addr]).forEach((each) => devices[each]?.trigger()),
    clr: () => selected()?.clear(),
    ifc() {},
    llo() {},
    loc() {},
    ...isAr488 && {
      dcl: () => Object.values(devices).forEach((device) => device.clear()),
      ren() {},
      // It has let go of EOI, which ends the poll, by the time it reads the lines.
      ppoll: () => say(0),
      verbose() {
        settings.verbose = !settings.verbose;
        say(`Verbose: ${settings.verbose ? "ON" : "OFF"}`);
      },
    },
  };

  async function perform({ line, isCommand }) {
    if (settings.srqauto === "1" && !isCommand) complaints.push("it still polls by itself");
    if (!isCommand) {
      if (settings.idn > 0 && /^\*idn\?/i.test(line)) return say("AR488");
      await busyWith(write(line + ["\r\n", "\r", "\n", ""][settings.eos]));
      return settings.auto === "1" && await read("eoi");
    }
    const [, name, argument] = /^\+\+(\S*) ?(.*)$/.exec(line);
    if (settings.verbose) say(line);
    if (settings.mode === "0" && name === "srqauto") say("Unrecognized command");
    else if (settings.mode === "0" && ["auto", "read_tmo_ms"].includes(name)) refuse(line, "Unrecognized command");
    else if (name in commands) await commands[name](argument);
    else if (!(name in settings)) refuse(line, "Unrecognized command");
    else if (argument === "") say(shown(name));
    else if (!isValid(name, argument)) refuse(line, "Invalid parameter");
    else settings[name] = argument;
    if (settings.verbose) send(bytes("> "));
    if (settings.srqauto === "1" && Object.values(devices).some((device) => device.requestsService)) say(0);
  }

  async function work() {
    for (busy = true; queue.length > 0;) await perform(queue.shift());
    busy = false;
  }

  function receive(chunk) {
    for (const character of text(chunk)) {
      raw += character;
      if (escaped || !"\r\n\x1b+".includes(character)) line += character;
      else if (character === "+" && (isCommand ||= raw === "+")) line += character;
      else if (character === "\r" || character === "\n") {
        if (line !== "") lines.push(raw), queue.push({ line, isCommand, size: raw.length });
        [raw, line, isCommand] = ["", "", false];
      }
      escaped = !escaped && character === "\x1b";
    }
    if (!busy) void work();
  }

  return { receive, lines, complaints };
}
