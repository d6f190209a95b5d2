import { GTL, LLO } from "../../../transports/bus/commands.ts";
import type { Effect } from "../../../platform/deps/effect.ts";
import type { IoError } from "../../../platform/errors/io_error.ts";
import { planClear, planTrigger } from "../plans.ts";
import type { Done } from "../results.ts";
import { asList, optionalList, unpacked, unpackedList } from "./addresses.ts";
import { type BusOptions, run } from "./run.ts";

/**
 * Clears one device with SDC or, with no address, all of them with DCL.
 *
 * @throws EARG for a wrong address; ECIC if the board is not in charge.
 */
export function devClear(address?: number, options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return run("devClear", options, () => planClear(optionalList(asList(address))));
}

/**
 * Clears several devices at once or, with no list, all of them.
 *
 * @throws EARG for a wrong address or an empty list; ECIC if the board is not in charge.
 */
export function devClearList(addresses?: readonly number[], options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return run("devClearList", options, () => planClear(optionalList(addresses)));
}

/**
 * Sends GET to one device or, with no address, to those that are listening.
 *
 * @throws EARG for a wrong address; ECIC if the board is not in charge.
 */
export function trigger(address?: number, options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return run("trigger", options, () => planTrigger(optionalList(asList(address))));
}

/**
 * Triggers several devices at the same instant or, with no list, those that are listening.
 *
 * @throws EARG for a wrong address or an empty list; ECIC if the board is not in charge.
 */
export function triggerList(addresses?: readonly number[], options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return run("triggerList", options, () => planTrigger(optionalList(addresses)));
}

/**
 * Sends GTL to the devices. With no list it releases REN, which makes every device local and ends a lockout.
 *
 * @throws EARG for a wrong address or an empty list; ESAC if it must change REN and is not the system controller.
 */
export function enableLocal(addresses?: readonly number[], options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return run("enableLocal", options, () => {
    const devices = optionalList(addresses);
    if (devices === undefined) return { work: ({ bus }, call) => bus.remoteEnable(false, call) };
    return { devices, work: (controller, call) => controller.commandTo(devices, [GTL], call) };
  });
}

/**
 * Asserts REN, and puts the devices in the remote state. With no list it only asserts REN.
 *
 * @throws EARG for a wrong address or an empty list; ESAC if it must change REN and is not the system controller.
 */
export function enableRemote(addresses?: readonly number[], options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return run("enableRemote", options, () => {
    const devices = optionalList(addresses);
    if (devices === undefined) return { work: ({ bus }, call) => bus.remoteEnable(true, call) };
    return { devices, work: (controller, call) => controller.makeRemote(devices, [], call) };
  });
}

/**
 * Asserts REN and sends LLO, after which no front panel can take its device out of the remote state.
 *
 * @throws ECIC if the board is not in charge.
 */
export function sendLLO(options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return run("sendLLO", options, () => ({
    async work(controller, call) {
      // Devices ignore LLO while REN is false.
      if ((await controller.bus.lines(call)).ren !== true) await controller.bus.remoteEnable(true, call);
      await controller.command([LLO], call);
    },
  }));
}

/**
 * Puts the devices in the remote state, and locks out every front panel.
 *
 * @throws EARG for a wrong address or an empty list; ESAC if it must change REN and is not the system controller.
 */
export function setRWLS(addresses: readonly number[], options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return run("setRWLS", options, () => {
    const devices = unpackedList(addresses);
    return { devices, work: (controller, call) => controller.makeRemote(devices, [LLO], call) };
  });
}

/**
 * Makes another controller the one in charge. The board is then a device, until control comes back or `sendIFC`.
 *
 * @throws EARG for a wrong address; ECIC if the board is not in charge.
 */
export function passControl(address: number, options: BusOptions = {}): Effect.Effect<Done, IoError> {
  return run("passControl", options, () => {
    const device = unpacked(address);
    return { devices: [device], work: (controller, call) => controller.passControl(device, call) };
  });
}
