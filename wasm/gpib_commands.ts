import { core } from "./instance.ts";

const LONGEST_NAME = 8;

/** GPIB command bytes by their names, as in "MTA0 UNL MLA22". A byte that is no command is shown in hexadecimal. */
export function commandNames(bytes: Iterable<number>): string {
  const { functions, scratch } = core();
  let configuring = 0;
  return Array.from(bytes, (byte) => {
    configuring = functions.gpib_command_name(byte, configuring, scratch);
    return core().string(scratch);
  }).join(" ");
}

/** The byte that has this name, in any letter case. */
export function commandByte(name: string): number | undefined {
  if (name.length > LONGEST_NAME) return undefined;
  const { functions, scratch, bytes } = core();
  const encoded = new TextEncoder().encode(name);
  bytes.set(encoded, scratch);
  const byte = functions.gpib_command_byte(scratch, encoded.length);
  return byte < 0 ? undefined : byte;
}
