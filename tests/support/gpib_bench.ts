import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { Gpib, hardwareLayer, promises } from "../../mod.ts";
import { echoInstrument } from "./echo_instrument.ts";

// The bench of the shared GPIB suite: the instrument of echo_instrument.ts at 5, 9, 12+0 and 12+3, which also answers
//   EVENTS?   how many triggers, device clears and *RST commands it has had
//   *TST?     1 at address 9, and 0 elsewhere

function probe(selfTest, tokens) {
  const echo = echoInstrument(tokens);
  return {
    ...echo,
    setUp(scpi) {
      echo.setUp(scpi);
      const events = { trigger: 0, clear: 0, reset: 0 };
      for (const event of Object.keys(events)) scpi.on(event, () => events[event]++);
      scpi.commands({ "EVENTS?": () => Object.values(events), "*TST?": () => selfTest });
    },
  };
}

export const hex = (bytes) => Array.from(bytes, (byte) => byte.toString(16).toUpperCase().padStart(2, "0")).join(" ");

/** Options for `Sim.make`. `commands()` takes the command bytes since the last time, in hexadecimal. */
export function gpibBench(boards = {}) {
  const [tokens, lines] = [[], []];
  const instruments = {
    ...Object.fromEntries([7, 8, 10, 22, 24].map((address) => [`GPIB0::${address}::INSTR`, null])),
    "GPIB0::5::INSTR": probe(0, tokens),
    "GPIB0::9::INSTR": probe(1, tokens),
    "GPIB0::12::0::INSTR": probe(0, tokens),
    "GPIB0::12::3::INSTR": probe(0, tokens),
  };
  const commands = () =>
    hex(Gpib.commandBytes(lines.splice(0).filter((line) => !/^(IFC|IDY|\/?REN)$/.test(line)).join(" ")));
  return { options: { instruments, gpib: { boards, trace: (line) => lines.push(line) } }, tokens, lines, commands };
}

/** Puts a benchwire.toml in force, and gives the API for real cables. `close` takes board 0 offline. */
export function withSettings(toml) {
  const folder = mkdtempSync(join(tmpdir(), "benchwire-gpib-"));
  const path = process.env.BENCHWIRE_CONFIG = join(folder, "benchwire.toml");
  writeFileSync(path, toml);
  const api = promises.withLayer(hardwareLayer);
  let isInForce = true;
  const forgetSettings = () => {
    isInForce = false;
    writeFileSync(path, "");
  };
  const close = async () => {
    if (isInForce) await api.Gpib.misc("off", { timeout: 1000 }).catch(() => {});
    delete process.env.BENCHWIRE_CONFIG;
    rmSync(folder, { recursive: true });
  };
  return { api, close, forgetSettings };
}

/** For a check on how far a call got before its time-out. On a loaded machine it is tried again with a longer one. */
export function withShortTimeout(check) {
  return check({ timeout: 200 }).catch(() => check({ timeout: 4000 }));
}
