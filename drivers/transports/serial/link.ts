import { errorBySymbol, visaErrorFor } from "../../../wasm/errors.ts";
import { type IoError, isIoError, toIoError } from "../../errors/io_error.ts";
import type { LinkOptions } from "../../seams/backend.ts";
import { Call } from "../../seams/call.ts";
import type { AttributeValue, Link } from "../../seams/link.ts";
import { DEFAULT_PORT_SETTINGS, type OutputLine, PARITIES, type Port, type PortSettings } from "../../seams/port.ts";
import { FragmentGuard } from "./fragment_guard.ts";
import { FLOW_CONTROLS, handshakesOf, wireTime } from "./line_settings.ts";

interface SettingAttribute {
  get(settings: PortSettings): number;
  set(value: number): Partial<PortSettings>;
}

function plain(key: "baudRate" | "dataBits" | "xonCharacter" | "xoffCharacter" | "replaceCharacter"): SettingAttribute {
  return { get: (settings) => settings[key] ?? 0, set: (value) => ({ [key]: value }) };
}

// The keys of these tables are the numbers of the VI_ATTR_ASRL_ attributes.
const SETTINGS: Readonly<Record<number, SettingAttribute>> = {
  0x3fff0021: plain("baudRate"),
  0x3fff0022: plain("dataBits"),
  0x3fff0023: { get: ({ parity }) => PARITIES.indexOf(parity), set: (value) => ({ parity: PARITIES[value] }) },
  0x3fff0024: { get: ({ stopBits }) => stopBits * 10, set: (value) => ({ stopBits: value / 10 as 1 | 1.5 | 2 }) },
  0x3fff0025: {
    get: (settings) =>
      FLOW_CONTROLS.reduce((bits, { bit, handshakes }) => bits | (settings[handshakes[0]] ? bit : 0), 0),
    set: handshakesOf,
  },
  0x3fff00be: plain("replaceCharacter"),
  0x3fff00c1: plain("xonCharacter"),
  0x3fff00c2: plain("xoffCharacter"),
};
const OUTPUTS: Readonly<Record<number, OutputLine>> = { 0x3fff00b2: "dtr", 0x3fff00c0: "rts", 0x3fff01bc: "break" };
const INPUTS: Readonly<Record<number, "cts" | "dcd" | "dsr" | "ri">> = {
  0x3fff00ae: "cts",
  0x3fff00af: "dcd",
  0x3fff00b1: "dsr",
  0x3fff00bf: "ri",
};
const AVAIL_NUM = 0x3fff00ac;
const VI_STATE_UNKNOWN = -1;

/** At a low speed, the gap between two bytes of one reply could pass for silence. */
const FEWEST_QUIET_BYTES = 4;

function isLineError(thrown: unknown): thrown is IoError {
  return isIoError(thrown) && errorBySymbol(thrown.symbol).family === "serial";
}

function stateOf(asserted: boolean | undefined): number {
  return asserted === undefined ? VI_STATE_UNKNOWN : Number(asserted);
}

/** The link of an ASRL session. It owns `port` from now on, and closes it if the settings are refused. */
export async function openSerialLink(port: Port, options: LinkOptions, call: Call): Promise<Link> {
  let settings: PortSettings = { ...DEFAULT_PORT_SETTINGS, replaceCharacter: 0 };
  let breaking = false;
  const fragments = new FragmentGuard("open the port again");

  async function setLine(line: OutputLine, value: AttributeValue, call: Call): Promise<void> {
    if (value === VI_STATE_UNKNOWN) return;
    await port.setLine(line, Boolean(value), call);
    if (line === "break") breaking = Boolean(value);
    if (breaking) fragments.forget();
  }

  try {
    for (const [id, value] of options.attributes) settings = { ...settings, ...SETTINGS[id]?.set(Number(value)) };
    await port.configure(settings, call);
    for (const [id, value] of options.attributes) if (id in OUTPUTS) await setLine(OUTPUTS[id], value, call);
  } catch (thrown) {
    await port.close();
    throw thrown;
  }

  return {
    hasEnd: false,
    write: (data, _end, call) => fragments.write(data, () => port.write(data, call)),
    discardInput: () => port.discardInput(),
    close: () => port.close(),

    async read(into, call) {
      try {
        const data = await port.read(into.length, call);
        into.set(data);
        return { count: data.length, end: false };
      } catch (thrown) {
        throw isLineError(thrown) ? thrown.with({ symbol: visaErrorFor(thrown.code).symbol }) : thrown;
      }
    },

    async recover(call, quiet) {
      const silence = Math.max(quiet, wireTime(settings, FEWEST_QUIET_BYTES));
      try {
        for (let heard = true; heard;) {
          port.discardInput();
          heard = await Call.run(silence, (wait) => port.read(1, wait), call).then(() => true, (thrown) => {
            if (isLineError(thrown)) return true;
            if (isIoError(thrown, "VI_ERROR_TMO") && call.reason === undefined) return false;
            throw thrown;
          });
        }
      } catch (thrown) {
        const error = toIoError(thrown);
        if (error.symbol !== "VI_ERROR_TMO") throw error;
        throw error.with({ detail: `${error.detail} while waiting for the line to go quiet` });
      }
    },

    async getAttribute(id, call) {
      if (id in SETTINGS) return SETTINGS[id].get(settings);
      if (id === AVAIL_NUM) return await port.available(call);
      const line = OUTPUTS[id] ?? INPUTS[id];
      if (line === undefined) return undefined;
      return stateOf(line === "break" ? breaking : (await port.getLines(call))[line]);
    },

    async setAttribute(id, value, call) {
      if (id in OUTPUTS) await setLine(OUTPUTS[id], value, call);
      else if (id in SETTINGS) {
        const changed = { ...settings, ...SETTINGS[id].set(Number(value)) };
        await port.configure(changed, call);
        settings = changed;
      } else return false;
      return true;
    },
  };
}
