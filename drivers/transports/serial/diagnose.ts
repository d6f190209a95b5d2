import { toIoError } from "../../platform/errors/io_error.ts";
import type { Finding } from "../../platform/seams/finding.ts";
import { describePort, type Devices, locate } from "./devices.ts";
import type { FoundPort } from "./listing/found_port.ts";
import { accessAdvice } from "./posix/access.ts";
import { loadSystem } from "./posix/system.ts";
import { loadKernel32 } from "./windows/kernel32.ts";

const READ_AND_WRITE = 6;

/** Loads the native calls that a port needs, and gives the test of whether this user may open a device. */
async function loadAccessTest(windows: boolean): Promise<(path: string) => boolean> {
  if (windows) return loadKernel32().then(() => () => true);
  const { c } = await loadSystem();
  return (path) => c.access(path, READ_AND_WRITE) === 0;
}

/** What stands between this user and each serial port. None is opened. */
export async function diagnoseDevices({ windows, configured = [], find }: Devices): Promise<Finding[]> {
  const subject = "Serial ports";
  let mayOpen: (path: string) => boolean;
  let found: FoundPort[];
  try {
    mayOpen = await loadAccessTest(windows);
    found = await find();
  } catch (thrown) {
    return [{ subject, ok: false, detail: toIoError(thrown).detail }];
  }

  async function check(subject: string, port: FoundPort): Promise<Finding> {
    if (mayOpen(port.path)) return { subject, ok: true, detail: describePort(port) };
    const detail = `${describePort(port)}; this user may not open it`;
    return { subject, ok: false, detail, advice: await accessAdvice(port.path) };
  }

  const numbered = await Promise.all(configured.map((path) => locate(path, found, windows)));
  const findings = await Promise.all([
    ...numbered.map((port, index): Finding | Promise<Finding> => {
      const subject = `Serial port ASRL${index + 1}`;
      if (port !== undefined) return check(subject, port);
      const advice = "plug it in, or correct the device list in the settings";
      return { subject, ok: false, detail: `${configured[index]} is not there`, advice };
    }),
    ...found.filter((port) => !numbered.includes(port)).map((port) => check("Serial port", port)),
  ]);
  return findings.length > 0 ? findings : [{ subject, ok: true, detail: "none found" }];
}
