import { IoError } from "../errors/io_error.ts";
import { quoted } from "../errors/quoted.ts";
import type { ResourceName } from "../seams/resource_name.ts";
import { formatName, HISLIP_PORT, type NameParts } from "./format.ts";

const LONGEST_NAME = 1024;

/** One interface's grammar. `read` gets what follows the keyword, split at `::`, without a closing INSTR. */
interface Grammar {
  readonly keyword: string;
  readonly form: string;
  read(head: string, fields: string[]): NameParts;
}

class Mismatch extends Error {}

// Longer keywords come first: GPIB-VXI begins with GPIB.
const GRAMMARS: readonly Grammar[] = [
  {
    keyword: "GPIB-VXI",
    form: "GPIB-VXI[board][::primary address]::logical address[::INSTR]",
    read(head, fields) {
      expectFields(fields, 1, 2);
      const primary = fields.length === 2 ? integer(fields[0], "primary address", 30) : 1;
      const logicalAddress = integer(fields[fields.length - 1], "logical address", 255);
      return { kind: "gpibVxi", board: board(head), primary, logicalAddress };
    },
  },
  {
    keyword: "GPIB",
    form: "GPIB[board]::primary address[::secondary address][::INSTR]",
    read(head, fields) {
      expectFields(fields, 1, 2);
      const secondary = fields.length === 2 ? integer(fields[1], "secondary address", 30) : undefined;
      return { kind: "gpib", board: board(head), primary: integer(fields[0], "primary address", 30), secondary };
    },
  },
  {
    keyword: "VXI",
    form: "VXI[board]::logical address[::INSTR]",
    read(head, fields) {
      expectFields(fields, 1, 1);
      return { kind: "vxi", board: board(head), logicalAddress: integer(fields[0], "logical address", 255) };
    },
  },
  {
    keyword: "ASRL",
    form: "ASRL[port number or device path][::INSTR]",
    read(head, fields) {
      expectFields(fields, 0, 0);
      return serial(head);
    },
  },
  {
    keyword: "TCPIP",
    form: "TCPIP[board]::host::port::SOCKET, TCPIP[board]::host[,port][::device][::INSTR] or " +
      "TCPIP[board]::host::hislip0[,port][::INSTR]",
    read: lan,
  },
  {
    keyword: "USB",
    form: "USB[board]::vendor id::product id::serial number[::interface number][::INSTR]",
    read(head, fields) {
      expectFields(fields, 3, 4);
      return {
        kind: "usb",
        board: board(head),
        vendorId: integer(fields[0], "vendor id", 0xffff, true),
        productId: integer(fields[1], "product id", 0xffff, true),
        serialNumber: fields[2],
        interfaceNumber: fields.length === 4 ? integer(fields[3], "interface number", 254) : undefined,
      };
    },
  },
];

/** Takes a resource name apart, in any letter case. Throws VI_ERROR_INV_RSRC_NAME with the form that was expected. */
export function parseName(text: string): ResourceName {
  let form = "a name such as TCPIP::host::5025::SOCKET, GPIB0::22::INSTR, ASRL1::INSTR, USB0::…, VXI0::…, or an alias";
  try {
    if (typeof text !== "string" || text.length > LONGEST_NAME) throw new Mismatch("it is not a short text");
    if (/\p{Cc}/u.test(text.trim())) throw new Mismatch("it holds a control character");
    const name = isPortName(text.trim()) ? `ASRL${text.trim()}` : text.trim();
    const grammar = GRAMMARS.find(({ keyword }) => name.slice(0, keyword.length).toUpperCase() === keyword);
    if (grammar === undefined) throw new Mismatch("it names no interface");
    form = grammar.form;
    const [head, ...fields] = splitFields(name.slice(grammar.keyword.length));
    if ([head, ...fields].some((field) => /^:|:$/.test(field))) throw new Mismatch("a colon is astray");
    if (fields.at(-1)?.toUpperCase() === "INSTR") fields.pop();
    const parts = grammar.read(head, fields);
    return { ...parts, canonical: formatName(parts) };
  } catch (error) {
    if (!(error instanceof Mismatch)) throw error;
    const detail = `${quoted(String(text))} is not a resource name: ${error.message}. Expected ${form}`;
    throw new IoError("VI_ERROR_INV_RSRC_NAME", detail);
  }
}

