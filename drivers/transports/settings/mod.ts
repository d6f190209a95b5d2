import { IoError } from "../../platform/errors/io_error.ts";
import { getEnv } from "../../platform/runtime/environment.ts";
import { readOptionalText } from "../../platform/runtime/files.ts";
import { checkSettings, type Settings } from "./schema.ts";

export type { BoardSettings, Settings } from "./schema.ts";

/** What text pasted from a web page or a word processor has in place of spaces. */
const STRAY_SPACE = /[\u00a0\u2009\u202f]/g;

const NONE: Settings = { aliases: new Map(), gpib: new Map(), serial: {}, libraries: {} };

/** Reads the file that BENCHWIRE_CONFIG names, or else benchwire.toml in the working folder if there is one. */
export async function loadSettings(): Promise<Settings> {
  const named = getEnv("BENCHWIRE_CONFIG") || undefined;
  const path = named ?? "benchwire.toml";
  const file = await readOptionalText(path);
  if (file.state === "found") return parseSettings(file.value, path);
  if (file.state === "absent") {
    if (named === undefined) return NONE;
    throw new IoError("VI_ERROR_FILE_ACCESS", `BENCHWIRE_CONFIG names ${path}, which does not exist`);
  }
  if (file.state === "denied" && named === undefined) return { ...NONE, unread: file.error.detail };
  throw file.error;
}

/** Throws VI_ERROR_INV_SETUP with the file, the key or line, and what was expected. */
export async function parseSettings(text: string, path: string): Promise<Settings> {
  const { parse, TomlError } = await import("../../platform/deps/toml.ts");
  try {
    return checkSettings(parse(text.replace(/\r\n?/g, "\n").replace(STRAY_SPACE, " ")), path);
  } catch (cause) {
    if (cause instanceof IoError) throw new IoError("VI_ERROR_INV_SETUP", `${path}: ${cause.detail}`);
    if (!(cause instanceof TomlError)) throw cause;
    const problem = cause.message.split("\n")[0].replace("Invalid TOML document: ", "");
    throw new IoError("VI_ERROR_INV_SETUP", `${path}, line ${cause.line}, column ${cause.column}: ${problem}`, {
      cause,
    });
  }
}
