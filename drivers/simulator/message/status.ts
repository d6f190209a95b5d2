/** The bits of the standard event status register (IEEE 488.2, 11.5.1). */
export const EVENT = {
  operationComplete: 0x01,
  queryError: 0x04,
  deviceError: 0x08,
  executionError: 0x10,
  commandError: 0x20,
  powerOn: 0x80,
} as const;

const MAV_BIT = 4;
const ESB_BIT = 5;
const RQS = 0x40;

/** Conditions, the events that their changes latch, and the mask that picks events for the summary. */
export class EventRegister {
  condition = 0;
  events = 0;
  enable = 0;
  rising = 0x7fff;
  falling = 0;

  set(mask: number, on: boolean): void {
    const next = on ? this.condition | mask : this.condition & ~mask;
    this.events |= (next & ~this.condition & this.rising) | (~next & this.condition & this.falling);
    this.condition = next;
  }

  signal(mask: number): void {
    this.events |= mask;
  }

  /** Reads events, which clears them. */
  take(mask = 0xffff): number {
    const taken = this.events & mask;
    this.events &= ~mask;
    return taken;
  }
}

/** The status byte and what feeds it, with service requests and the `ist` message. */
export class Status {
  serviceEnable = 0;
  parallelPollEnable = 0;
  messageAvailable = false;
  requestsService = false;
  readonly standard: EventRegister;
  readonly #registers: EventRegister[] = [];
  readonly #summaries: { readonly bit: number; readonly isSet: () => boolean }[] = [];
  #reasons = 0;

  constructor() {
    this.summarise(MAV_BIT, () => this.messageAvailable);
    this.standard = this.register(ESB_BIT);
    this.standard.signal(EVENT.powerOn);
  }

  summarise(bit: number, isSet: () => boolean): void {
    this.#summaries.push({ bit, isSet });
  }

  register(bit: number): EventRegister {
    const register = new EventRegister();
    this.#registers.push(register);
    this.summarise(bit, () => (register.events & register.enable) !== 0);
    return register;
  }

  /** The status byte as `*STB?` gives it, with the master summary in bit 6. */
  get byte(): number {
    let byte = 0;
    for (const { bit, isSet } of this.#summaries) if (isSet()) byte |= 1 << bit;
    return byte & this.serviceEnable ? byte | RQS : byte;
  }

  get individualStatus(): boolean {
    return (this.byte & this.parallelPollEnable) !== 0;
  }

  /** Requests service for each new reason, and withdraws the request when none is left (11.3.3). */
  update(): void {
    const reasons = this.byte & this.serviceEnable & ~RQS;
    if (reasons & ~this.#reasons) this.requestsService = true;
    else if (reasons === 0) this.requestsService = false;
    this.#reasons = reasons;
  }

  serialPoll(): number {
    this.update();
    const byte = (this.byte & ~RQS) | (this.requestsService ? RQS : 0);
    this.requestsService = false;
    return byte;
  }

  clearEvents(): void {
    for (const register of this.#registers) register.take();
  }
}
