import { PPC, PPD, PPE, PPU, RQS } from "../../../transports/bus/commands.ts";
import type { Effect } from "../../../platform/deps/effect.ts";
import { checkedInteger } from "../../../platform/errors/arguments.ts";
import { IoError } from "../../../platform/errors/io_error.ts";
import { STATUS } from "../../../platform/seams/bus.ts";
import { checkedFlag } from "../arguments.ts";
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

/** Gets one device's status byte. */
export function readStatus(address: number, options: BusOptions = {}): Effect.Effect<Polled, IoError> {
  return run<Polled>("readStatus", options, () => {
    const devices = [unpacked(address)];
    return {
      devices,
      work: async (controller, call) => ({ statusByte: (await controller.serialPoll(devices, call))[0] }),
    };
  });
}

/** Gets each device's status byte. If one times out, the error's `count` is its index and `partial` the bytes before. */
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

/** Polls the devices in order, up to the first that is requesting service. */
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

/** Has a device assert `dataLine`, from 1 to 8, in a parallel poll while its `ist` bit equals `sense`. */
export function pPollConfig(
  address: number,
  dataLine: number,
  sense: boolean,
  options: BusOptions = {},
): Effect.Effect<Done, IoError> {
  return run("pPollConfig", options, () => {
    const devices = [unpacked(address)];
    const enable = PPE + 8 * Number(checkedFlag("the sense", sense)) + checkedInteger("the data line", dataLine, 1, 8) -
      1;
    return { devices, work: (controller, call) => controller.commandTo(devices, [PPC, enable], call) };
  });
}

/** Takes the devices out of parallel polls or, with no list, all of them. */
export function pPollUnconfig(addresses?: readonly number[], options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return run("pPollUnconfig", options, () => {
    const devices = optionalList(addresses);
    if (devices === undefined) return { work: (controller, call) => controller.command([PPU], call) };
    return { devices, work: (controller, call) => controller.commandTo(devices, [PPC, PPD], call) };
  });
}

/** Conducts a parallel poll. */
export function pPoll(options: BusOptions = {}): Effect.Effect<ParallelPolled, IoError> {
  return run<ParallelPolled>("pPoll", options, () => ({
    work: async ({ bus }, call) => ({ pollByte: await bus.parallelPoll(call) }),
  }));
}

/** Whether SRQ is asserted now. */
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

/** Waits for SRQ, while other calls go on. If the time runs out, `srq` is false and TIMO is set. */
export function waitSRQ(options: BusOptions = {}): Effect.Effect<SrqState, IoError> {
  return run<SrqState>("waitSRQ", options, () => ({
    watches: true,
    async work({ bus }, call) {
      const status = await unlessTimedOut(bus.wait(STATUS.SRQI, call));
      return { srq: status !== undefined, status: status ?? STATUS.TIMO };
    },
  }));
}
