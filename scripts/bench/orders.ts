// Every client is a process that stays up. It reads an order from a line of its standard input, carries it out, and
// prints the outcome as a line of JSON. It times the work itself, and opens its sessions before the clock starts.

export const PROTOCOLS = ["socket", "VXI-11", "HiSLIP"] as const;
export type Protocol = typeof PROTOCOLS[number];

/** The C client knows the first two, and PyVISA-py the first three. */
export type Task =
  | "text"
  | "block"
  | "numbers"
  | "promisedText"
  | "together"
  | "reopen"
  | "scan"
  | "indexOf"
  | "move"
  | "footprint";

export interface Order {
  readonly task: Task;
  readonly protocol: Protocol;
  readonly port: number;
  readonly query: string;
  /** How many queries, sessions or bytes. */
  readonly count: number;
}

export interface Timed {
  readonly milliseconds: number;
  /** The CRC-32 of the result, taken after the clock has stopped. */
  readonly crc: number;
}

/** What a process holds after a garbage collection. Sizes are in bytes. */
export interface Footprint {
  readonly heap: number;
  readonly resident: number;
  readonly peakResident: number;
  readonly descriptors: number;
}

export const formatOrder = ({ task, protocol, port, query, count }: Order): string =>
  `${task} ${protocol} ${port} ${query} ${count}\n`;

export function parseOrder(line: string): Order {
  const [task, protocol, port, query, count] = line.split(" ");
  return { task: task as Task, protocol: protocol as Protocol, port: Number(port), query, count: Number(count) };
}

/** Sessions on one resource take turns, so several instruments on one port differ in their `board`. */
export function resourceName(protocol: Protocol, port: number, board = 0): string {
  const host = `TCPIP${board}::127.0.0.1`;
  if (protocol === "socket") return `${host}::${port}::SOCKET`;
  return protocol === "VXI-11" ? `${host},${port}::inst0::INSTR` : `${host}::hislip0,${port}::INSTR`;
}
