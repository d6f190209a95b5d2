import { DeviceLink } from "../../transports/bus/device_link.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import type { Bus, BusAddress } from "../../platform/seams/bus.ts";
import type { SimDevice } from "../device.ts";

/** A link across the simulated bus. Like every link to a simulated instrument, it is lost when that is unplugged. */
export class InstrumentLink extends DeviceLink {
  readonly #detach: () => void;

  constructor(bus: Bus, { primary, secondary }: BusAddress, device: SimDevice) {
    super(bus, { primary, secondary });
    this.#detach = device.changed.subscribe(() => {
      if (device.connected) return;
      this.lose(
        new IoError("VI_ERROR_CONN_LOST", "the simulated instrument was unplugged; replug it and open it again"),
      );
    });
  }

  override close(): Promise<void> {
    this.#detach();
    return super.close();
  }
}
