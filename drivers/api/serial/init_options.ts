import { badArgument, checkedChoice } from "../../platform/errors/arguments.ts";
import type { CallOptions } from "../../platform/seams/operation.ts";
import { DEFAULT_PORT_SETTINGS, type Handshakes, type Parity, type PortSettings } from "../../platform/seams/port.ts";
import { checkedSettings, FLOW_CONTROLS, HANDSHAKES, handshakesOf } from "../../transports/serial/line_settings.ts";

const FLOW_WORDS = ["none", "xonXoff", "rtsCts", "dtrDsr", "xonXoff+rtsCts", "xonXoff+dtrDsr"] as const;

/** A kind of flow control for both directions, or each handshake by itself. */
export type FlowControl = typeof FLOW_WORDS[number] | Partial<Handshakes>;

/** The two lines that a port drives. True is asserted. */
export interface OutputLines {
  /** Data Terminal Ready. */
  readonly dtr?: boolean;
  /** Request To Send. */
  readonly rts?: boolean;
}

/** What is left out gets its default, whatever the port had before. */
export interface InitOptions extends CallOptions, OutputLines {
  /** 9600 unless given. It need not be a standard rate. */
  readonly baudRate?: number;
  /** 5 to 8; 8 unless given. */
  readonly dataBits?: number;
  /** The number itself, and not LabVIEW's code for it. 1 unless given. */
  readonly stopBits?: 1 | 1.5 | 2;
  /** "none" unless given. */
  readonly parity?: Parity;
  /** "none" unless given. */
  readonly flowControl?: FlowControl;
  /** 0x11 unless given. */
  readonly xonCharacter?: number;
  /** 0x13 unless given. */
  readonly xoffCharacter?: number;
  /** With it, a byte with a parity error is replaced by this one, and the read does not fail. */
  readonly replaceCharacter?: number;
  /** How many received bytes are kept: 1 MiB unless given, and never under 1 KiB. */
  readonly bufferSize?: number;
}

const SETTINGS = Object.keys(DEFAULT_PORT_SETTINGS).filter((key) => !HANDSHAKES.includes(key as keyof Handshakes));

/** The options that were given a value. A misspelt one is an error, since its default would pass unnoticed. */
function given<Options extends object>(what: string, options: Options, known: readonly string[]): Partial<Options> {
  if (typeof options !== "object" || options === null) throw badArgument(what, "an object", options);
  for (const key of Object.keys(options)) checkedChoice(`a name in ${what}`, key, known);
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as Partial<Options>;
}

function handshakesFor(flow: FlowControl): Partial<Handshakes> {
  if (typeof flow === "object") return given("flowControl", flow, HANDSHAKES);
  const words = checkedChoice("flowControl", flow, FLOW_WORDS).split("+");
  return handshakesOf(FLOW_CONTROLS.reduce((bits, { name, bit }) => words.includes(name) ? bits | bit : bits, 0));
}

export function checkedLines(lines: OutputLines): ["dtr" | "rts", boolean][] {
  return Object.entries(given("the lines", lines, ["dtr", "rts"])).map(([line, asserted]) => {
    if (typeof asserted !== "boolean") throw badArgument(line, "true or false", asserted);
    return [line as "dtr" | "rts", asserted];
  });
}

export function settingsFor(options: InitOptions): PortSettings {
  const known = [...SETTINGS, "flowControl", "dtr", "rts", "timeout"];
  const chosen = given("the options", options, known);
  const { flowControl = "none", dtr, rts, timeout: _timeout, ...rest } = chosen;
  const settings = checkedSettings({ ...DEFAULT_PORT_SETTINGS, ...rest, ...handshakesFor(flowControl) });
  for (const [line, asserted] of checkedLines({ dtr, rts })) {
    if (line === "dtr" ? settings.inputDtr : settings.inputRts) {
      throw badArgument(line, "left out when flow control drives it", asserted);
    }
  }
  return settings;
}
