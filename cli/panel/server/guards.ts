import { Buffer } from "node:buffer";
import { timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { checkShape, type IoError } from "../../../mod.ts";
import type { Order } from "../protocol.ts";

/** Room for the longest arbitrary waveform of any driver. */
export const MAX_BODY_BYTES: number = 2 * 2 ** 20;

/** A request that is turned away, with its HTTP status. */
export class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/** Sent with every response: the page runs only its own script, and no other site can frame it or read from it. */
export const SAFETY_HEADERS: Readonly<Record<string, string>> = {
  "content-security-policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; " +
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " +
    "require-trusted-types-for 'script'",
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "same-origin",
  "x-content-type-options": "nosniff",
  "cache-control": "no-store",
};

function isToken(given: string, token: string): boolean {
  const [a, b] = [Buffer.from(given), Buffer.from(token)];
  return a.length === b.length && timingSafeEqual(a, b);
}

/** Checks Host, Origin and the token. Gives the rest of the path after the token. */
export function admit({ headers, method, url = "" }: IncomingMessage, port: number, token: string): string {
  // Any other name could be another site's, made to resolve to this computer.
  const hosts = ["127.0.0.1", "localhost"].map((name) => new URL(`http://${name}:${port}`).host);
  const host = headers.host?.toLowerCase() ?? "";
  if (!hosts.includes(host)) throw new Refusal(403, `The Host must be ${hosts.join(" or ")}.`);
  // Browsers leave Origin out of a GET from the same origin.
  if (headers.origin === undefined ? method !== "GET" : headers.origin !== `http://${host}`) {
    throw new Refusal(403, "The Origin must be the panel's own.");
  }
  const [, given = "", rest = ""] = /^\/([^/?]*)([^?]*)/.exec(url) ?? [];
  if (!isToken(given, token)) {
    throw new Refusal(403, "The token is missing or old. Open the whole address that `benchwire panel` printed.");
  }
  return rest;
}

function readBody(request: IncomingMessage): Promise<string> {
  const tooLarge = new Refusal(413, `A request may be at most ${MAX_BODY_BYTES} bytes.`);
  return new Promise((resolve, reject) => {
    if (Number(request.headers["content-length"]) > MAX_BODY_BYTES) return reject(tooLarge);
    const chunks: Buffer[] = [];
    let size = 0;
    request.on("data", (chunk: Buffer) => {
      size += chunk.length;
      if (size > MAX_BODY_BYTES) reject(tooLarge);
      else chunks.push(chunk);
    });
    request.on("end", () => resolve(Buffer.concat(chunks).toString()));
    request.on("error", reject);
  });
}

const ORDER = { page: "string", id: "count", action: "string", given: "object", poll: "boolean?" } as const;

/** The order in a request's body. Each action checks what it is given. */
export async function readOrder(request: IncomingMessage): Promise<Order> {
  if (request.headers["content-type"] !== "application/json") throw new Refusal(415, "An order is application/json.");
  const body = await readBody(request);
  try {
    return checkShape(JSON.parse(body), ORDER, "order");
  } catch (error) {
    const problem = error instanceof SyntaxError ? "order is not JSON" : (error as IoError).detail;
    throw new Refusal(400, `The ${problem}.`);
  }
}
