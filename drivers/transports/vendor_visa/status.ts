import { errorBySymbol, errorsByCode, type ErrorSymbol } from "../../../wasm/errors.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import { readCString, runOffLoop } from "../../platform/runtime/ffi.ts";
import type { Call } from "../../platform/seams/call.ts";
import { TEXT_SIZE } from "./constants.ts";
import type { Visa } from "./library.ts";

export function isStatus(status: number, ...symbols: ErrorSymbol[]): boolean {
  return symbols.some((symbol) => errorBySymbol(symbol).code === status);
}

/** Whether the library stopped waiting, by its own clock or because it was told to. */
export const isInterruption = (status: number): boolean => isStatus(status, "VI_ERROR_TMO", "VI_ERROR_ABORT");

/** The error for a negative status from the function `name`. A vendor's own code keeps its number and its words. */
export async function errorFor(visa: Visa, object: number, name: string, status: number, call: Call): Promise<IoError> {
  if (isInterruption(status) && call.reason !== undefined) return call.reason;
  if (isStatus(status, "VI_ERROR_TMO")) return new IoError("VI_ERROR_TMO", `timed out in the VISA library's ${name}`);
  const prefix = `the VISA library's ${name} failed`;
  const known = errorsByCode(status).find(({ family }) => family === "visa");
  if (known !== undefined) return new IoError(known.symbol, `${prefix}. ${known.description} ${known.advice}`.trim());

  const text = new Uint8Array(TEXT_SIZE);
  const steps = visa.viStatusDesc === undefined ? [] : [visa.viStatusDesc.step(object, status, text)];
  await call.race(runOffLoop(steps, call)).catch(() => {});
  const detail = `${prefix} with 0x${(status >>> 0).toString(16).toUpperCase()}. ${readCString(text)}`.trim();
  return new IoError("VI_ERROR_SYSTEM_ERROR", detail, { code: status });
}
