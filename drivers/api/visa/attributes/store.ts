import { IoError } from "../../../platform/errors/io_error.ts";
import { shown } from "../../../platform/errors/quoted.ts";
import type { Call } from "../../../platform/seams/call.ts";
import type { AttributeValue, Link } from "../../../platform/seams/link.ts";
import { type ResourceName, transportOf } from "../../../transports/names.ts";
import { parseQuirksOption } from "../../../transports/usb/quirks.ts";
import { attributesFromName } from "./from_name.ts";
import { ATTRIBUTE_NAMES, type AttributeName, ATTRIBUTES, type Attributes } from "./table.ts";
import { attributeOf, fromVisaValue, toVisaValue } from "./values.ts";

/** IO Protocol 4: clear, trigger and status byte are sent as 488.2 common commands. */
export const COMMON_COMMANDS = 4;

/** A checked request to set one attribute. The value is as VISA has it. */
export interface Change {
  readonly name: AttributeName;
  readonly value: AttributeValue;
}

export type AttributeValues = { -readonly [Name in AttributeName]: Attributes[Name] };

const INITIAL = Object.fromEntries(ATTRIBUTE_NAMES.map((name) => {
  const { initial } = ATTRIBUTES[name];
  return [name, initial === undefined ? undefined : fromVisaValue(name, initial)];
}));

/** One session's attributes. */
export class AttributeStore {
  /** By name, for the session's own use. What only the transport knows is missing here. */
  readonly values: AttributeValues;
  /** The attributes that are read-only for now, each with the reason. */
  readonly frozen: Map<AttributeName, string> = new Map();
  readonly #resource: ResourceName;

  constructor(resource: ResourceName) {
    this.#resource = resource;
    this.values = { ...INITIAL, ...attributesFromName(resource) } as AttributeValues;
  }

  /** Checks a request without acting on it. */
  check(key: string | number, given: unknown): Change {
    const name = attributeOf(key, this.#resource);
    const reason = ATTRIBUTES[name].readOnly ? "" : this.frozen.get(name);
    if (reason !== undefined) throw new IoError("VI_ERROR_ATTR_READONLY", `${name} is read-only${reason}`);
    const value = toVisaValue(name, given, key === name);
    const { ioProtocol, hasBackplane, reset } = transportOf(this.#resource);
    const fits = name === "ioProtocol"
      ? value === 1 || value === ioProtocol
      : name !== "triggerId" || value === -1 || hasBackplane;
    if (!fits) throw new IoError("VI_ERROR_NSUP_ATTR_STATE", `${name} cannot be ${value} on this kind of resource`);
    if (name === "recover" && given !== false && transportOf(this.#resource).isBoard) {
      throw new IoError(
        "VI_ERROR_NSUP_ATTR_STATE",
        "a GPIB board cannot recover; open a session to the device for that",
      );
    }
    const ways = reset === "none" ? ["drain"] : ["drain", reset];
    if (name === "recover" && typeof value === "string" && !ways.includes(value)) {
      throw new IoError(
        "VI_ERROR_NSUP_ATTR_STATE",
        `recover cannot be ${shown(value)} on this kind of resource; it can be ${ways.map(shown).join(" or ")}`,
      );
    }
    if (name === "prompt" && value !== "" && String(value).trim() === "") {
      throw new IoError(
        "VI_ERROR_NSUP_ATTR_STATE",
        `prompt needs a visible character; for an empty line, pass acknowledge: ""`,
      );
    }
    if (name === "usbQuirks") parseQuirksOption(String(value));
    return { name, value };
  }

  /** Whether the change needs the transport. */
  needsLink({ name }: Change): boolean {
    if (name === "ioProtocol" && transportOf(this.#resource).ioProtocol === COMMON_COMMANDS) return false;
    return ATTRIBUTES[name].keeper !== "session";
  }

  async apply(change: Change, link: Link, call: Call): Promise<void> {
    const { name, value } = change;
    const { visa, keeper, initial } = ATTRIBUTES[name];
    if (visa !== undefined && this.needsLink(change)) {
      const taken = await link.setAttribute?.(visa[0], value, call);
      if (!taken && keeper === "link" && value !== initial) {
        const detail = `this transport cannot set ${name} to ${shown(fromVisaValue(name, value))}`;
        throw new IoError("VI_ERROR_NSUP_ATTR_STATE", detail);
      }
    }
    Object.assign(this.values, { [name]: fromVisaValue(name, value) });
  }

  /** The value as VISA has it. */
  async read(name: AttributeName, link: Link, call: Call): Promise<AttributeValue> {
    const { visa, keeper, domain } = ATTRIBUTES[name];
    const own = this.values[name];
    const asked = visa !== undefined && (keeper !== "session" || own === undefined) &&
      !(name === "ioProtocol" && own === COMMON_COMMANDS);
    const reported = asked ? await link.getAttribute?.(visa[0], call) : undefined;
    if (reported !== undefined) return domain.is === "boolean" ? Boolean(reported) : reported;
    if (own === undefined) throw new IoError("VI_ERROR_NSUP_ATTR", `this transport does not know ${name}`);
    return toVisaValue(name, own, true);
  }
}
