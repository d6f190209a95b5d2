import type { BusAddress } from "../../platform/seams/bus.ts";
import { type Done, type Polled, type Received, receiveFrom, type Sent } from "./results.ts";
import type { Plan } from "./routine.ts";

type Devices = readonly BusAddress[] | undefined;

/** Sends SDC to the devices or, with none, DCL to all. */
export function planClear(devices: Devices): Plan<Done> {
  return { devices, exchanges: true, work: (controller, call) => controller.clear(devices, call) };
}

/** Sends GET to the devices or, with none, to those that are listening. */
export function planTrigger(devices: Devices): Plan<Done> {
  return { devices, work: (controller, call) => controller.trigger(devices, call) };
}

export function planSerialPoll(devices: readonly [BusAddress]): Plan<Polled> {
  return {
    devices,
    work: async (controller, call) => ({ statusByte: (await controller.serialPoll(devices, call))[0] }),
  };
}

/** Writes to the devices or, with none, to those that are listening. */
export function planWrite(devices: Devices, { bytes, end }: { bytes: Uint8Array; end: boolean }): Plan<Sent> {
  return {
    devices,
    exchanges: true,
    async work(controller, call) {
      await controller.write(devices, bytes, end, call);
      return { count: bytes.length };
    },
  };
}

/** Reads from the one device or, with none, from the talker. */
export function planRead(devices: Devices, limit: number, termination: number | undefined): Plan<Received> {
  const work: Plan<Received>["work"] = (controller, call) =>
    receiveFrom(controller, devices?.[0], limit, termination, call);
  return { devices, exchanges: true, work };
}