function isPortName(text: string): boolean {
  return /^(COM\d+(::|$)|\/|\\\\\.\\)/i.test(text);
}

/** Splits at `::`, except within the brackets of an IPv6 address. */
function splitFields(text: string): string[] {
  const ipv6 = /^(\d*)::(\[[^\]]*\](?:,\d+)?)(?:::(.*))?$/.exec(text);
  return ipv6 === null ? text.split("::") : [ipv6[1], ipv6[2], ...(ipv6[3]?.split("::") ?? [])];
}

function expectFields(fields: string[], fewest: number, most: number): void {
  if (fields.length < fewest) throw new Mismatch("a part is missing");
  if (fields.length > most) throw new Mismatch(`${quoted(fields[most])} does not belong there`);
}

function integer(text: string, what: string, highest: number, allowHex = false, lowest = 0): number {
  const value = /^\d+$/.test(text) || (allowHex && /^0x[0-9a-f]+$/i.test(text)) ? Number(text) : NaN;
  if (value >= lowest && value <= highest) return value;
  throw new Mismatch(`the ${what} must be a number from ${lowest} to ${highest}, not ${quoted(text)}`);
}

function board(head: string): number {
  return head === "" ? 0 : integer(head, "board", 0xffff);
}

function tcpPort(text: string): number {
  return integer(text, "port", 0xffff, false, 1);
}

function serial(head: string): NameParts {
  const com = /^(?:\\\\\.\\)?COM(\d+)$/i.exec(head);
  if (com !== null) {
    const number = integer(com[1], "COM number", 0xffff, false, 1);
    return { kind: "serial", board: number, port: `COM${number}` };
  }
  if (/^[./\\]/.test(head)) return { kind: "serial", board: 0, port: head };
  // The manual counts ports from 0 and today's VISA from 1, so both name the first.
  const number = Math.max(board(head), 1);
  return { kind: "serial", board: number, port: number - 1 };
}

function lan(head: string, fields: string[]): NameParts {
  if (fields.at(-1)?.toUpperCase() === "SOCKET") {
    expectFields(fields, 3, 3);
    return { kind: "socket", board: board(head), host: hostName(fields[0]), port: tcpPort(fields[1]) };
  }
  expectFields(fields, 1, 2);
  const [address, device = "inst0"] = fields;
  if (/^\d+$/.test(device)) throw new Mismatch("a name with a port number ends in ::SOCKET");
  if (!/^[!-~]+$/.test(device)) throw new Mismatch(`${quoted(device)} is not a device name`);
  const [hostText, hostPort] = splitPort(address);
  const common = { board: board(head), host: hostName(hostText) };
  if (!/^hislip/i.test(device)) return { kind: "vxi11", ...common, port: hostPort, device };
  const [subAddress, port = hostPort ?? HISLIP_PORT] = splitPort(device);
  return { kind: "hislip", ...common, port, subAddress };
}

function splitPort(text: string): [string, number | undefined] {
  const comma = text.indexOf(",");
  return comma < 0 ? [text, undefined] : [text.slice(0, comma), tcpPort(text.slice(comma + 1))];
}

function hostName(text: string): string {
  const ipv6 = /^\[([0-9a-f:.]+)(%[\w.-]+)?\]$/i.exec(text);
  if (ipv6?.[1].includes(":")) return ipv6[1].toLowerCase() + (ipv6[2] ?? "");
  if (/^[\p{L}\p{N}_.-]+$/u.test(text)) return text.toLowerCase();
  throw new Mismatch(`${quoted(text)} is not a host name or address (an IPv6 address goes in brackets)`);
}
