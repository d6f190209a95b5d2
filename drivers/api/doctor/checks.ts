import { isIoError, toIoError } from "../../platform/errors/io_error.ts";
import { arch, platform, runtime } from "../../platform/runtime/environment.ts";
import { getFlag } from "../../platform/runtime/flag.ts";
import { announceClaim } from "../../platform/runtime/lock_files.ts";
import { LOCK_FOLDER } from "../../platform/runtime/lock_folder.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Check, Finding } from "../../platform/seams/finding.ts";
import { loadSettings } from "../../transports/settings/mod.ts";
import { TRANSPORTS } from "../../transports/names.ts";
import { diagnoseVendorVisa } from "../../transports/vendor_visa/mod.ts";
import { VERSION } from "../../platform/version.ts";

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

const CHECKS: readonly Check[] = [
  { subject: "Settings", run: settings },
  { subject: "Locks", run: locks },
  ...TRANSPORTS.flatMap(({ diagnosis }) => diagnosis ?? []),
  { subject: "VISA library", run: diagnoseVendorVisa },
];

export async function runChecks(call: Call): Promise<Finding[]> {
  const attempt = ({ subject, run }: Check): Promise<Finding[]> =>
    call.race(run(call)).catch((thrown) => {
      if (isIoError(thrown, "VI_ERROR_ABORT")) throw thrown;
      return [{ subject, ok: false, detail: toIoError(thrown).message }];
    });
  const simulated = {
    subject: "Simulator",
    ok: false,
    detail: "BENCHWIRE_SIM is set, so no name reaches real hardware",
  };
  const found = await Promise.all(CHECKS.map(attempt));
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
