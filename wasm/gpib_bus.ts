import { core } from "./instance.ts";

/** The most boards and devices on one cable. */
export const PARTIES = 32;

/** The leading fields of `gpib_bus`, in core/gpib_bus.h. */
const SETS = {
  present: 0,
  listening: 1,
  talking: 2,
  polled: 3,
  remote: 4,
  lockedOut: 5,
  requesting: 6,
  cleared: 7,
  triggered: 8,
  inCharge: 9,
  attention: 10,
  remoteEnable: 11,
} as const;
const STRUCT_SIZE = 19 * 4 + 4 * PARTIES;

const LOCAL_MESSAGES = [
  "power",
  "address",
  "systemController",
  "interfaceClear",
  "remoteEnable",
  "attention",
  "individualStatus",
  "statusByte",
  "parallelPoll",
  "local",
  "acknowledge",
] as const;
export type LocalMessage = typeof LOCAL_MESSAGES[number];

/** The values of the "power" message. */
export const POWER = { off: 0, device: 1, controller: 2 } as const;

/** The IEEE 488.1 state of one cable. A negative result is a GPIB error code, negated. */
export class BusState {
  readonly #struct: Uint8Array = new Uint8Array(STRUCT_SIZE);
  readonly #view: DataView = new DataView(this.#struct.buffer);

  /** The boards and devices that are in a state, with one bit for each. */
  all(state: keyof typeof SETS): number {
    return this.#view.getInt32(4 * SETS[state], true);
  }

  is(node: number, state: keyof typeof SETS): boolean {
    return (this.all(state) & 1 << node) !== 0;
  }

  tell(node: number, message: LocalMessage, value: number | boolean = 0): number {
    const index = LOCAL_MESSAGES.indexOf(message);
    return core().withStruct(this.#struct, (bus) => core().functions.gpib_local_message(bus, node, index, +value));
  }

  command(node: number, byte: number): number {
    return core().withStruct(this.#struct, (bus) => core().functions.gpib_command(bus, node, byte));
  }

  parallelPoll(node: number): number {
    return core().withStruct(this.#struct, (bus) => core().functions.gpib_parallel_poll(bus, node));
  }

  answerSerialPoll(node: number): number {
    return core().withStruct(this.#struct, (bus) => core().functions.gpib_answer_serial_poll(bus, node));
  }

  status(node: number): number {
    return core().withStruct(this.#struct, (bus) => core().functions.gpib_status(bus, node));
  }
}
