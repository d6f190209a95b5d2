import { commandByte } from "../../../wasm/gpib_commands.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import { quoted } from "../../platform/errors/quoted.ts";

/** The bytes for command names such as "UNL MTA0 MLA22". An unknown name throws ECMD. */
export function commandBytes(names: string): Uint8Array {
  return Uint8Array.from(names.match(/\S+/g) ?? [], (name) => {
    const byte = commandByte(name);
    if (byte !== undefined) return byte;
    throw new IoError("ECMD", `${quoted(name)} is no GPIB command; these are like UNL, MLA22, MSA3, PPE8 and 0x3F`);
  });
}
