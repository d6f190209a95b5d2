import { resolveOptionalPath } from "../files.ts";
import { messageOf } from "../system_error.ts";

/** How Linux, macOS and Windows report a missing file. Linux and Windows say the same of some files that are there. */
const REPORTED_ABSENT =
  /^cannot open shared object file: No such file|^dlopen\(.*\(no such file[^()]*\)$|module could not be found/;

/** Undefined if there is simply no such file. */
async function causeOf(path: string, thrown: unknown): Promise<string | undefined> {
  const text = messageOf(thrown).replace(/^(Could not open library: |Failed to load shared library: )+/, "");
  const cause = (text.startsWith(`${path}: `) ? text.slice(path.length + 2) : text).replace(/\s+/g, " ").trim();
  if (!REPORTED_ABSENT.test(cause)) return cause;
  // Only the system knows where it looked for a bare name.
  if (!/[/\\]/.test(path)) return undefined;
  const { state } = await resolveOptionalPath(path);
  if (state === "found") return "it is there, but is for another processor or needs a library that is missing";
  return state === "absent" ? undefined : cause;
}

/** What was thrown for each path, in a few words: the files that failed with their causes, then those not found. */
export async function describeFailures(failures: ReadonlyMap<string, unknown>): Promise<string> {
  const failed: string[] = [];
  const absent: string[] = [];
  for (const [path, thrown] of failures) {
    const cause = await causeOf(path, thrown);
    if (cause === undefined) absent.push(path);
    else failed.push(`${path} (${cause})`);
  }
  const parts = [
    failed.length > 0 && `tried ${failed.join(", ")}`,
    absent.length > 0 && `not found: ${absent.join(", ")}`,
  ];
  return parts.filter(Boolean).join("; ") || "no path is known on this system";
}
