import type { Parity, PortSettings } from "../../../platform/seams/port.ts";
import { refused } from "../errors.ts";
import { usesXonXoff } from "../line_settings.ts";
import type { Constants, Dialect } from "./dialect.ts";

function sizeFlags(k: Constants): number[] {
  return [k.CS5, k.CS6, k.CS7, k.CS8];
}

function parityFlags({ PARENB, PARODD, CMSPAR }: Constants): Record<Parity, number> {
  return { none: 0, odd: PARENB | PARODD, even: PARENB, mark: PARENB | PARODD | CMSPAR, space: PARENB | CMSPAR };
}

/** Throws for a setting that this system has no way to ask for. */
export function checkLimits({ limits, constants }: Dialect, name: string, settings: PortSettings): void {
  for (const [keys, applies, why] of limits) {
    if (applies(settings)) throw refused(name, settings, keys.filter((key) => settings[key] !== false), why);
  }
  for (const key of ["xonCharacter", "xoffCharacter"] as const) {
    if (usesXonXoff(settings) && settings[key] === constants._POSIX_VDISABLE) {
      throw refused(name, settings, [key], "to this system, that value means no character at all");
    }
  }
}

export const marksErrors = (dialect: Dialect, { parity }: PortSettings): boolean =>
  dialect.marksWithoutParity || parity !== "none";

/** A raw-mode termios structure with `settings`, in which line errors are marked in the input if they can be. */
export function encodeTermios(dialect: Dialect, settings: PortSettings, before: Uint8Array): Uint8Array {
  const { constants: k, layout } = dialect;
  const termios = before.slice();
  const fields = new DataView(termios.buffer);
  const set = (offset: number, value: number): void => fields.setUint32(offset, value, true);
  const flag = (on: boolean, bits: number): number => on ? bits : 0;

  // Linux marks framing errors only under INPCK, so it is on even with no parity.
  const marks = flag(marksErrors(dialect, settings), k.INPCK | k.PARMRK);
  set(layout.iflag, marks | flag(settings.outputXonXoff, k.IXON) | flag(settings.inputXonXoff, k.IXOFF));
  set(layout.oflag, 0);
  set(layout.lflag, 0);
  // HUPCL stays as it was: turning it off is how users keep a board from resetting each time the port is opened.
  const kept = fields.getUint32(layout.cflag, true) & k.HUPCL;
  const format = sizeFlags(k)[settings.dataBits - 5] | parityFlags(k)[settings.parity] |
    flag(settings.stopBits > 1, k.CSTOPB);
  const flow = flag(settings.outputCts, k.CCTS_OFLOW) | flag(settings.inputRts, k.CRTS_IFLOW);
  set(layout.cflag, kept | k.CREAD | k.CLOCAL | format | flow | dialect.speedFlags(settings.baudRate));
  set(layout.ispeed, settings.baudRate);
  set(layout.ospeed, settings.baudRate);

  const characters = termios.subarray(layout.cc);
  // With a minimum of 1, an empty read gives EAGAIN, and 0 bytes can only mean that the device is gone.
  characters[k.VMIN] = 1;
  characters[k.VTIME] = 0;
  characters[k.VSTART] = settings.xonCharacter;
  characters[k.VSTOP] = settings.xoffCharacter;
  return termios;
}

/** The settings that a driver may have changed. */
export function decodeTermios(dialect: Dialect, termios: Uint8Array): Partial<PortSettings> {
  const { constants: k, layout } = dialect;
  const fields = new DataView(termios.buffer, termios.byteOffset);
  const cflag = fields.getUint32(layout.cflag, true);
  const dataBits = 5 + sizeFlags(k).indexOf(cflag & k.CS8);
  const parityBits = cflag & k.PARENB ? cflag & (k.PARENB | k.PARODD | k.CMSPAR) : 0;
  return {
    baudRate: fields.getUint32(layout.ospeed, true),
    dataBits,
    parity: Object.entries(parityFlags(k)).find(([, bits]) => bits === parityBits)![0] as Parity,
    stopBits: (cflag & k.CSTOPB) === 0 ? 1 : dataBits === 5 && dialect.halfStopBit ? 1.5 : 2,
    inputRts: (cflag & k.CRTS_IFLOW) !== 0,
    outputCts: (cflag & k.CCTS_OFLOW) !== 0,
  };
}
