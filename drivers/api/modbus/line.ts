import { toIoError } from "../../platform/errors/io_error.ts";
import { concat } from "../../platform/seams/bytes.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Link } from "../../platform/seams/link.ts";
import { hex, type Request } from "./pdu.ts";

/** Carries one request at a time. It uses the session's link directly, so nothing made for text takes part. */
export interface Line {
  /** Sends the request once, and gives its reply or exception. */
  exchange(unit: number, request: Request, call: Call): Promise<Uint8Array>;
}

const CHUNK = 512;

/** Waits for more input, and gives it joined to what there was. */
export async function readMore(link: Link, input: Uint8Array, call: Call): Promise<Uint8Array> {
  const into = new Uint8Array(CHUNK);
  try {
    call.check();
    return concat([input, into.subarray(0, (await link.read(into, call)).count)]);
  } catch (thrown) {
    throw withDetail(thrown, input.length === 0 ? "" : `, with only ${hex(input)} of a reply`);
  }
}

export function withDetail(thrown: unknown, more: string): Error {
  const error = toIoError(thrown);
  return error.with({ detail: error.detail + more });
}

/** For a request that went out and got no valid reply. */
export function unconfirmed(thrown: unknown, unit: number, { isWrite }: Request): Error {
  return withDetail(thrown, ` (unit ${unit})${isWrite ? ". The write may have run; it is not sent again" : ""}`);
}
