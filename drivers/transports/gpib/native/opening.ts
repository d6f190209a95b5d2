import { MSA } from "../../bus/commands.ts";
import { IoError, isIoError } from "../../../platform/errors/io_error.ts";
import type { BusAddress } from "../../../platform/seams/bus.ts";
import type { Call } from "../../../platform/seams/call.ts";
import { type BoardThread, UNEXPLAINED } from "./board_thread.ts";
import { OPTIONS } from "./library.ts";

/** linux-gpib indexes its tables with a board's number, unchecked. */
const LINUX_GPIB_BOARDS = 16;

/** How the library has a board set up. */
export interface BoardSetup {
  readonly address: BusAddress;
  readonly isSystemController: boolean;
}

/** Asks the library about a board, and sends nothing on the bus. A board that cannot be used is ENEB. */
export async function readSetup(driver: BoardThread, call: Call): Promise<BoardSetup> {
  const { board, library: { functions } } = driver;
  const ask = async (setting: keyof typeof OPTIONS): Promise<number> => {
    const value = new Int32Array(1);
    await driver.run(() => [functions.ibask.step(board, OPTIONS[setting], value)], call);
    return value[0];
  };
  if (driver.isLinuxGpib && board >= LINUX_GPIB_BOARDS) {
    throw new IoError("ENEB", `linux-gpib has boards 0 to ${LINUX_GPIB_BOARDS - 1} at most, and so no board ${board}`);
  }
  // If the first board that linux-gpib is asked for is missing, it refuses all boards from then on. Board 0 is tried
  // without being named, so ibfind reads gpib.conf first. Others go without: only as the first need they no entry there.
  if (driver.isLinuxGpib && board === 0) {
    await call.race(driver.start(() => [functions.ibfind!.step(new Uint8Array(1))], call));
  }
  const primary = await ask("ibpad").catch((error) => Promise.reject(asMissingBoard(error, driver)));
  const secondary = await ask("ibsad");
  const address = secondary >= MSA ? { primary, secondary: secondary - MSA } : { primary };
  return { address, isSystemController: await ask("ibrsc") !== 0 };
}

function asMissingBoard(error: unknown, { library, board, isLinuxGpib }: BoardThread): unknown {
  if (!isIoError(error, "EDVR", "ENEB", "EARG", "EHDL", "VI_ERROR_CONN_LOST")) return error;
  const cause = isIoError(error, "EARG", "EHDL") ? "it knows no such board" : (error as IoError).detail;
  const advice = isLinuxGpib && cause === UNEXPLAINED
    ? "It refuses every board once the first that it was asked for is missing; start the program again"
    : `Check that it is plugged in and ${isLinuxGpib ? "in gpib.conf" : "configured"}, and that this user may open it`;
  return new IoError("ENEB", `${library.path} cannot open its board ${board}: ${cause}. ${advice}`);
}
