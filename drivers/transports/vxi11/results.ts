import { IoError } from "../../platform/errors/io_error.ts";
import type { Reply } from "./wire/replies.ts";
import { ERROR, ERROR_MEANINGS, type Procedure, PROCEDURES } from "./wire/vxi11.ts";

/** A VXI-11 error number, by its name in the standard. */
export function deviceError(procedure: Procedure, code: number): IoError {
  const [name, symbol, advice] = ERROR_MEANINGS[code] ?? ["unknown to the standard", "VI_ERROR_IO"];
  return new IoError(symbol, `${procedure} failed with VXI-11 error ${code} (${name})${advice ? `; ${advice}` : ""}`);
}

/** Why a call failed, if it did. A reply that has an error may leave out the rest of its results. */
export function failureOf(procedure: Procedure, { state, words }: Reply): IoError | undefined {
  if (state !== "SUCCESS") {
    const absent = state === "PROG_UNAVAIL" || state === "PROG_MISMATCH";
    const symbol = absent ? "VI_ERROR_RSRC_NFOUND" : state === "PROC_UNAVAIL" ? "VI_ERROR_NSUP_OPER" : "VI_ERROR_IO";
    const advice = absent ? "; that port has no VXI-11 server" : "";
    return new IoError(symbol, `${procedure} was refused with the RPC error ${state}${advice}`);
  }
  if (words.length > 0 && words[0] !== ERROR.none) return deviceError(procedure, words[0]);
  if (words.length >= PROCEDURES[procedure].results) return undefined;
  return new IoError("VI_ERROR_IO", `the reply to ${procedure} is cut off`);
}
