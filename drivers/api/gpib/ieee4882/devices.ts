import { GTL, LLO } from "../../../transports/bus/commands.ts";
import type { Effect } from "../../../platform/deps/effect.ts";
import type { IoError } from "../../../platform/errors/io_error.ts";
import type { Done } from "../results.ts";
import { asList, optionalList, unpacked, unpackedList } from "./addresses.ts";
import { type BusOptions, run } from "./run.ts";

type List = readonly number[] | undefined;

function clearing(name: string, addresses: List, options: BusOptions): Effect.Effect<Done, IoError> {
  return run(name, options, () => {
    const devices = optionalList(addresses);
    return { devices, exchanges: true, work: (controller, call) => controller.clear(devices, call) };
  });
}

function triggering(name: string, addresses: List, options: BusOptions): Effect.Effect<Done, IoError> {
  return run(name, options, () => {
    const devices = optionalList(addresses);
    return { devices, work: (controller, call) => controller.trigger(devices, call) };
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
  return run("enableLocal", options, () => {
    const devices = optionalList(addresses);
    if (devices === undefined) return { work: ({ bus }, call) => bus.remoteEnable(false, call) };
    return { devices, work: (controller, call) => controller.commandTo(devices, [GTL], call) };
  });
}

/** Asserts REN, and puts the devices in the remote state. With no list it only asserts REN. */
export function enableRemote(addresses?: readonly number[], options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return run("enableRemote", options, () => {
    const devices = optionalList(addresses);
    if (devices === undefined) return { work: ({ bus }, call) => bus.remoteEnable(true, call) };
    return { devices, work: (controller, call) => controller.makeRemote(devices, [], call) };
  });
}

/** Asserts REN and sends LLO, after which no front panel can take its device out of the remote state. */
export function sendLLO(options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return run("sendLLO", options, () => ({
    async work(controller, call) {
      // Devices ignore LLO while REN is false.
      if ((await controller.bus.lines(call)).ren !== true) await controller.bus.remoteEnable(true, call);
      await controller.command([LLO], call);
    },
  }));
}

/** Puts the devices in the remote state, and locks out every front panel. */
export function setRWLS(addresses: readonly number[], options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return run("setRWLS", options, () => {
    const devices = unpackedList(addresses);
    return { devices, work: (controller, call) => controller.makeRemote(devices, [LLO], call) };
  });
}

/** Makes another controller the one in charge. The board is then a device, until control comes back or `sendIFC`. */
export function passControl(address: number, options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return run("passControl", options, () => {
    const device = unpacked(address);
    return { devices: [device], work: (controller, call) => controller.passControl(device, call) };
  });
}
