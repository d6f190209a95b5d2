import type { AttributeGroup } from "../../../platform/seams/transport.ts";
import { TRANSPORTS } from "../../../transports/names.ts";
import type { Attribute } from "./attribute.ts";
import { GPIB_ATTRIBUTES } from "./gpib_table.ts";
import { HABIT_ATTRIBUTES } from "./habit_table.ts";
import { LAN_USB_ATTRIBUTES } from "./lan_usb_table.ts";
import { MESSAGE_ATTRIBUTES } from "./message_table.ts";
import { RESOURCE_ATTRIBUTES } from "./resource_table.ts";
import { SERIAL_ATTRIBUTES } from "./serial_table.ts";
import { VXI_ATTRIBUTES } from "./vxi_table.ts";

type Table =
  & typeof MESSAGE_ATTRIBUTES
  & typeof HABIT_ATTRIBUTES
  & typeof RESOURCE_ATTRIBUTES
  & typeof GPIB_ATTRIBUTES
  & typeof VXI_ATTRIBUTES
  & typeof SERIAL_ATTRIBUTES
  & typeof LAN_USB_ATTRIBUTES;

/** An attribute's name in benchwire, such as `maxQueueLength`. */
export type AttributeName = keyof Table;

type ValueOf<Domain> = Domain extends { is: "boolean" } ? boolean
  : Domain extends { is: "text" } ? string
  : Domain extends { words: readonly (readonly [infer Word, unknown])[] } ? Word
  : Domain extends { of: readonly (infer Each)[] } ? ValueOf<Each>
  : number;

/** Every attribute's type, by name. */
export type Attributes = { readonly [Name in AttributeName]: ValueOf<Table[Name]["domain"]> };

/** The attributes that can be set. */
export type WritableAttributes = {
  readonly [Name in AttributeName as Table[Name] extends { readOnly: true } ? never : Name]: Attributes[Name];
};

/** An attribute as VISA names it: by number or by VI_ATTR_ name. Its values are then VISA's numbers too. */
export type VisaAttribute = number | `VI_ATTR_${string}`;

/** Fills in which kinds of resource have each attribute. `shared` is the group of a whole table. */
function withKinds<Name extends string>(
  table: Record<Name, Attribute>,
  shared?: AttributeGroup,
): Record<Name, Attribute> {
  const rows = Object.entries<Attribute>(table).map(([name, { group = shared, ...row }]) => {
    const on = group && TRANSPORTS.filter((each) => each.attributeGroups.includes(group)).map(({ kind }) => kind);
    return [name, on ? { ...row, on } : row];
  });
  return Object.fromEntries(rows);
}

/** Every attribute: the one table from which types, checks and the reference page come. */
export const ATTRIBUTES: Readonly<Record<AttributeName, Attribute>> = {
  ...MESSAGE_ATTRIBUTES,
  ...HABIT_ATTRIBUTES,
  ...withKinds(RESOURCE_ATTRIBUTES),
  ...withKinds(GPIB_ATTRIBUTES),
  ...withKinds(VXI_ATTRIBUTES, "vxi"),
  ...withKinds(SERIAL_ATTRIBUTES, "serial"),
  ...withKinds(LAN_USB_ATTRIBUTES),
};

export const ATTRIBUTE_NAMES: readonly AttributeName[] = Object.keys(ATTRIBUTES) as AttributeName[];

/** VISA has these twice, in 32 and 64 bits; the name without a suffix means either. */
const WIDE_IDS: Partial<Record<AttributeName, number>> = {
  userData: 0x3fff000a,
  windowBaseAddress: 0x3fff009b,
  windowSize: 0x3fff009c,
  vxiMemoryBase: 0x3fff00d0,
  vxiMemorySize: 0x3fff00d1,
};

const BY_KEY: Map<string | number, AttributeName> = new Map();
for (const name of ATTRIBUTE_NAMES) {
  const [id, symbol] = ATTRIBUTES[name].visa ?? [];
  for (const key of [name, id, symbol, symbol?.replace(/_32$/, ""), WIDE_IDS[name]]) {
    if (key !== undefined) BY_KEY.set(key, name);
  }
}

/** The attribute with that name, VI_ATTR_ name or number. */
export function findAttribute(key: string | number): AttributeName | undefined {
  return BY_KEY.get(typeof key === "number" && key < 0 ? key + 2 ** 32 : key);
}
