import { PPC, PPD, PPE, PPU, RQS } from "../../../transports/bus/commands.ts";
import type { Effect } from "../../../platform/deps/effect.ts";
import { checkedInteger } from "../../../platform/errors/arguments.ts";
import { IoError } from "../../../platform/errors/io_error.ts";
import { STATUS } from "../../../platform/seams/bus.ts";
import { checkedFlag } from "../arguments.ts";
import { planSerialPoll } from "../plans.ts";
import type { Done, Polled, Sent } from "../results.ts";
import { unlessTimedOut } from "../routine.ts";
import { optionalList, unpacked, unpackedList } from "./addresses.ts";
import { type BusOptions, run } from "./run.ts";

/** The options of `findRQS`. */
export interface SearchOptions extends BusOptions {
  /** Fail with ETAB, as vendor libraries do, if `findRQS` finds no device or `findLstn` more than its limit. */
  readonly strict?: boolean;
}

/** What `allSPoll` gives. */
export interface AllPolled extends Sent {
  /** Each device's status byte, in the order of the list. */
  readonly statusBytes: number[];
}

/** What `findRQS` gives. */
export interface Requester extends Polled {
  /** The device's place in the list. With no device requesting service, it and `statusByte` are -1. */
  readonly index: number;
}

/** What `pPoll` gives. */
export interface ParallelPolled extends Done {
  /** Bit 0 is DIO1. */
  readonly pollByte: number;
}

/** What `testSRQ` and `waitSRQ` give. */
export interface SrqState extends Done {
  /** Whether SRQ is asserted. */
  readonly srq: boolean;
}

/**
 * Gets one device's status byte.
 *
 * @throws EABO if the device does not answer; NADDR with no address.
 */
export function readStatus(address: number, options: BusOptions = {}): Effect.Effect<Polled, IoError> {
  return run("readStatus", options, () => planSerialPoll([unpacked(address)]));
}

/**
 * Gets each device's status byte. If one times out, the error's `count` is its index and `partial` the bytes before.
 *
 * @throws EABO if a device does not answer; EARG for a wrong address or an empty list.
 */
export function allSPoll(addresses: readonly number[], options: BusOptions = {}): Effect.Effect<AllPolled, IoError> {
  return run<AllPolled>("allSPoll", options, () => {
    const devices = unpackedList(addresses);
    return {
      devices,
      work: async (controller, call) => ({
        statusBytes: await controller.serialPoll(devices, call),
        count: devices.length,
      }),
    };
  });
}

/**
 * Polls the devices in order, up to the first that is requesting service.
 *
 * @throws EABO if a device does not answer; with `strict`, ETAB if none is requesting service.
 */
export function findRQS(addresses: readonly number[], options: SearchOptions = {}): Effect.Effect<Requester, IoError> {
  return run<Requester>("findRQS", options, () => {
    const devices = unpackedList(addresses);
    const requests = (byte: number): boolean => (byte & RQS) !== 0;
    return {
      devices,
      async work(controller, call) {
        const bytes = await controller.serialPoll(devices, call, requests);
        const index = bytes.findIndex(requests);
        if (index < 0 && options.strict) {
          throw new IoError("ETAB", "none of the devices is requesting service", { count: bytes.length });
        }
        return { index, statusByte: bytes[index] ?? -1 };
      },
    };
  });
}

/**
 * Has a device assert `dataLine`, from 1 to 8, in a parallel poll while its `ist` bit equals `sense`.
 *
 * @throws EARG for a wrong address, line or sense; ECIC if the board is not in charge.
 */
export function pPollConfig(
  address: number,
  dataLine: number,
  sense: boolean,
  options: BusOptions = {},
): Effect.Effect<Done, IoError> {
  return run("pPollConfig", options, () => {
    const devices = [unpacked(address)];
    const senseBit = checkedFlag("the sense", sense) ? 8 : 0;
    const enable = PPE + senseBit + checkedInteger("the data line", dataLine, 1, 8) - 1;
    return { devices, work: (controller, call) => controller.commandTo(devices, [PPC, enable], call) };
  });
}

/**
 * Takes the devices out of parallel polls or, with no list, all of them.
 *
 * @throws EARG for a wrong address or an empty list; ECIC if the board is not in charge.
 */
export function pPollUnconfig(addresses?: readonly number[], options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return run("pPollUnconfig", options, () => {
    const devices = optionalList(addresses);
    if (devices === undefined) return { work: (controller, call) => controller.command([PPU], call) };
    return { devices, work: (controller, call) => controller.commandTo(devices, [PPC, PPD], call) };
  });
}

/**
 * Conducts a parallel poll.
 *
 * @throws ECIC if the board is not in charge; ECAP if the adapter cannot do it.
 */
export function pPoll(options: BusOptions = {}): Effect.Effect<ParallelPolled, IoError> {
  return run<ParallelPolled>("pPoll", options, () => ({
    work: async ({ bus }, call) => ({ pollByte: await bus.parallelPoll(call) }),
  }));
}

/**
 * Whether SRQ is asserted now.
 *
 * @throws ECAP if the board cannot see SRQ.
 */
export function testSRQ(options: BusOptions = {}): Effect.Effect<SrqState, IoError> {
  return run<SrqState>("testSRQ", options, () => ({
    watches: true,
    async work({ bus }, call) {
      const status = await bus.status(call);
      // SRQI is shown only to the controller in charge.
      const srq = status & STATUS.CIC ? (status & STATUS.SRQI) !== 0 : (await bus.lines(call)).srq;
      if (srq === undefined) throw new IoError("ECAP", "this board sees SRQ only while it is in charge");
      return { srq, status };
    },
  }));
}

/**
 * Waits for SRQ, while other calls go on. If the time runs out, `srq` is false and TIMO is set.
 *
 * @throws ECAP if the board cannot see SRQ.
 */
export function waitSRQ(options: BusOptions = {}): Effect.Effect<SrqState, IoError> {
  return run<SrqState>("waitSRQ", options, () => ({
    watches: true,
    async work({ bus }, call) {
      const status = await unlessTimedOut(bus.wait(STATUS.SRQI, call));
      return { srq: status !== undefined, status: status ?? STATUS.TIMO };
    },
  }));
}
