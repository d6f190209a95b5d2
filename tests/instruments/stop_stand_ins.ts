import { once } from "node:events";
import { createServer } from "node:net";
import { promises } from "../../mod.ts";
import { bytes, sleep, text } from "../support/expect.ts";
import { withSettings } from "../support/gpib_bench.ts";
import { openPty } from "../support/pty.ts";
import { prologix } from "../support/stand_ins/prologix.ts";

export const KEITHLEY_2400 = { identity: "KEITHLEY INSTRUMENTS INC.,MODEL 2400,1,C30", terminator: "\r" };
export const HP_34401A = { identity: "HEWLETT-PACKARD,34401A,0,11-5-2", terminator: "\r\n", readingEvery: 40 };
export const DP832 = { identity: "RIGOL TECHNOLOGIES,DP832,DP8A1,00.01.14" };

/**
 * An instrument that runs its commands in order, and remembers its settings. READ? and INIT last until a device clear,
 * or byte 3, which also discards the waiting input and output, as the manuals of the 2400 and the 34401A have it.
 * HOLD lasts until `release()`. `habits` may have: readingEvery, acknowledges, ignoresClear, and refuses (a pattern).
 */
export function sequential({ identity, terminator = "\n", ...habits }) {
  const errors = [];
  let [pending, queue, isWorking, release] = ["", [], false, undefined];
  const self = {
    settings: { "SOUR:FUNC": "VOLT" },
    raw: "",
    ran: [],
    send: (_text) => {},
    get isBusy() {
      return release !== undefined;
    },
    release: () => release?.(),
    dropInput: () => [pending, queue] = ["", []],
    clear() {
      self.ran.push("<clear>");
      if (habits.ignoresClear) return;
      self.dropInput();
      self.release();
    },
    receive(chunk) {
      self.raw += chunk;
      for (const character of chunk) {
        if (character === "\x03") self.clear();
        else if (!"\r\n".includes(character)) pending += character;
        else if (pending !== "") queue.push(pending), pending = "";
      }
      if (!isWorking) void work();
    },
  };

  async function stayBusy(talks) {
    const timer = talks && setInterval(() => self.send("+1.00000000E+00,"), habits.readingEvery);
    await new Promise((resolve) => release = resolve);
    release = undefined;
    if (timer) clearInterval(timer);
  }

  async function run(line) {
    self.ran.push(line);
    const [, header, value] = /^:?(\S*) ?(.*)$/s.exec(line);
    if (habits.refuses?.test(line) || line.length > 1000) return void errors.push('-200,"Execution error"');
    if (["READ?", "INIT", "HOLD"].includes(header)) return await stayBusy(header === "READ?" && habits.readingEvery);
    const fixed = { "*IDN?": identity, "*OPC?": "1" }[header];
    if (header === "SYST:ERR?") self.send((errors.shift() ?? '0,"No error"') + terminator);
    else if (header.endsWith("?")) self.send((fixed ?? self.settings[header.slice(0, -1)] ?? "1") + terminator);
    else {
      const [, channel = "", state] = /^(CH\d)?,?(.*)$/s.exec(value);
      self.settings[header + channel] = state;
      if (habits.acknowledges) self.send(`OK${terminator}`);
    }
  }

  async function work() {
    for (isWorking = true; queue.length > 0;) {
      await sleep(3);
      if (queue.length > 0) await run(queue.shift());
    }
    isWorking = false;
  }
  return self;
}

/** It takes one client at a time, and drops its unrun input when the connection goes. */
export async function onSocket(instrument) {
  let client;
  const server = createServer({ noDelay: true }, (socket) => {
    socket.on("error", () => {});
    if (client !== undefined && !served.takesNewest) return socket.destroy();
    client?.removeAllListeners("data").removeAllListeners("close").destroy();
    instrument.dropInput();
    client = socket;
    served.connections++;
    instrument.send = (reply) => socket.writable && socket.write(bytes(reply));
    socket.on("data", (data) => instrument.receive(text(data))).on("close", () => {
      instrument.dropInput();
      served.onLeave?.();
      setTimeout(() => client = undefined, served.admitsAfter);
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const served = {
    api: promises,
    name: `TCPIP::127.0.0.1::${server.address().port}::SOCKET`,
    connections: 0,
    admitsAfter: 0,
    drop: () => client?.destroy(),
    pause: () => client.pause(),
    resume: () => client?.resume(),
    close: () => new Promise((resolve) => server.close(resolve) && client?.destroy()),
  };
  return served;
}

export async function onPty(instrument) {
  const pty = await openPty();
  instrument.send = pty.write;
  pty.onData((data) => instrument.receive(text(data)));
  return { api: promises, name: `ASRL${pty.path}::INSTR`, close: pty.hangUp, pause: pty.pause, resume: pty.resume };
}

export async function behindAr488(instrument) {
  const pty = await openPty();
  let output = [];
  instrument.send = (reply) => output.push(bytes(reply.replace(/\r$/, "\n")));
  const device = {
    receive: (data) => instrument.receive(text(data)),
    clear() {
      output = [];
      instrument.clear();
    },
    get hasOutput() {
      return output.length > 0;
    },
    send(buffer) {
      const reply = output.shift();
      buffer.set(reply);
      return { count: reply.length, end: true };
    },
    serialPoll: () => 0,
  };
  pty.onData(prologix("ar488", { "24": device }, pty.write).receive);
  const { api, close } = withSettings(`[gpib.0]\nadapter = "ar488"\nresource = "ASRL${pty.path}::INSTR"\n`);
  return { api, name: "GPIB0::24::INSTR", close: () => close().finally(pty.hangUp) };
}
