import { receiveSetup as receiveBytes, sendSetup as sendBytes } from "../../../transports/bus/commands.ts";
import type { Effect } from "../../../platform/deps/effect.ts";
import { checkedInteger } from "../../../platform/errors/arguments.ts";
import type { IoError } from "../../../platform/errors/io_error.ts";
import type { BusAddress } from "../../../platform/seams/bus.ts";
import { checkedCount, type Data, type Ending, message } from "../arguments.ts";
import { type Received, receiveFrom, type Sent } from "../results.ts";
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

function sending(
  name: string,
  listeners: () => BusAddress[] | undefined,
  data: Data,
  options: SendOptions,
): Effect.Effect<Sent, IoError> {
  return run<Sent>(name, options, () => {
    const devices = listeners();
    const { bytes, end } = message(data, options.mode ?? 1, SEND_MODES);
    return {
      devices,
      exchanges: true,
      async work(controller, call) {
        await controller.write(devices, bytes, end, call);
        return { count: bytes.length };
      },
    };
  });
}

function receiving(
  name: string,
  talker: () => BusAddress | undefined,
  count: number,
  options: ReceiveOptions,
): Effect.Effect<Received, IoError> {
  return run<Received>(name, options, () => {
    const [device, limit] = [talker(), checkedCount(count)];
    const mode = checkedInteger("the mode", options.mode ?? STOP_AT_END, 0, STOP_AT_END);
    return {
      devices: device && [device],
      exchanges: true,
      work: (controller, call) => receiveFrom(controller, device, limit, mode === STOP_AT_END ? undefined : mode, call),
    };
  });
}

/** Sends data to one device or, with no address, to those that are listening. */
export function send(address: number | undefined, data: Data, options: SendOptions = {}): Effect.Effect<Sent, IoError> {
  return sending("send", () => optionalList(asList(address)), data, options);
}

/** Sends data to several devices in one transfer. */
export function sendList(
  addresses: readonly number[],
  data: Data,
  options: SendOptions = {},
): Effect.Effect<Sent, IoError> {
  return sending("sendList", () => unpackedList(addresses), data, options);
}

/** Sends data to the devices that `sendSetup` has addressed. */
export function sendDataBytes(data: Data, options: SendOptions = {}): Effect.Effect<Sent, IoError> {
  return sending("sendDataBytes", () => undefined, data, options);
}

/** Reads up to `count` bytes from a device. */
export function receive(
  address: number,
  count: number,
  options: ReceiveOptions = {},
): Effect.Effect<Received, IoError> {
  return receiving("receive", () => unpacked(address), count, options);
}

/** Reads up to `count` bytes from the device that `receiveSetup` has addressed. */
export function rcvRespMsg(count: number, options: ReceiveOptions = {}): Effect.Effect<Received, IoError> {
  return receiving("rcvRespMsg", () => undefined, count, options);
}

/** Makes the board the talker, and the devices listeners. */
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

/** Makes the device the talker, and the board the listener. */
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

/** Sends bytes with ATN asserted. `Gpib.commandBytes` makes them from their names. */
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
