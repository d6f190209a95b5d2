import { errorForSystem } from "../../../wasm/errors.ts";
import { IoError } from "../errors/io_error.ts";
import { errnoName, messageOf, missingPermission } from "./system_error.ts";
import type { Endpoint } from "./tcp_types.ts";

const UNKNOWN_HOST = "the name is unknown; check it, or use the IP address";
const NO_ROUTE = "it is unreachable; check its power, its cable and the address";

const REASONS: Readonly<Record<string, string>> = {
  ECONNREFUSED: "the connection was refused; check the port number, and that no other program is connected",
  ECONNRESET: "it hung up at once; check that no other program is connected",
  ENOTFOUND: UNKNOWN_HOST,
  EAI_AGAIN: UNKNOWN_HOST,
  EHOSTDOWN: NO_ROUTE,
  EHOSTUNREACH: NO_ROUTE,
  ENETDOWN: NO_ROUTE,
  ENETUNREACH: NO_ROUTE,
  ETIMEDOUT: "it did not answer; check its power, its cable and the address",
  EADDRINUSE: "the port is in use; choose another, or stop the program that has it",
  EADDRNOTAVAIL: "this computer has no such address",
  EACCES: "the system forbids it; a port below 1024 may need an administrator",
  EMFILE: "this program has too many files and connections open",
};

/** An IPv6 address in brackets, and any other host as it is. */
export function bracketed(host: string): string {
  return host.includes(":") ? `[${host}]` : host;
}

/** `host:port`, with an IPv6 address in brackets. */
export function formatEndpoint({ host, port }: Endpoint): string {
  return `${bracketed(host)}:${port}`;
}

/** Why a socket could not "connect to", "listen on" or "send to" an endpoint. */
export function netError(thrown: unknown, verb: string, endpoint: Endpoint): IoError {
  if (thrown instanceof IoError) return thrown;
  const action = `${verb} ${formatEndpoint(endpoint)}`;
  const name = errnoName(thrown) ?? "";
  const reason = REASONS[name] ?? messageOf(thrown);
  return missingPermission(thrown, action, `--allow-net=${bracketed(endpoint.host)}`) ??
    new IoError(errorForSystem(name).symbol, `cannot ${action}: ${reason}`, { cause: thrown });
}

export function connectionLost(thrown: unknown, remote: Endpoint): IoError {
  const cause = errnoName(thrown) ?? messageOf(thrown);
  const detail = `the connection to ${formatEndpoint(remote)} was lost (${cause}); check the power and the cable`;
  return new IoError("VI_ERROR_CONN_LOST", detail, { cause: thrown });
}

export function connectionClosed(remote: Endpoint): IoError {
  return new IoError("VI_ERROR_CONN_LOST", `the connection to ${formatEndpoint(remote)} has been closed`);
}
