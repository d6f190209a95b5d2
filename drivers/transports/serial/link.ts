import { errorBySymbol, visaErrorFor } from "../../../wasm/errors.ts";
import { type IoError, isIoError, toIoError } from "../../platform/errors/io_error.ts";
import type { LinkOptions } from "../../platform/seams/backend.ts";
import { Call } from "../../platform/seams/call.ts";
import type { AttributeValue, Link } from "../../platform/seams/link.ts";
import {
  DEFAULT_PORT_SETTINGS,
  type OutputLine,
  PARITIES,
  type Port,
  type PortSettings,
} from "../../platform/seams/port.ts";
import { ATTRIBUTE } from "../common/attribute_ids.ts";
import { FragmentGuard } from "./fragment_guard.ts";
import { FLOW_CONTROLS, handshakesOf, wireTime } from "./line_settings.ts";

interface SettingAttribute {
  get(settings: PortSettings): number;
  set(value: number): Partial<PortSettings>;
}

function plain(key: "baudRate" | "dataBits" | "xonCharacter" | "xoffCharacter" | "replaceCharacter"): SettingAttribute {
  return { get: (settings) => settings[key] ?? 0, set: (value) => ({ [key]: value }) };
}

const SETTINGS: Readonly<Record<number, SettingAttribute>> = {
  [ATTRIBUTE.ASRL_BAUD]: plain("baudRate"),
  [ATTRIBUTE.ASRL_DATA_BITS]: plain("dataBits"),
  [ATTRIBUTE.ASRL_PARITY]: {
    get: ({ parity }) => PARITIES.indexOf(parity),
    set: (value) => ({ parity: PARITIES[value] }),
  },
  [ATTRIBUTE.ASRL_STOP_BITS]: {
    get: ({ stopBits }) => stopBits * 10,
    set: (value) => ({ stopBits: value / 10 as 1 | 1.5 | 2 }),
  },
  [ATTRIBUTE.ASRL_FLOW_CNTRL]: {
    get: (settings) =>
      FLOW_CONTROLS.reduce((bits, { bit, handshakes }) => bits | (settings[handshakes[0]] ? bit : 0), 0),
    set: handshakesOf,
  },
  [ATTRIBUTE.ASRL_REPLACE_CHAR]: plain("replaceCharacter"),
  [ATTRIBUTE.ASRL_XON_CHAR]: plain("xonCharacter"),
  [ATTRIBUTE.ASRL_XOFF_CHAR]: plain("xoffCharacter"),
};
const OUTPUTS: Readonly<Record<number, OutputLine>> = {
  [ATTRIBUTE.ASRL_DTR_STATE]: "dtr",
  [ATTRIBUTE.ASRL_RTS_STATE]: "rts",
  [ATTRIBUTE.ASRL_BREAK_STATE]: "break",
};
const INPUTS: Readonly<Record<number, "cts" | "dcd" | "dsr" | "ri">> = {
  [ATTRIBUTE.ASRL_CTS_STATE]: "cts",
  [ATTRIBUTE.ASRL_DCD_STATE]: "dcd",
  [ATTRIBUTE.ASRL_DSR_STATE]: "dsr",
  [ATTRIBUTE.ASRL_RI_STATE]: "ri",
};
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
    close: () => port.close(),

    async takeInput(call) {
      for (let count: number; (count = await port.available(call)) > 0;) {
        const data = await port.read(count, call).catch((thrown) =>
          isLineError(thrown) ? undefined : Promise.reject(thrown)
        );
        if (data !== undefined) return data;
      }
      // A line error with no byte after it is old too.
      port.discardInput();
      return new Uint8Array(0);
    },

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
      if (id === ATTRIBUTE.ASRL_AVAIL_NUM) return await port.available(call);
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
