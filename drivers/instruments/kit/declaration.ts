import { IoError } from "../../errors/io_error.ts";
import type { OpenOptions } from "../../visa/open.ts";
import { checkedValue } from "./checks.ts";
import type { Procedure } from "./functions.ts";
import type { Code, Io, Steps } from "./io.ts";
import type { Value } from "./values.ts";
import { commandOf, placeholders, queryOf } from "./wire.ts";

export const GROUPS = ["application", "configure", "action", "data", "utility"] as const;
export type GroupName = typeof GROUPS[number];

export type Member = Value | Procedure;
export type Members = Readonly<Record<string, Member>>;

/** An entry of the instrument's own error queue. */
export interface InstrumentError {
  readonly code: number;
  readonly message: string;
}

export interface SelfTest extends InstrumentError {
  readonly passed: boolean;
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

/** `then` would make an open instrument pass for a promise. */
const RESERVED = ["get", "set", "call", "limits", "describe", "session", "close", "then"];
const CALL_OPTIONS = ["timeout", "signal"];

export const isSetting = (member: Member): member is Value => "spec" in member;

function checkDefault(name: string, { spec }: Value): string | undefined {
  try {
    if (spec.default !== undefined) checkedValue(`the default of ${name}`, spec, spec.default);
  } catch (error) {
    return (error as IoError).detail;
  }
}

function settingFault(name: string, setting: Value): string | undefined {
  const { spec } = setting;
  if (!(spec.command ?? spec.register ?? spec.set)) {
    return `${name} needs command, register or set; wrap it in Driver.status if it can only be read`;
  }
  const [command, query] = [spec.set ? undefined : commandOf(spec), spec.get ? undefined : queryOf(spec)];
  for (const [template, known] of [[command, ["value"]], [query, []]] as const) {
    if (template === undefined) continue;
    const fault = templateFault(name, template, spec.channels ? [...known, "channel"] : known);
    if (fault !== undefined) return fault;
  }
  if (spec.kind === "number" && spec.firstIndex !== undefined && !spec.values) return `${name} needs values`;
  return checkDefault(name, setting);
}

function templateFault(name: string, template: string, needed: readonly string[]): string | undefined {
  const used = placeholders(template);
  const [stray, missing] = [used.find((each) => !needed.includes(each)), needed.find((each) => !used.includes(each))];
  if (stray !== undefined) return `${name} has nothing to put in place of {${stray}} in "${template}"`;
  if (missing !== undefined) return `${name} lacks {${missing}} in "${template}"`;
}

function procedureFault(name: string, { procedure: { args = {}, command } }: Procedure): string | undefined {
  for (const [key, value] of Object.entries(args)) {
    if (CALL_OPTIONS.includes(key)) return `${name} cannot have an argument named ${key}`;
    if (command !== undefined && value.spec.optional) return `${key} needs a default, since "${command}" needs a value`;
    const fault = checkDefault(key, value);
    if (fault !== undefined) return fault;
  }
  return command === undefined ? undefined : templateFault(name, command, Object.keys(args));
}

/** Checks a declaration, so that its mistakes show when it is loaded and not in the middle of a measurement. */
export function makeModel(declaration: Declaration, templates: Members): Model {
  const refuse = (fault: string | undefined): void => {
    if (fault !== undefined) throw new IoError("VI_ERROR_INV_PARAMETER", `driver ${declaration.prefix}: ${fault}`);
  };
  const members = new Map<string, Member>();
  const groups = Object.fromEntries(GROUPS.map((group) => {
    const own = Object.entries(declaration[group] ?? {});
    const all = group === "utility" ? [...Object.entries(templates), ...own] : own;
    for (const [name, member] of all) {
      if (members.has(name) || RESERVED.includes(name)) refuse(`the name ${name} is taken`);
      if (!member || !("spec" in member || "procedure" in member)) refuse(`${name} is no setting and no function`);
      refuse(isSetting(member) ? settingFault(name, member) : procedureFault(name, member));
      members.set(name, member);
    }
    return [group, Object.fromEntries(all)];
  })) as Record<GroupName, Members>;
  for (const code of Object.keys(declaration.errors ?? {}).map(Number)) {
    if (!(code >= -1399 && code <= -1301)) refuse(`its own error codes lie from -1301 to -1399, and ${code} does not`);
  }
  return { ...declaration, groups, members, names: new Map([...members].map(([name, member]) => [member, name])) };
}
