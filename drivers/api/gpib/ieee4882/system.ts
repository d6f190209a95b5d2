import { CurrentBackend } from "../../backend/current.ts";
import { ADDRESSES, shownAddress } from "../../../transports/bus/commands.ts";
import type { Controller } from "../../../transports/bus/controller.ts";
import { findListeners } from "../../../transports/bus/find_listeners.ts";
import { Effect } from "../../../platform/deps/effect.ts";
import { checkedInteger, checkedTime } from "../../../platform/errors/arguments.ts";
import { IoError, toIoError } from "../../../platform/errors/io_error.ts";
import { quoted } from "../../../platform/errors/quoted.ts";
import type { BusAddress } from "../../../platform/seams/bus.ts";
import type { Call } from "../../../platform/seams/call.ts";
import { located } from "../../../platform/seams/operation.ts";
import { bytesOf } from "../arguments.ts";
import { stateOf } from "../board_state.ts";
import { type Done, receiveFrom, type Sent } from "../results.ts";
import { inGpibTerms } from "../routine.ts";
import { makeAddr, optionalList, unpackedList } from "./addresses.ts";
import type { SearchOptions } from "./polls.ts";
import { type BusOptions, INITIAL_TIMEOUT_MS, run } from "./run.ts";

/** The options of `findLstn`. */
export interface FindOptions extends SearchOptions {
  /** The most listeners to give. */
  readonly limit?: number;
}

/** What `findLstn` gives. */
export interface Listeners extends Sent {
  /** In the form of `makeAddr`. `count` is how many there are. */
  readonly addresses: number[];
}

/** What `testSys` gives. */
export interface SelfTests extends Done {
  /** Each device's answer to `*TST?`: 0 if it passed. */
  readonly results: number[];
  /** How many did not pass. */
  readonly failed: number;
}

const MOST_LISTENERS = ADDRESSES.length ** 2;
const LONGEST_TEST_RESULT = 256;

/**
 * Finds the devices at these primary addresses, or at all of them, and at the secondary addresses below.
 *
 * @throws EARG for a wrong address or an empty list; with `strict`, ETAB if there are more than `limit`.
 * @example
 * ```ts
 * import { promises } from "benchwire";
 *
 * console.log((await promises.Ieee4882.findLstn()).addresses);
 * ```
 */
export function findLstn(addresses?: readonly number[], options: FindOptions = {}): Effect.Effect<Listeners, IoError> {
  return run<Listeners>("findLstn", options, () => {
    const primaries = new Set(optionalList(addresses)?.map(({ primary }) => primary) ?? ADDRESSES);
    const limit = checkedInteger("the limit", options.limit ?? MOST_LISTENERS, 0, 2 ** 31 - 1);
    return {
      async work(controller, call) {
        const found = await findListeners(controller, [...primaries], options.strict ? limit + 1 : limit, call);
        if (found.length > limit) {
          const first = found.slice(0, limit).map(shownAddress).join(", ");
          throw new IoError("ETAB", `there are more than ${limit} listeners (${first})`, { count: limit });
        }
        return { addresses: found.map(({ primary, secondary }) => makeAddr(primary, secondary)), count: found.length };
      },
    };
  });
}

/**
 * Asserts REN, clears the interface and every device, and then sends `*RST` to the devices in the list.
 *
 * @throws ESAC if the board is not the system controller.
 */
export function resetSys(addresses?: readonly number[], options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return run("resetSys", options, () => {
    const devices = optionalList(addresses);
    return {
      devices,
      exchanges: true,
      async work(controller, call) {
        await controller.bus.remoteEnable(true, call);
        await controller.interfaceClear(call);
        await controller.clear(undefined, call);
        if (devices) await controller.write(devices, bytesOf("*RST\n"), true, call);
      },
    };
  });
}

/**
 * Pulses IFC, which unaddresses every device and puts the system controller in charge.
 *
 * @throws ESAC if the board is not the system controller.
 */
export function sendIFC(options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return run("sendIFC", options, () => ({ work: (controller, call) => controller.interfaceClear(call) }));
}

/**
 * Has the devices test themselves at the same time. If one gives no result, the error's `count` is its index.
 *
 * @throws EABO if a device does not answer; EBUS if its answer is no number.
 */
export function testSys(addresses: readonly number[], options: BusOptions = {}): Effect.Effect<SelfTests, IoError> {
  return run<SelfTests>("testSys", options, () => {
    const devices = unpackedList(addresses);
    return {
      devices,
      exchanges: true,
      async work(controller, call) {
        await controller.write(devices, bytesOf("*TST?\n"), true, call);
        const results: number[] = [];
        for (const device of devices) results.push(await testResult(controller, device, results.length, call));
        return { results, failed: results.filter((result) => result !== 0).length };
      },
    };
  });
}

async function testResult(controller: Controller, device: BusAddress, index: number, call: Call): Promise<number> {
  try {
    const { text, data } = await receiveFrom(controller, device, LONGEST_TEST_RESULT, undefined, call);
    if (/^\s*[+-]?\d+\s*$/.test(text)) return Number(text);
    throw new IoError("EBUS", `${quoted(text)} is no answer to *TST?`, { partial: data });
  } catch (thrown) {
    const error = toIoError(thrown);
    throw error.with({ detail: `device ${shownAddress(device)}: ${error.detail}`, count: index });
  }
}

/**
 * Sets the default time-out, in milliseconds, of these routines and of the traditional functions. 0 means no limit.
 * Gives the one that these routines had before.
 *
 * @throws EARG for a wrong time.
 */
export function setTimeOut(timeout: number = INITIAL_TIMEOUT_MS): Effect.Effect<number, IoError> {
  return Effect.gen(function* () {
    const state = stateOf(yield* CurrentBackend);
    const previous = state.timeout ?? INITIAL_TIMEOUT_MS;
    state.timeout = yield* Effect.try({
      try: () => checkedTime("the timeout", timeout),
      catch: (thrown) => located(inGpibTerms(thrown, 0), "Ieee4882.setTimeOut", undefined),
    });
    return previous;
  });
}
