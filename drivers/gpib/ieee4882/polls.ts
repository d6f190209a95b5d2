import type { Effect } from "../../deps/effect.ts";
import { badArgument, checkedInteger } from "../../errors/arguments.ts";
import { IoError } from "../../errors/io_error.ts";
import { STATUS } from "../../seams/bus.ts";
import { PPC, PPD, PPE, PPU, RQS } from "../commands.ts";
import type { Done, Polled, Sent } from "../results.ts";
import { timedOutStatus, unlessTimedOut } from "../routine.ts";
import { optionalList, unpacked, unpackedList } from "./addresses.ts";
import { type BusOptions, run } from "./run.ts";

export interface SearchOptions extends BusOptions {
  /** Fail with ETAB, as vendor libraries do, if `findRQS` finds no device or `findLstn` more than its limit. */
  readonly strict?: boolean;
}

export interface AllPolled extends Sent {
  readonly statusBytes: number[];
}

export interface Requester extends Polled {
  /** The device's place in the list. With no device requesting service, it and `statusByte` are -1. */
  readonly index: number;
}

export interface ParallelPolled extends Done {
  /** Bit 0 is DIO1. */
  readonly pollByte: number;
}

export interface SrqState extends Done {
  readonly srq: boolean;
}

/** Gets one device's status byte. */
export function readStatus(address: number, options: BusOptions = {}): Effect.Effect<Polled, IoError> {
  return run<Polled>("readStatus", options, async (controller, call) => {
    const [statusByte] = await controller.serialPoll([unpacked(address)], call);
    return { statusByte };
  });
}

/** Gets each device's status byte. If one times out, the error's `count` is its index and `partial` the bytes before. */
export function allSPoll(addresses: readonly number[], options: BusOptions = {}): Effect.Effect<AllPolled, IoError> {
  return run<AllPolled>("allSPoll", options, async (controller, call) => {
    const statusBytes = await controller.serialPoll(unpackedList(addresses), call);
    return { statusBytes, count: statusBytes.length };
  });
}

/** Polls the devices in order, up to the first that is requesting service. */
export function findRQS(addresses: readonly number[], options: SearchOptions = {}): Effect.Effect<Requester, IoError> {
  return run<Requester>("findRQS", options, async (controller, call) => {
    const requests = (byte: number): boolean => (byte & RQS) !== 0;
    const bytes = await controller.serialPoll(unpackedList(addresses), call, requests);
    const index = bytes.findIndex(requests);
    if (index < 0 && options.strict) {
      throw new IoError("ETAB", "none of the devices is requesting service", { count: bytes.length });
    }
    return { index, statusByte: bytes[index] ?? -1 };
  });
}

/** Has a device assert `dataLine`, from 1 to 8, in a parallel poll while its `ist` bit equals `sense`. */
export function pPollConfig(
  address: number,
  dataLine: number,
  sense: boolean,
  options: BusOptions = {},
): Effect.Effect<Done, IoError> {
  return run("pPollConfig", options, (controller, call) => {
    if (![true, false, 1, 0].includes(sense)) throw badArgument("the sense", "true or false", sense);
    const enable = PPE + 8 * Number(sense) + checkedInteger("the data line", dataLine, 1, 8) - 1;
    return controller.commandTo([unpacked(address)], [PPC, enable], call);
  });
}

/** Takes the devices out of parallel polls or, with no list, all of them. */
export function pPollUnconfig(addresses?: readonly number[], options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return run("pPollUnconfig", options, (controller, call) => {
    const devices = optionalList(addresses);
    return devices ? controller.commandTo(devices, [PPC, PPD], call) : controller.command([PPU], call);
  });
}

/** Conducts a parallel poll. */
export function pPoll(options: BusOptions = {}): Effect.Effect<ParallelPolled, IoError> {
  return run<ParallelPolled>("pPoll", options, async ({ bus }, call) => ({ pollByte: await bus.parallelPoll(call) }));
}

/** Whether SRQ is asserted now. */
export function testSRQ(options: BusOptions = {}): Effect.Effect<SrqState, IoError> {
  return run<SrqState>("testSRQ", options, async ({ bus }, call) => {
    const status = await bus.status(call);
    // SRQI is shown only to the controller in charge.
    const srq = status & STATUS.CIC ? (status & STATUS.SRQI) !== 0 : (await bus.lines(call)).srq;
    if (srq === undefined) throw new IoError("ECAP", "this board sees SRQ only while it is in charge");
    return { srq, status };
  }, true);
}

/** Waits for SRQ, while other calls go on. If the time runs out, `srq` is false and TIMO is set. */
export function waitSRQ(options: BusOptions = {}): Effect.Effect<SrqState, IoError> {
  return run<SrqState>("waitSRQ", options, async ({ bus }, call) => {
    const status = await unlessTimedOut(bus.wait(STATUS.SRQI, call));
    return { srq: status !== undefined, status: status ?? await timedOutStatus(bus) };
  }, true);
}
