import { isIoError, toIoError } from "../../platform/errors/io_error.ts";
import { Call } from "../../platform/seams/call.ts";
import type { Finding } from "../../platform/seams/finding.ts";
import { loadSettings, type Settings } from "../settings/mod.ts";
import { boardBus } from "./boards.ts";
import { INSTALL_ADVICE, loadGpibLibrary } from "./native/library.ts";

const BOARD_TIMEOUT_MS = 4000;

async function diagnoseLibrary({ libraries }: Settings): Promise<Finding> {
  const subject = "GPIB library";
  try {
    return { subject, ok: true, detail: (await loadGpibLibrary(libraries.gpib)).path };
  } catch (thrown) {
    const { detail } = toIoError(thrown);
    if (!isIoError(thrown, "VI_ERROR_LIBRARY_NFOUND")) return { subject, ok: false, detail };
    return { subject, ok: false, detail: detail.replace(`. ${INSTALL_ADVICE}`, ""), advice: `${INSTALL_ADVICE}.` };
  }
}

async function diagnoseBoard(number: number, { gpib }: Settings, call: Call): Promise<Finding> {
  const board = gpib.get(number);
  const subject = `GPIB${number}`;
  const what = board === undefined || board.adapter === "library"
    ? `board ${board?.board ?? number} of the library`
    : `${board.adapter} at ${board.resource.canonical}`;
  try {
    await Call.run(BOARD_TIMEOUT_MS, async (short) => (await boardBus(number, short)).status(short), call);
    return { subject, ok: true, detail: `${what} answers` };
  } catch (thrown) {
    const advice = `Check the adapter, and [gpib.${number}] in benchwire.toml.`;
    return { subject, ok: false, detail: `${what}: ${toIoError(thrown).detail}`, advice };
  }
}

/** The GPIB part of `benchwire doctor`: the library, and whether each configured board answers. */
export async function diagnoseGpib(call: Call): Promise<Finding[]> {
  const settings = await loadSettings();
  const needsLibrary = settings.gpib.size === 0 || settings.libraries.gpib !== undefined ||
    [...settings.gpib.values()].some(({ adapter }) => adapter === "library");
  const library = needsLibrary ? [await diagnoseLibrary(settings)] : [];
  const boards = new Set([...library[0]?.ok ? [0] : [], ...settings.gpib.keys()]);
  return [...library, ...await Promise.all([...boards].map((number) => diagnoseBoard(number, settings, call)))];
}
