import type { LineOptions } from "../../api/modbus/options.ts";
import type { OpenOptions } from "../../api/visa/open.ts";
import type { Code, Io, Procedure, Steps, Value } from "./types.ts";

export const GROUPS = ["application", "configure", "action", "data", "utility"] as const;
export type GroupName = typeof GROUPS[number];

export type Member = Value | Procedure;
export type Members = Readonly<Record<string, Member>>;

/** An entry of the instrument's own error queue. */
export interface InstrumentError {
  readonly code: number;
  readonly message: string;
}

/** The outcome of a self-test. Its code is 0 for a pass. */
export interface SelfTest extends InstrumentError {
  readonly passed: boolean;
}

/** How to end what an instrument is doing, when a command would wait behind it. */
export interface Interrupt {
  /** A device clear, on the interfaces that have one: all but serial ports and sockets. */
  readonly deviceClear?: boolean;
  /** A byte to send alone on a serial port or a socket, such as 3 for Ctrl-C. */
  readonly byte?: number;
  /** A command that the instrument takes while busy. It is sent where neither applies, and after the byte on a socket. */
  readonly command?: string;
}

/** All of a declaration but its settings and functions. A template that is left out is that of IEEE 488.2 and SCPI. */
export interface Templates {
  /** A short name, such as "hp34401a". */
  readonly prefix: string;
  /** The maker and the model. */
  readonly title: string;
  readonly help: string;
  /** The driver's own revision; "1.0" if left out. */
  readonly revision?: string;
  /** The identity must contain one of these texts, in any case, or match one of these patterns. */
  readonly identities: readonly (string | RegExp)[];
  /** The module has registers and takes no messages. Its identity is its maker and model codes: "0xFFF,0x121". */
  readonly registerBased?: boolean;
  /** The instrument speaks Modbus, with these options. It gets no text, and no template of IEEE 488.2 or SCPI. */
  readonly modbus?: LineOptions;

  /** Options for the session, under the caller's own. */
  readonly session?: OpenOptions;
  /** More of them, for a serial port only. */
  readonly serial?: OpenOptions;
  /** Sends a command and gives its reply, or "" if it has none. For an instrument with prompts or an echo. */
  converse?(io: Io, command: string, hasReply: boolean): Code<string>;

  /** What the instrument needs before it can answer at all. It is sent with no error check. */
  readonly connect?: Steps;
  readonly identify?: string | ((io: Io) => Code<string>);
  /** Sent on opening and after each reset. */
  readonly setup?: Steps;
  readonly reset?: Steps;
  /** What the instrument is like after a reset, for the help. */
  readonly resetState?: string;
  /**
   * Comes before a stop, an undo or the safe state if a query is unanswered. If left out, a device clear for an
   * instrument that is identified by *IDN?. Null for none.
   */
  readonly interrupt?: Interrupt | null;
  /** Sent on closing. Sending it twice must do no harm. */
  readonly safeState?: Steps;
  /** What the safe state is, for the help. */
  readonly safeStateHelp?: string;
  /** A query whose reply is 0 for a pass. Null if there is no self-test. */
  readonly selfTest?: string | ((io: Io) => Code<SelfTest>) | null;
  /** A query that gives the next error as SCPI does, or code that gives them all. Null if errors cannot be read. */
  readonly errorQuery?: string | ((io: Io) => Code<readonly InstrumentError[]>) | null;
  /** A query for the firmware's revision. The identity's fourth field if left out; null for "Not Available". */
  readonly firmware?: string | ((io: Io) => Code<string>) | null;
  /** The driver's own codes, from -1301 to -1399, with their texts. */
  readonly errors?: Readonly<Record<number, string>>;
}

export type Declaration = Templates & { readonly [Group in GroupName]?: Members };

/** A declaration with its template functions added, and its members by name. */
export interface Model extends Templates {
  readonly groups: Readonly<Record<GroupName, Members>>;
  readonly members: ReadonlyMap<string, Member>;
  readonly names: ReadonlyMap<Member, string>;
}

export const isSetting = (member: Member): member is Value => "spec" in member;
