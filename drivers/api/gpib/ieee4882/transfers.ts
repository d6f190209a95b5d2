import { receiveSetup as receiveBytes, sendSetup as sendBytes } from "../../../transports/bus/commands.ts";
import type { Effect } from "../../../platform/deps/effect.ts";
import { checkedInteger } from "../../../platform/errors/arguments.ts";
import type { IoError } from "../../../platform/errors/io_error.ts";
import { checkedCount, type Data, type Ending, message } from "../arguments.ts";
import { planRead, planWrite } from "../plans.ts";
import type { Received, Sent } from "../results.ts";
import { asList, optionalList, unpacked, unpackedList } from "./addresses.ts";
import { type BusOptions, run } from "./run.ts";

/** The options of the routines that send data. */
export interface SendOptions extends BusOptions {
  /** How the data ends: 0 with no mark; 1, the default, with an added LF and EOI; 2 with EOI on its last byte. */
  readonly mode?: number;
}

/** The options of `receive` and `rcvRespMsg`. */
export interface ReceiveOptions extends BusOptions {
  /** A byte that ends the read as EOI does, from 0 to 255; or 256, the default, for EOI alone. */
  readonly mode?: number;
}

const SEND_MODES: readonly Ending[] = [["", false], ["\n", true], ["", true]];
const STOP_AT_END = 256;

function terminated(data: Data, options: SendOptions): ReturnType<typeof message> {
  return message(data, options.mode ?? 1, SEND_MODES);
}

function terminationOf(options: ReceiveOptions): number | undefined {
  const mode = checkedInteger("the mode", options.mode ?? STOP_AT_END, 0, STOP_AT_END);
  return mode === STOP_AT_END ? undefined : mode;
}

/**
 * Sends data to one device or, with no address, to those that are listening.
 *
 * @throws ENOL if nothing listens; EABO if the time runs out; NSTRG with nothing to send.
 * @example
 * ```ts
 * import { promises } from "benchwire";
 *
 * const { Ieee4882 } = promises;
 * await Ieee4882.send(22, "*IDN?");
 * console.log((await Ieee4882.receive(22, 100)).text);
 * ```
 */
export function send(address: number | undefined, data: Data, options: SendOptions = {}): Effect.Effect<Sent, IoError> {
  return run("send", options, () => planWrite(optionalList(asList(address)), terminated(data, options)));
}

/**
 * Sends data to several devices in one transfer.
 *
 * @throws ENOL if nothing listens; EABO if the time runs out; NSTRG with nothing to send; EARG for a wrong address or
 * an empty list.
 */
export function sendList(
  addresses: readonly number[],
  data: Data,
  options: SendOptions = {},
): Effect.Effect<Sent, IoError> {
  return run("sendList", options, () => planWrite(unpackedList(addresses), terminated(data, options)));
}

/**
 * Sends data to the devices that `sendSetup` has addressed.
 *
 * @throws EADR if the board is not the talker; ENOL if nothing listens; EABO if the time runs out; NSTRG with nothing
 * to send.
 */
export function sendDataBytes(data: Data, options: SendOptions = {}): Effect.Effect<Sent, IoError> {
  return run("sendDataBytes", options, () => planWrite(undefined, terminated(data, options)));
}

/**
 * Reads up to `count` bytes from a device.
 *
 * @throws EABO if the time runs out; NCNT for a count of 0; NADDR with no address.
 */
export function receive(
  address: number,
  count: number,
  options: ReceiveOptions = {},
): Effect.Effect<Received, IoError> {
  return run("receive", options, () => planRead([unpacked(address)], checkedCount(count), terminationOf(options)));
}

/**
 * Reads up to `count` bytes from the device that `receiveSetup` has addressed.
 *
 * @throws EADR if the board is not a listener; EABO if the time runs out; NCNT for a count of 0.
 */
export function rcvRespMsg(count: number, options: ReceiveOptions = {}): Effect.Effect<Received, IoError> {
  return run("rcvRespMsg", options, () => planRead(undefined, checkedCount(count), terminationOf(options)));
}

/**
 * Makes the board the talker, and the devices listeners.
 *
 * @throws EARG for a wrong address or an empty list; ECIC if the board is not in charge.
 */
export function sendSetup(addresses: readonly number[], options: BusOptions = {}): Effect.Effect<Sent, IoError> {
  return run<Sent>("sendSetup", options, () => {
    const devices = unpackedList(addresses);
    return {
      devices,
      async work(controller, call) {
        await controller.commandTo(devices, [], call);
        return { count: sendBytes(await controller.bus.address(call), devices).length };
      },
    };
  });
}

/**
 * Makes the device the talker, and the board the listener.
 *
 * @throws EARG for a wrong address; ECIC if the board is not in charge.
 */
export function receiveSetup(address: number, options: BusOptions = {}): Effect.Effect<Sent, IoError> {
  return run<Sent>("receiveSetup", options, () => {
    const talker = unpacked(address);
    return {
      devices: [talker],
      async work(controller, call) {
        await controller.setUpReceive(talker, call);
        return { count: receiveBytes(await controller.bus.address(call), talker).length };
      },
    };
  });
}

/**
 * Sends bytes with ATN asserted. `Gpib.commandBytes` makes them from their names.
 *
 * @throws NSTRG with nothing to send; ECIC if the board is not in charge.
 */
export function sendCmds(commands: Data, options: BusOptions = {}): Effect.Effect<Sent, IoError> {
  return run<Sent>("sendCmds", options, () => {
    const { bytes } = message(commands, 0, SEND_MODES);
    return {
      async work(controller, call) {
        await controller.command(bytes, call);
        return { count: bytes.length };
      },
    };
  });
}
