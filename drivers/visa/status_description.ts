import { type ErrorInfo, errorsByCode, findErrorBySymbol } from "../../wasm/errors.ts";
import { Cause, Exit } from "../deps/effect.ts";
import { IoError, toIoError } from "../errors/io_error.ts";

/** The manual's error cluster. */
export interface ErrorCluster {
  /** True if there was an error. */
  readonly status: boolean;
  readonly code: number;
  readonly source: string;
}

/** What a code means, given as a number, in decimal or hex text, or as a symbol. Most codes have one meaning. */
export function explain(code: number | string): ErrorInfo[] {
  if (typeof code === "number") return errorsByCode(code);
  const text = code.trim().replace("−", "-");
  if (/^[+-]?\d+$/.test(text)) return errorsByCode(Number(text));
  const hex = /^(?:0x([0-9a-f]+)|([0-9a-f]+)h|([3b]fff[0-9a-f]{4}))$/i.exec(text);
  if (hex !== null) return errorsByCode(parseInt(hex[1] ?? hex[2] ?? hex[3], 16));
  const named = findErrorBySymbol(text.toUpperCase());
  return named === undefined ? [] : [named];
}

/** VISA Status Description: a code or an error, in words. */
export function statusDescription(status: number | string | IoError): string {
  const [info] = explain(status instanceof IoError ? status.symbol : status);
  return info === undefined ? `${status} is not a known status code.` : `${info.symbol}: ${info.description}`;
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
