import type { ModemLines, Port } from "../../platform/seams/port.ts";
import { portBusy, portLost, portMissing } from "../../transports/serial/errors.ts";
import type { Uart } from "../../transports/serial/uart.ts";
import { UartPort } from "../../transports/serial/uart_port.ts";
import type { StreamDevice } from "../device.ts";

const CHUNK = 4096;
const inUse: WeakSet<StreamDevice> = new WeakSet();

/**
 * Opens the serial port that a simulated instrument is plugged into. The instrument understands any line settings.
 * Like a real port, it is busy until it is closed, and is lost when the instrument is unplugged.
 * `device` is the instrument, or its end of the line.
 */
export function deviceOnPort(instrument: StreamDevice, name: string, device: StreamDevice = instrument): Port {
  if (!device.connected) throw portMissing(name);
  if (inUse.has(instrument)) throw portBusy(name);
  inUse.add(instrument);
  device.open?.();

  const scratch = new Uint8Array(CHUNK);
  const outputs = { dtr: true, rts: true };
  let unplugged = false;
  const release = (): void => {
    inUse.delete(instrument);
    device.close?.();
  };
  const detach = device.changed.subscribe(() => {
    const wasUnplugged = unplugged;
    unplugged ||= !device.connected;
    if (unplugged && !wasUnplugged) release();
    // The instrument may be in the middle of a command.
    queueMicrotask(() => uart.onReady());
  });
  const attached = (): StreamDevice => {
    if (unplugged) throw portLost(name, "the simulated instrument was unplugged");
    return device;
  };
  const answer = <A>(action: () => A): Promise<A> =>
    Promise.resolve().then(() => {
      attached();
      return action();
    });

  const uart: Uart = {
    onReady() {},
    watch() {},
    receive(limit) {
      while (attached().hasOutput) {
        const { count } = device.send(scratch.subarray(0, limit));
        if (count > 0) return [scratch.subarray(0, count)];
      }
      return [];
    },
    flushInput() {
      while (attached().hasOutput) device.send(scratch);
    },
    transmit: (data) => {
      attached().receive(data, false);
      return data.length;
    },
    unsent: () => 0,
    cancelOutput: () => Promise.resolve(0),
    resumeOutput: () => answer(() => {}),
    configure: () => answer(() => {}),
    setLine: (line, asserted) =>
      answer(() => {
        if (line !== "break") outputs[line] = asserted;
      }),
    getLines: () => answer((): ModemLines => ({ ...outputs, cts: true, dsr: true, dcd: true, ri: false })),
    close() {
      detach();
      if (!unplugged) release();
      return Promise.resolve();
    },
  };
  return new UartPort(name, uart);
}
