import { errorBySymbol, type ErrorSymbol } from "../../../wasm/errors.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import type { OutputLine, PortSettings } from "../../platform/seams/port.ts";
import type { LineError } from "./uart.ts";

const LINE_ERRORS: Readonly<Record<LineError, readonly [ErrorSymbol, string]>> = {
  parity: ["EPAR", "a byte arrived with a parity error"],
  framing: ["EFRM", "a byte arrived with a framing error"],
  break: ["EFRM", "a break arrived: the other side held the line low, was switched off, or runs at a lower speed"],
  overrun: ["EORN", "input was lost in an overrun of the port's hardware"],
  overflow: ["EOFL", "input was lost because the receive buffer overflowed"],
};

export function lineError(kind: LineError): IoError {
  const [symbol, what] = LINE_ERRORS[kind];
  const advice = errorBySymbol(symbol).advice.replace(/^./, (first) => first.toLowerCase()).replace(/\.$/, "");
  return new IoError(symbol, kind === "break" ? what : `${what}; ${advice}`);
}

export function portLost(name: string, cause: string): IoError {
  return new IoError("VI_ERROR_CONN_LOST", `${name} is gone (${cause}); plug it back in and open it again`);
}

export function portClosed(name: string): IoError {
  return new IoError("VI_ERROR_CONN_LOST", `${name} has been closed`);
}

export function portMissing(name: string): IoError {
  const detail = `there is no serial port ${name}; check that it is plugged in, and see \`benchwire list\``;
  return new IoError("VI_ERROR_RSRC_NFOUND", detail);
}

/** Its `cause` has the port's name, by which a caller can tell that it holds the port itself under another. */
export function portBusy(name: string): IoError {
  const detail = `${name} is busy; close it in the program, or the other session, that has it open`;
  return new IoError("VI_ERROR_RSRC_BUSY", detail, { cause: { port: name } });
}

export function noSuchLine(name: string, line: OutputLine): IoError {
  const what = line === "break" ? "cannot send a break" : `has no ${line.toUpperCase()} line`;
  return new IoError("VI_ERROR_NSUP_OPER", `${name} ${what}`);
}

export type SettingName = keyof PortSettings;

export function refused(name: string, wanted: PortSettings, settings: readonly SettingName[], why: string): IoError {
  const named = settings.map((key) => wanted[key] === true ? key : `${key} ${wanted[key]}`).join(", ");
  return new IoError("VI_ERROR_NSUP_ATTR_STATE", `${name} cannot do ${named || "these settings"}: ${why}`);
}

/** A receiver copes with a clock that is off by about this much. */
const BAUD_TOLERANCE = 0.03;

/** The settings that a driver holds otherwise than was asked. Many change what they cannot do, and report success. */
export function differences(wanted: PortSettings, actual: Partial<PortSettings>): SettingName[] {
  return (Object.keys(actual) as SettingName[]).filter((key) =>
    key === "baudRate" ? Math.abs(actual.baudRate! / wanted.baudRate - 1) > BAUD_TOLERANCE : actual[key] !== wanted[key]
  );
}
