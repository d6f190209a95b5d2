import { IoError } from "../../../platform/errors/io_error.ts";
import {
  type Address,
  finishOffLoop,
  POINTER_SIZE,
  readMemory,
  readValue,
  runOffLoop,
} from "../../../platform/runtime/ffi.ts";
import type { Call } from "../../../platform/seams/call.ts";
import type { LibusbFunctions } from "./bindings.ts";
import { errorName, libusbError } from "./errors.ts";
import { Transfers } from "./transfers.ts";

/** A device in libusb's list. */
export interface Listed {
  readonly address: Address;
  /** Its bus and its address there. */
  readonly location: string;
  /** The same for as long as it stays plugged in, also from one context to the next. */
  readonly key: string;
}

/** A libusb context. It ends when its last user releases it; whoever starts it is the first. */
export class Context {
  readonly c: LibusbFunctions;
  readonly transfers: Transfers;
  readonly #address: Address;
  readonly #inheritedKeys: Map<string, string> = new Map();
  #users = 1;

  private constructor(c: LibusbFunctions, address: Address) {
    this.c = c;
    this.#address = address;
    this.transfers = new Transfers(c, address);
  }

  static async start(c: LibusbFunctions, call: Call): Promise<Context> {
    const result = new Uint8Array(8);
    const [code] = await runOffLoop([c.libusb_init.step(result)], call);
    if (code >= 0) return new Context(c, readValue(result, "pointer"));
    const detail = `libusb found no USB on this system (${errorName(code)}). In a container, pass in /dev/bus/usb`;
    throw new IoError("VI_ERROR_RSRC_NFOUND", detail);
  }

  retain(): void {
    this.#users++;
  }

  async release(): Promise<void> {
    if (--this.#users > 0) return;
    this.transfers.close();
    await finishOffLoop([this.c.libusb_exit.step(this.#address)]);
  }

  /** Gives `use` the devices that this context knows. Their addresses are good until it settles, or while they are open. */
  async withList<A>(call: Call, use: (devices: Listed[]) => A | Promise<A>): Promise<A> {
    const result = new Uint8Array(8);
    let list: Address | undefined;
    this.retain();
    try {
      const [count] = await runOffLoop([this.c.libusb_get_device_list.step(this.#address, result)], call);
      if (count < 0) throw libusbError(count, "list the USB devices");
      const first = list = readValue(result, "pointer");
      const entry = (index: number): Uint8Array => readMemory(first + BigInt(index * POINTER_SIZE), POINTER_SIZE);
      return await use(Array.from({ length: count }, (_, index) => this.#listed(readValue(entry(index), "pointer"))));
    } finally {
      if (list !== undefined) await finishOffLoop([this.c.libusb_free_device_list.step(list, 1)]);
      await this.release();
    }
  }

  /** Takes over the keys of the devices that `older` knows too. Gives whether the two differ in any device. */
  inherit(older: Context, call: Call): Promise<boolean> {
    return older.withList(call, (known) =>
      this.withList(call, (present) => {
        for (const { location, key } of present) {
          const same = known.find((each) => each.location === location);
          if (same !== undefined) this.#inheritedKeys.set(key, same.key);
        }
        return this.#inheritedKeys.size < Math.max(known.length, present.length);
      }));
  }

  #listed(address: Address): Listed {
    const location = `${this.c.libusb_get_bus_number(address)}-${this.c.libusb_get_device_address(address)}`;
    const key = `${location}@${address}`;
    return { address, location, key: this.#inheritedKeys.get(key) ?? key };
  }
}
