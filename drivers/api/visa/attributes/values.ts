import { VI_TMO_INFINITE } from "../../../platform/errors/arguments.ts";
import { IoError } from "../../../platform/errors/io_error.ts";
import { shown } from "../../../platform/errors/quoted.ts";
import type { AttributeValue } from "../../../platform/seams/link.ts";
import type { ResourceName } from "../../../transports/names.ts";
import type { Domain } from "./attribute.ts";
import { type AttributeName, ATTRIBUTES, findAttribute } from "./table.ts";

/** The attribute that `key` means on this kind of resource. Throws VI_ERROR_NSUP_ATTR. */
export function attributeOf(key: string | number, resource: ResourceName): AttributeName {
  const name = findAttribute(key);
  if (name === undefined) {
    const given = typeof key === "number" ? `0x${(key >>> 0).toString(16)}` : shown(key);
    throw new IoError("VI_ERROR_NSUP_ATTR", `there is no attribute or option ${given}`);
  }
  if (ATTRIBUTES[name].on?.includes(resource.kind) === false) {
    throw new IoError("VI_ERROR_NSUP_ATTR", `this kind of resource has no attribute ${name}`);
  }
  return name;
}

/** The values that a domain allows, in words. */
export function describeDomain(domain: Domain, byName = true): string {
  switch (domain.is) {
    case "boolean":
      return "true or false";
    case "text":
      return "text";
    case "time":
      return "0 or more milliseconds";
    case "integer":
      return `${domain.lowest} to ${domain.highest}`;
    case "words":
      return domain.words.map((pair) => shown(pair[byName ? 0 : 1])).join(", ");
    case "either":
      return domain.of.map((each) => describeDomain(each, byName)).join("; or ");
  }
}

/** Checks a caller's value, and gives it as VISA has it. Throws VI_ERROR_NSUP_ATTR_STATE. */
export function toVisaValue(name: AttributeName, value: unknown, byName: boolean): AttributeValue {
  const { domain } = ATTRIBUTES[name];
  const accepted = accept(domain, value, byName);
  if (accepted !== undefined) return accepted;
  const detail = `${name} takes ${describeDomain(domain, byName)}, not ${shown(value)}`;
  throw new IoError("VI_ERROR_NSUP_ATTR_STATE", detail);
}

function accept(domain: Domain, value: unknown, byName: boolean): AttributeValue | undefined {
  switch (domain.is) {
    case "boolean":
      return typeof value === "boolean" || (!byName && (value === 0 || value === 1)) ? Boolean(value) : undefined;
    case "text":
      return typeof value === "string" ? value : undefined;
    case "time":
      return typeof value === "number" && value >= 0 ? Math.min(value, VI_TMO_INFINITE) : undefined;
    case "integer":
      return typeof value === "number" && Number.isInteger(value) && value >= domain.lowest && value <= domain.highest
        ? value
        : undefined;
    case "words":
      return domain.words.find((pair) => pair[byName ? 0 : 1] === value)?.[1];
    case "either":
      return domain.of.map((each) => accept(each, value, byName)).find((accepted) => accepted !== undefined);
  }
}

/** The reverse of {@link toVisaValue}, for a caller who asks by name. */
export function fromVisaValue(name: AttributeName, value: AttributeValue): AttributeValue {
  const { domain } = ATTRIBUTES[name];
  if (domain.is === "time" && value === VI_TMO_INFINITE) return Infinity;
  if (domain.is === "words") return domain.words.find((pair) => pair[1] === value)?.[0] ?? value;
  return value;
}
