import { rule, type Shape } from "../platform/shape.ts";

/** The trace format, as docs/trace.md describes it. Users keep their files: a name here never changes its meaning. */
export const FORMAT = "benchwire-trace";
export const FORMAT_VERSION = 2;

export interface Failure {
  readonly symbol: string;
  readonly detail: string;
  readonly code?: number;
  readonly count?: number;
  /** The port's own name, when it was found to be open already. */
  readonly port?: string;
}

/** What the program asked for. The fields beside `op` are those that {@link OPERATIONS} lists. */
export interface Request {
  readonly op: Operation;
  readonly data?: Uint8Array;
  readonly [field: string]: unknown;
}

/** One line of a trace, with its bytes decoded. */
export interface Line extends Request {
  readonly t: number;
  readonly ms?: number;
  readonly id?: number;
  readonly on?: string;
  readonly call?: number;
  readonly commands?: string;
  readonly result?: unknown;
  readonly error?: Failure;
  readonly expired?: boolean;
  readonly callerExpired?: boolean;
  readonly cancelled?: boolean;
}

/** A line that was read from a file. */
export interface NumberedLine extends Line {
  readonly number: number;
}

export type Medium = "session" | "bus" | "port";

/** The result of `open`. */
export interface Opened {
  readonly can: readonly string[];
  readonly name?: string;
}

export interface Definition {
  /**
   * An action does something, so its place in the order counts. Input comes when the program waits for it, and a notice
   * comes by itself. A question changes nothing, and may be asked any number of times.
   */
  readonly kind: "action" | "input" | "notice" | "question";
  readonly fields?: Readonly<Record<string, Shape>>;
  /** Which way its bytes go. */
  readonly bytes?: "sent" | "received";
  readonly result?: Shape;
}

const ACCESS = { space: "string", offset: "count", width: "count" } as const;
const MOVE = { ...ACCESS, count: "count", increment: "count" } as const;
const ADDRESS = { primary: "count", secondary: "count?" } as const;
const DEVICE = { primary: "count?", secondary: "count?" } as const;
const CONTROL = { requestType: "count", request: "count", value: "count", index: "count" } as const;
const LEVEL = "boolean?" as const;
const SCALAR = rule("a number, text, true or false", (value) => value !== undefined && typeof value !== "object");
/** JSON writes null for Infinity. */
const SCALAR_OR_NONE: Shape = (value, path) => SCALAR(value ?? 0, path);

const TABLE = {
  aliases: { kind: "question", result: { "*": "string" } },
  list: {
    kind: "question",
    result: [{ name: "string", description: "string?", failure: "string?", attributes: { "*": SCALAR } }],
  },
  open: { kind: "action", fields: { as: "string" }, result: { can: ["string"], name: "string?" } },
  close: { kind: "action" },
  write: { kind: "action", fields: { end: "boolean?", ...DEVICE }, bytes: "sent" },
  read: { kind: "input", fields: DEVICE, bytes: "received" },
  poll: { kind: "action", fields: DEVICE, result: "count" },
  expire: { kind: "notice" },

  recover: { kind: "action" },
  take: { kind: "input", bytes: "received" },
  shutdown: { kind: "action" },
  clear: { kind: "action" },
  trigger: { kind: "action", fields: { protocol: "string", line: "number" } },
  remote: { kind: "action", fields: { mode: "string" } },
  "control-in": { kind: "action", fields: { ...CONTROL, length: "count" }, bytes: "received" },
  "control-out": { kind: "action", fields: CONTROL, bytes: "sent" },
  lock: { kind: "action", fields: { shared: "boolean" } },
  unlock: { kind: "action", fields: { shared: "boolean" } },
  get: { kind: "question", fields: { attribute: "count" }, result: SCALAR_OR_NONE },
  set: { kind: "action", fields: { attribute: "count", value: SCALAR }, result: "boolean" },
  subscribe: { kind: "action", fields: { event: "string", line: "number" } },
  unsubscribe: { kind: "action", fields: { event: "string" } },
  await: { kind: "input" },
  event: { kind: "notice", fields: { event: "string", value: "number?" } },

  region: { kind: "question", fields: { space: "string" }, result: { base: "count?", size: "count?" } },
  peek: { kind: "action", fields: ACCESS, result: "count" },
  poke: { kind: "action", fields: { ...ACCESS, value: "number" } },
  "move-in": { kind: "action", fields: MOVE, bytes: "received" },
  "move-out": { kind: "action", fields: MOVE, bytes: "sent" },
  allocate: { kind: "action", fields: { size: "count" }, result: "count" },
  free: { kind: "action", fields: { offset: "count" } },

  address: { kind: "question", result: ADDRESS },
  status: { kind: "question", result: "count" },
  lines: {
    kind: "question",
    result: Object.fromEntries("ren srq ndac dtr rts cts dsr dcd ri".split(" ").map((name) => [name, LEVEL])),
  },
  wait: { kind: "input", fields: { mask: "count" }, result: "count" },
  command: { kind: "action", bytes: "sent" },
  ifc: { kind: "action" },
  ren: { kind: "action", fields: { value: "boolean" } },
  "take-control": { kind: "action", fields: { immediately: "boolean" } },
  standby: { kind: "action", fields: { shadow: "boolean" } },
  "parallel-poll": { kind: "action", result: "count" },
  "pass-control": { kind: "action", fields: ADDRESS },
  board: { kind: "action", fields: { setting: "string", value: SCALAR_OR_NONE, ...DEVICE } },

  configure: { kind: "action", fields: { settings: { "*": SCALAR_OR_NONE } } },
  available: { kind: "question", result: "count" },
  discard: { kind: "question", result: "count" },
  reset: { kind: "action" },
  drive: { kind: "action", fields: { line: "string", value: "boolean" } },
} as const satisfies Record<string, Definition>;

export type Operation = keyof typeof TABLE;
export const OPERATIONS: Readonly<Record<Operation, Definition>> = TABLE;

export const kindOf = ({ op }: Request): Definition["kind"] => OPERATIONS[op].kind;
export const endOf = (line: Line): number => line.t + (line.ms ?? 0);

/** The members that not every link has, each with its word in `can`. */
export const LINK_ABILITIES = {
  hasEnd: "end",
  reconnects: "reconnect",
  isScripted: "scripted",
  owesReply: "owes-reply",
  takeInput: "take",
  shutdown: "shutdown",
  clear: "clear",
  trigger: "trigger",
  readStatusByte: "poll",
  remote: "remote",
  controlIn: "control-in",
  controlOut: "control-out",
  board: "board",
  subscribe: "subscribe",
  lock: "lock",
  unlock: "unlock",
  getAttribute: "get",
  setAttribute: "set",
  registers: "registers",
} as const;

export const BUS_ABILITIES = {
  defersAddressing: "late-addressing",
  writeTo: "addressed-write",
  readFrom: "addressed-read",
  serialPoll: "poll",
  passControl: "pass-control",
} as const;

export function abilitiesOf<T>(subject: T, words: Partial<Record<keyof T, string>>): string[] {
  return (Object.keys(words) as (keyof T)[]).filter((member) => subject[member]).map((member) => words[member]!);
}

/** Takes away the members that `can` does not name. */
export function limitedTo<T>(can: readonly string[], words: Partial<Record<keyof T, string>>, subject: T): T {
  for (const member of Object.keys(words) as (keyof T)[]) {
    if (can.includes(words[member]!)) continue;
    if (subject[member] === true) Object.assign(subject as object, { [member]: false });
    else delete subject[member];
  }
  return subject;
}
