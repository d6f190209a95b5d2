import { type ErrorInfo, errorsByCode, findErrorBySymbol } from "../../../wasm/errors.ts";
import { Cause, Exit } from "../../platform/deps/effect.ts";
import { IoError, toIoError } from "../../platform/errors/io_error.ts";
import { INIT_FAILURE } from "../../platform/errors/serial_init_failure.ts";
import { windowsSerialConditions } from "../../platform/errors/windows_serial_codes.ts";

/** One meaning of a code. */
export interface Meaning extends Omit<ErrorInfo, "symbol"> {
  /** Its name, such as `VI_ERROR_TMO`. */
  readonly symbol: string;
}

/** The manual's error cluster. */
export interface ErrorCluster {
  /** True if there was an error. */
  readonly status: boolean;
  /** The error's number, or 0. */
  readonly code: number;
  /** The operation that failed, or an empty string. */
  readonly source: string;
}

/**
 * What a code means, given as a number, in decimal or hex text, or as a symbol. An unknown code has no meanings, and a
 * Windows-style serial code has one for each of its bits.
 * @example
 * ```ts
 * import { explain } from "benchwire";
 *
 * console.log(explain(-1073807339)[0].symbol);
 * ```
 */
export function explain(code: number | string): Meaning[] {
  if (typeof code === "number") return meaningsOf(code);
  const text = code.trim().replace("−", "-");
  if (/^[+-]?\d+$/.test(text)) return meaningsOf(Number(text));
  const hex = /^(?:0x([0-9a-f]+)|([0-9a-f]+)h|([3b]fff[0-9a-f]{4}))$/i.exec(text);
  if (hex !== null) return meaningsOf(parseInt(hex[1] ?? hex[2] ?? hex[3], 16));
  const named = findErrorBySymbol(text.toUpperCase());
  return named === undefined ? [] : [named];
}

function meaningsOf(code: number): Meaning[] {
  if (code === INIT_FAILURE.code) return [INIT_FAILURE];
  const conditions = windowsSerialConditions(code);
  // One entry stands for all of the drivers' own codes.
  if (conditions === undefined) {
    return errorsByCode(code).map((each) => each.family === "driver" ? { ...each, code } : each);
  }
  return conditions.map(({ bit, symbol, description }) => ({
    code: bit,
    symbol,
    description,
    family: "serial",
    advice: "",
  }));
}

/** VISA Status Description: a code or an error, in words. */
export function statusDescription(status: number | string | IoError): string {
  const meanings = explain(status instanceof IoError ? status.symbol : status);
  if (meanings.length === 0) return `${status} is not a known status code.`;
  // To the traditional GPIB functions 0 is EDVR, but only beside their error bit.
  const success = meanings.filter(({ symbol }) => symbol === "VI_SUCCESS");
  return (success.length > 0 ? success : meanings).map(({ symbol, description }) => `${symbol}: ${description}`).join(
    " ",
  );
}

/** The manual's error cluster for any outcome: an Exit, a Result, a settled promise, an error, or a plain value. */
export function errorCluster(outcome: unknown): ErrorCluster {
  const failure = failureIn(outcome);
  if (failure === undefined) return { status: false, code: 0, source: "" };
  const { code, source } = toIoError(failure);
  return { status: true, code, source };
}

function failureIn(outcome: unknown): unknown {
  if (outcome instanceof Error) return outcome;
  if (Exit.isExit(outcome)) {
    if (Exit.isSuccess(outcome)) return undefined;
    return Cause.hasInterruptsOnly(outcome.cause) ? new IoError("VI_ERROR_ABORT", "") : Cause.squash(outcome.cause);
  }
  const { _tag, failure, status, reason } = Object(outcome);
  return _tag === "Failure" ? failure : (status === "rejected" ? reason : undefined);
}
