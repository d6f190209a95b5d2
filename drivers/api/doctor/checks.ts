import { isIoError, toIoError } from "../../platform/errors/io_error.ts";
import { arch, platform, runtime } from "../../platform/runtime/environment.ts";
import { getFlag } from "../../platform/runtime/flag.ts";
import { announceClaim } from "../../platform/runtime/lock_files.ts";
import { LOCK_FOLDER } from "../../platform/runtime/lock_folder.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Finding } from "../../platform/seams/finding.ts";
import { loadSettings } from "../../platform/settings/mod.ts";
import { diagnoseGpib } from "../../transports/gpib/mod.ts";
import { diagnoseSerial } from "../../transports/serial/mod.ts";
import { diagnoseUsb } from "../../transports/usb/mod.ts";
import { diagnoseVendorVisa } from "../../transports/vendor_visa/mod.ts";
import { VERSION } from "../../platform/version.ts";

type Check = (call: Call) => Promise<Finding[]>;

async function settings(): Promise<Finding[]> {
  const { path, unread, aliases, gpib } = await loadSettings();
  if (unread !== undefined) return [{ subject: "Settings", ok: false, detail: "not looked for", advice: unread }];
  const detail = path === undefined
    ? "no benchwire.toml here; none is needed"
    : `${path}, with ${aliases.size} aliases and ${gpib.size} GPIB boards`;
  return [{ subject: "Settings", ok: true, detail }];
}

async function locks(): Promise<Finding[]> {
  (await announceClaim("doctor", undefined)).withdraw();
  return [{ subject: "Locks", ok: true, detail: `shared between processes through ${LOCK_FOLDER}` }];
}

const TRANSPORTS: Readonly<Record<string, Check>> = {
  "Serial ports": diagnoseSerial,
  "GPIB": diagnoseGpib,
  "USB": diagnoseUsb,
  "VISA library": diagnoseVendorVisa,
};

export async function runChecks(call: Call): Promise<Finding[]> {
  const attempt = ([subject, check]: [string, Check]): Promise<Finding[]> =>
    call.race(check(call)).catch((thrown) => {
      if (isIoError(thrown, "VI_ERROR_ABORT")) throw thrown;
      return [{ subject, ok: false, detail: toIoError(thrown).message }];
    });
  const simulated = {
    subject: "Simulator",
    ok: false,
    detail: "BENCHWIRE_SIM is set, so no name reaches real hardware",
  };
  const found = await Promise.all(Object.entries({ Settings: settings, Locks: locks, ...TRANSPORTS }).map(attempt));
  return [
    {
      subject: "benchwire",
      ok: true,
      detail: `${VERSION} on ${runtime}, ${platform} ${arch}; LAN instruments need nothing more`,
    },
    ...getFlag("BENCHWIRE_SIM") ? [{ ...simulated, advice: "Unset it to use real instruments." }] : [],
    ...found.flat(),
  ];
}
