import { type ResourceName, transportOf } from "../../../transports/names.ts";
import { VERSION } from "../../../platform/version.ts";
import type { Attributes } from "./table.ts";

/** The attributes that follow from the resource name alone. */
export function attributesFromName(name: ResourceName): Partial<Attributes> {
  const [major, minor, patch] = VERSION.split(".").map((part) => parseInt(part));
  const transport = transportOf(name);
  return {
    resourceName: name.canonical,
    resourceClass: transport.resourceClass ?? "INSTR",
    interfaceType: transport.interfaceType,
    interfaceNumber: name.board,
    implementationVersion: major * 2 ** 20 + minor * 2 ** 8 + patch,
    ...transport.attributes?.(name),
  };
}
