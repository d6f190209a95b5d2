import type { Effect } from "../../deps/effect.ts";
import type { IoError } from "../../errors/io_error.ts";
import { GET, GTL, LLO } from "../commands.ts";
import type { Done } from "../results.ts";
import { asList, optionalList, unpacked, unpackedList } from "./addresses.ts";
import { type BusOptions, run } from "./run.ts";

type List = readonly number[] | undefined;

function clearing(name: string, addresses: List, options: BusOptions): Effect.Effect<Done, IoError> {
  return run(name, options, (controller, call) => controller.clear(optionalList(addresses), call));
}

function triggering(name: string, addresses: List, options: BusOptions): Effect.Effect<Done, IoError> {
  return run(name, options, (controller, call) => {
    const devices = optionalList(addresses);
    return devices ? controller.commandTo(devices, [GET], call) : controller.command([GET], call);
  });
}

/** Clears one device with SDC or, with no address, all of them with DCL. */
export function devClear(address?: number, options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return clearing("devClear", asList(address), options);
}

/** Clears several devices at once or, with no list, all of them. */
export function devClearList(addresses?: readonly number[], options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return clearing("devClearList", addresses, options);
}

/** Sends GET to one device or, with no address, to those that are listening. */
export function trigger(address?: number, options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return triggering("trigger", asList(address), options);
}

/** Triggers several devices at the same instant or, with no list, those that are listening. */
export function triggerList(addresses?: readonly number[], options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return triggering("triggerList", addresses, options);
}

/** Sends GTL to the devices. With no list it releases REN, which makes every device local and ends a lockout. */
export function enableLocal(addresses?: readonly number[], options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return run("enableLocal", options, (controller, call) => {
    const devices = optionalList(addresses);
    return devices ? controller.commandTo(devices, [GTL], call) : controller.bus.remoteEnable(false, call);
  });
}

/** Asserts REN, and puts the devices in the remote state. With no list it only asserts REN. */
export function enableRemote(addresses?: readonly number[], options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return run("enableRemote", options, (controller, call) => {
    const devices = optionalList(addresses);
    return devices ? controller.makeRemote(devices, [], call) : controller.bus.remoteEnable(true, call);
  });
}

/** Asserts REN and sends LLO, after which no front panel can take its device out of the remote state. */
export function sendLLO(options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return run("sendLLO", options, async (controller, call) => {
    // Devices ignore LLO while REN is false.
    if ((await controller.bus.lines(call)).ren !== true) await controller.bus.remoteEnable(true, call);
    await controller.command([LLO], call);
  });
}

/** Puts the devices in the remote state, and locks out every front panel. */
export function setRWLS(addresses: readonly number[], options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return run("setRWLS", options, (controller, call) => controller.makeRemote(unpackedList(addresses), [LLO], call));
}

/** Makes another controller the one in charge. The board is then a device, until control comes back or `sendIFC`. */
export function passControl(address: number, options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return run("passControl", options, (controller, call) => controller.passControl(unpacked(address), call));
}
