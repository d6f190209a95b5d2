import { IoError } from "../platform/errors/io_error.ts";
import { quoted } from "../platform/errors/quoted.ts";
import { endsIn, Mismatch } from "../platform/names/fields.ts";
import type { ParsedName } from "../platform/seams/backend.ts";
import type { NameParts, Transport, TransportTraits } from "../platform/seams/transport.ts";
import * as all from "./all.ts";
import { whyUnsupported } from "./unsupported_names.ts";

const LONGEST_NAME = 1024;
const LAST_RANK = 1000;

type NameOf<Each> = Each extends Transport<infer Name> ? Name : never;

/** A resource name, taken apart. */
export type ResourceName = NameOf<typeof all[keyof typeof all]>;

/** Every transport's description, by rank. */
export const TRANSPORTS: readonly Transport<ResourceName>[] = Object.values<Transport<ResourceName>>(all)
  .sort((a, b) => (a.rank ?? LAST_RANK) - (b.rank ?? LAST_RANK));

const BY_KIND = new Map<string, Transport<ResourceName>>(TRANSPORTS.map((each) => [each.kind, each]));

/** The description of the transport that a name belongs to. */
export const transportOf = ({ kind }: Pick<ParsedName, "kind">): Transport<ResourceName> => BY_KIND.get(kind)!;

/**
 * What the transport behind a resource name can do, such as whether it has END.
 * @throws VI_ERROR_INV_RSRC_NAME
 */
export const traitsOf = (name: string): TransportTraits => transportOf(parseName(name));

/** One text for all names of a resource. */
export const identityOf = (name: ResourceName, isReal: boolean): string =>
  transportOf(name).identity?.(name, isReal) ?? name.canonical;

/** The full form of a resource name, which parses back to the same parts. */
export const formatName = (parts: NameParts<ResourceName>): string => transportOf(parts).format(parts);

/**
 * Takes a resource name apart, in any letter case. It does not look up aliases.
 * @throws VI_ERROR_INV_RSRC_NAME, with the form that was expected.
 * @example
 * ```ts
 * import { Visa } from "benchwire";
 *
 * console.log(Visa.parseName("gpib::22").canonical); // GPIB0::22::INSTR
 * ```
 */
export function parseName(text: string): ResourceName {
  let candidates: Transport<ResourceName>[] = [];
  try {
    if (typeof text !== "string" || text.length > LONGEST_NAME) throw new Mismatch("it is not a short text");
    if (/\p{Cc}/u.test(text.trim())) throw new Mismatch("it holds a control character");
    const unsupported = whyUnsupported(text.trim());
    if (unsupported !== undefined) throw new IoError("VI_ERROR_INV_RSRC_NAME", `${quoted(text)} ${unsupported}`);
    const name = isPortName(text.trim()) ? `ASRL${text.trim()}` : text.trim();
    const fitting = TRANSPORTS.filter(({ keyword }) => name.slice(0, keyword.length).toUpperCase() === keyword);
    if (fitting.length === 0) throw new Mismatch("it names no interface");
    const longest = Math.max(...fitting.map(({ keyword }) => keyword.length));
    candidates = fitting.filter(({ keyword }) => keyword.length === longest);
    const [head, ...fields] = splitFields(name.slice(longest));
    if ([head, ...fields].some((field) => /^:|:$/.test(field))) throw new Mismatch("a colon is astray");
    if (endsIn(fields, "INSTR")) fields.pop();
    const transport = candidates.find((each) => each.claims?.(fields)) ?? candidates.find((each) => !each.claims);
    if (transport === undefined) throw new Mismatch("its resource class is missing or unknown");
    const parts = transport.parse(head, fields);
    return { ...parts, canonical: transport.format(parts) };
  } catch (error) {
    if (!(error instanceof Mismatch)) throw error;
    const detail = `${quoted(String(text))} is not a resource name: ${error.message}. Expected ${formsOf(candidates)}`;
    throw new IoError("VI_ERROR_INV_RSRC_NAME", detail);
  }
}

function formsOf(transports: readonly Transport<ResourceName>[]): string {
  const forms = transports.map(({ form }) => form);
  if (forms.length > 1) return `${forms.slice(0, -1).join(", ")} or ${forms.at(-1)}`;
  return forms[0] ??
    "a name such as TCPIP::host::5025::SOCKET, GPIB0::22::INSTR, ASRL1::INSTR, USB0::…, VXI0::…, or an alias";
}

function isPortName(text: string): boolean {
  return /^(COM\d+(::|$)|\/|\\\\\.\\)/i.test(text);
}

/** Splits at `::`, except within the brackets of an IPv6 address. */
function splitFields(text: string): string[] {
  const ipv6 = /^(\d*)::(\[[^\]]*\](?:,\d+)?)(?:::(.*))?$/.exec(text);
  return ipv6 === null ? text.split("::") : [ipv6[1], ipv6[2], ...(ipv6[3]?.split("::") ?? [])];
}
