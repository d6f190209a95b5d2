import type { AttributeGroup } from "../../../platform/seams/transport.ts";
import type { ResourceName } from "../../../transports/names.ts";

/** What values an attribute takes. `words` gives the value by name for each of VISA's numbers. */
export type Domain =
  | { readonly is: "boolean" }
  | { readonly is: "text" }
  | { readonly is: "time" }
  | { readonly is: "integer"; readonly lowest: number; readonly highest: number }
  | { readonly is: "words"; readonly words: readonly (readonly [word: string | number, visa: number | string])[] }
  | { readonly is: "either"; readonly of: readonly Domain[] };

type Integers = Extract<Domain, { is: "integer" }>;

export interface Attribute {
  /** VISA's number and VI_ATTR_ name. Settings that only benchwire has have neither. */
  readonly visa?: readonly [id: number, name: string];
  readonly domain: Domain;
  /** As VISA would give it. */
  readonly initial?: number | boolean | string;
  /**
   * Who acts on it. A `session` value is the session's own. A `link` value needs the transport, which must accept any
   * change. An `offered` value goes to a transport that wants it, and is kept otherwise.
   */
  readonly keeper: "session" | "link" | "offered";
  readonly readOnly?: true;
  /** It belongs to the resource, and not to one session. */
  readonly global?: true;
  /** Only the transports that name this group have it. */
  readonly group?: AttributeGroup;
  /** The kinds of resource that have it, which follow from `group`; all, if left out. */
  readonly on?: readonly ResourceName["kind"][];
  readonly help: string;
}

export const BOOLEAN = { is: "boolean" } as const;
export const TEXT = { is: "text" } as const;
export const TIME = { is: "time" } as const;
export const range = (lowest: number, highest: number): Integers => ({ is: "integer", lowest, highest });
export const BYTE: Integers = range(0, 0xff);
export const UINT16: Integers = range(0, 0xffff);
export const UINT32: Integers = range(0, 0xffff_ffff);

/** A read-only fact about the resource, which its transport reports. */
export const REPORTED = { keeper: "link", readOnly: true, global: true } as const;
/** A read-only fact about the resource, which the session knows without asking. */
export const KNOWN = { keeper: "session", readOnly: true, global: true } as const;

/** Makes the row of a read-only fact that has no initial value. */
type FactRow = <Values extends Domain>(
  id: number,
  name: string,
  domain: Values,
  help: string,
  group?: AttributeGroup,
) => Omit<Attribute, "domain"> & { readonly domain: Values; readonly readOnly: true };

export const reported: FactRow = (id, name, domain, help, group) => ({
  visa: [id, name],
  domain,
  ...REPORTED,
  help,
  group,
});
export const known: FactRow = (...row) => ({ ...reported(...row), ...KNOWN });
