import { IoError } from "../../platform/errors/io_error.ts";
import type { BusAddress } from "../../platform/seams/bus.ts";
import type { Call } from "../../platform/seams/call.ts";
import { ADDRESSES, listen, talk, UNL } from "./commands.ts";
import type { Controller } from "./controller.ts";

/** IEEE 488.2 gives a device that is not addressed 1.5 ms to let go of NDAC. */
const SETTLING_MS = 2;

/**
 * FIND LISTENERS of IEEE 488.2. Where nothing listens at a primary address, it tries the secondary ones. It passes over
 * the board's own address, and stops once it has `most`.
 */
export async function findListeners(
  controller: Controller,
  primaries: readonly number[],
  most: number,
  call: Call,
): Promise<BusAddress[]> {
  const { bus } = controller;
  const own = await bus.address(call);
  if ((await bus.lines(call)).ndac === undefined) {
    throw new IoError("ECAP", "this adapter cannot see NDAC, and so cannot find listeners");
  }
  const anyListens = async (addresses: readonly BusAddress[]): Promise<boolean> => {
    await controller.command([UNL, ...addresses.flatMap(listen)], call);
    await bus.standby(false, call);
    // A line that is free already needs no time to settle.
    if (!(await bus.lines(call)).ndac) return false;
    await call.sleep(SETTLING_MS);
    return (await bus.lines(call)).ndac === true;
  };

  // Many boards can read NDAC only while they are the talker.
  await controller.command(talk(own), call);
  const found: BusAddress[] = [];
  for (const primary of primaries) {
    if (primary === own.primary || found.length >= most) continue;
    const extended = ADDRESSES.map((secondary) => ({ primary, secondary }));
    if (await anyListens([{ primary }])) found.push({ primary });
    else if (await anyListens(extended)) {
      for (const address of extended) if (found.length < most && await anyListens([address])) found.push(address);
    }
  }
  await controller.command([UNL], call);
  return found;
}
