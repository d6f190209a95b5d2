// Reads and writes the fields of a resource name, for the transports' descriptions.
import { quoted } from "../errors/quoted.ts";

/** Why a text is no resource name. `parseName` adds the text and the form that was expected. */
export class Mismatch extends Error {}

export const optional = (separator: string, value: number | undefined): string =>
  value === undefined ? "" : `${separator}${value}`;

/** Whether the last field is this resource class, such as SOCKET. */
export const endsIn = (fields: readonly string[], resourceClass: string): boolean =>
  fields.at(-1)?.toUpperCase() === resourceClass;

export function expectFields(fields: string[], fewest: number, most: number): void {
  if (fields.length < fewest) throw new Mismatch("a part is missing");
  if (fields.length > most) throw new Mismatch(`${quoted(fields[most])} does not belong there`);
}

export function integer(text: string, what: string, highest: number, allowHex = false, lowest = 0): number {
  const value = /^\d+$/.test(text) || (allowHex && /^0x[0-9a-f]+$/i.test(text)) ? Number(text) : NaN;
  if (value >= lowest && value <= highest) return value;
  throw new Mismatch(`the ${what} must be a number from ${lowest} to ${highest}, not ${quoted(text)}`);
}

export function board(head: string): number {
  return head === "" ? 0 : integer(head, "board", 0xffff);
}

export function tcpPort(text: string): number {
  return integer(text, "port", 0xffff, false, 1);
}

export function splitPort(text: string): [string, number | undefined] {
  const comma = text.indexOf(",");
  return comma < 0 ? [text, undefined] : [text.slice(0, comma), tcpPort(text.slice(comma + 1))];
}

export function hostName(text: string): string {
  const ipv6 = /^\[([0-9a-f:.]+)(%[\w.-]+)?\]$/i.exec(text);
  if (ipv6?.[1].includes(":")) return ipv6[1].toLowerCase() + (ipv6[2] ?? "");
  if (/^[\p{L}\p{N}_.-]+$/u.test(text)) return text.toLowerCase();
  throw new Mismatch(`${quoted(text)} is not a host name or address (an IPv6 address goes in brackets)`);
}

/** Reads `[board]::host::port::SOCKET`. */
export function socketAddress(head: string, fields: string[]): { board: number; host: string; port: number } {
  expectFields(fields, 3, 3);
  return { board: board(head), host: hostName(fields[0]), port: tcpPort(fields[1]) };
}

/** Reads `host[,port][::device]`. */
export function lanDevice(fields: string[]): { host: string; port: number | undefined; device: string } {
  expectFields(fields, 1, 2);
  const [address, device = "inst0"] = fields;
  if (/^\d+$/.test(device)) throw new Mismatch("a name with a port number ends in ::SOCKET");
  if (endsIn([device], "SERVANT")) throw new Mismatch("SERVANT is the instrument's side; use `benchwire serve`");
  if (!/^[!-~]+$/.test(device)) throw new Mismatch(`${quoted(device)} is not a device name`);
  const [host, port] = splitPort(address);
  return { host: hostName(host), port, device };
}

/** A LAN resource's identity for locks, in which the board number and the letter case do not count. */
export const lanIdentity = ({ canonical }: { canonical: string }): string =>
  canonical.replace(/^([A-Z]+)\d+/, "$1").replace("::localhost", "::127.0.0.1").toUpperCase();
