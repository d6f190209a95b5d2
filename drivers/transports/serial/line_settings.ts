import { badArgument, checkedChoice, checkedInteger } from "../../platform/errors/arguments.ts";
import { type Handshakes, PARITIES, type PortSettings } from "../../platform/seams/port.ts";

/** Each kind of flow control, with its bit in VISA's number and its two directions. */
export const FLOW_CONTROLS = [
  { name: "xonXoff", bit: 1, handshakes: ["inputXonXoff", "outputXonXoff"] },
  { name: "rtsCts", bit: 2, handshakes: ["inputRts", "outputCts"] },
  { name: "dtrDsr", bit: 4, handshakes: ["inputDtr", "outputDsr"] },
] as const;

export const HANDSHAKES: readonly (keyof Handshakes)[] = FLOW_CONTROLS.flatMap(({ handshakes }) => handshakes);

const SMALLEST_BUFFER = 1024;
const LARGEST_BUFFER = 2 ** 30;

export function handshakesOf(bits: number): Handshakes {
  const entries = FLOW_CONTROLS.flatMap(({ bit, handshakes }) => handshakes.map((key) => [key, (bits & bit) !== 0]));
  return Object.fromEntries(entries);
}

/** The settings with the buffer's floor applied, or VI_ERROR_INV_PARAMETER for the first that is out of range. */
export function checkedSettings(settings: PortSettings): PortSettings {
  checkedInteger("baudRate", settings.baudRate, 1, 0xffff_ffff);
  checkedInteger("dataBits", settings.dataBits, 5, 8);
  if (![1, 1.5, 2].includes(settings.stopBits)) throw badArgument("stopBits", "1, 1.5 or 2", settings.stopBits);
  checkedChoice("parity", settings.parity, PARITIES);
  for (const key of HANDSHAKES) {
    if (typeof settings[key] !== "boolean") throw badArgument(key, "true or false", settings[key]);
  }
  checkedInteger("xonCharacter", settings.xonCharacter, 0, 255);
  checkedInteger("xoffCharacter", settings.xoffCharacter, 0, 255);
  if (usesXonXoff(settings) && settings.xonCharacter === settings.xoffCharacter) {
    throw badArgument("xoffCharacter", "different from xonCharacter", settings.xoffCharacter);
  }
  if (settings.replaceCharacter !== null) checkedInteger("replaceCharacter", settings.replaceCharacter, 0, 255);
  checkedInteger("bufferSize", settings.bufferSize, 0, LARGEST_BUFFER);
  return { ...settings, bufferSize: Math.max(settings.bufferSize, SMALLEST_BUFFER) };
}

export function usesXonXoff(settings: Handshakes): boolean {
  return settings.inputXonXoff || settings.outputXonXoff;
}

/** The milliseconds that `count` bytes take on the wire. */
export function wireTime({ baudRate, dataBits, parity, stopBits }: PortSettings, count: number): number {
  return count * (1 + dataBits + (parity === "none" ? 0 : 1) + stopBits) * 1000 / baudRate;
}
