import { platform } from "../../../platform/runtime/environment.ts";
import { foundValue, groupOfOptionalFile, readOptionalText } from "../../../platform/runtime/files.ts";

async function groupOf(path: string): Promise<string | undefined> {
  const id = foundValue(await groupOfOptionalFile(path));
  const groups = foundValue(await readOptionalText("/etc/group")) ?? "";
  return groups.split("\n").map((line) => line.split(":")).find((fields) => fields[2] === String(id))?.[0];
}

/** How to get the right to open a device. */
export async function accessAdvice(path: string): Promise<string> {
  if (platform !== "linux") return "check the permissions of the device";
  const group = await groupOf(path);
  if (group === "root") {
    return "it belongs to the group root; give it to the group dialout with a udev rule, and join that";
  }
  const which = group === undefined ? "its group, which is usually dialout" : `the group ${group}`;
  return `join ${which} (sudo usermod -aG ${group ?? "dialout"} $USER), then log in again`;
}
