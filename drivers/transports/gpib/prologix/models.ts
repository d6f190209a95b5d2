/** How an adapter is told to read. */
export interface ReadOrder {
  readonly command: string;
  readonly settings?: Readonly<Record<string, number>>;
  /** The byte at which it stops. */
  readonly stopsAt?: number;
  /** It does not watch EOI meanwhile, and so adds no mark for it. */
  readonly missesEoi?: boolean;
}

const UNTIL_EOI: ReadOrder = { command: "read eoi" };
/** An AR488's `++eor` for CR and for LF. */
const END_OF_RECEIVE: Readonly<Record<number, number>> = { 0x0d: 1, 0x0a: 2 };

/** Where the two kinds of adapter differ. */
export interface Model {
  readonly name: string;
  /** Sent first of all. */
  readonly preamble: string;
  /** Settings that only this model has. */
  readonly ownSetup: readonly string[];
  /** The most data bytes in one line. */
  readonly lineLength: number;
  readOrder(termination: number | undefined): ReadOrder;
  /** Whether it drops a line that no device takes within its time-out for reading. */
  readonly dropsWrites: boolean;
  /** Whether `++spoll` and `++trg` use the secondary address. */
  readonly pollsSecondaries: boolean;
  /** How many devices one `++trg` triggers at the same instant. */
  readonly triggersAtOnce: number;
  /** Whether it has `++dcl`, `++llo all` and `++ren`. */
  readonly hasBusCommands: boolean;
}

export const MODELS: Readonly<Record<"prologix" | "ar488", Model>> = {
  prologix: {
    name: "a Prologix adapter",
    // It would write every change of a setting to its EEPROM.
    preamble: "++savecfg 0\n",
    ownSetup: [],
    lineLength: 1024,
    readOrder: (stopsAt) => stopsAt === undefined ? UNTIL_EOI : { command: `read ${stopsAt}`, stopsAt },
    dropsWrites: false,
    pollsSecondaries: true,
    triggersAtOnce: 15,
    hasBusCommands: false,
  },
  ar488: {
    name: "an AR488",
    // It would send status bytes among the first answers. And here ++savecfg saves at once, whatever its argument.
    preamble: "++srqauto 0\n",
    // The first three would have it send text of its own among the replies. Older firmware just complains of them.
    ownSetup: ["++srqauto 0\n++idn 0\n++flags 0\n++ren 1\n"],
    // A line that fills its buffer of 128 bytes is sent in parts, each with EOI.
    lineLength: 120,
    // It takes the number in ++read N for an address, and watches for nothing but EOI while ++eoi is 1.
    readOrder(stopsAt) {
      const eor = END_OF_RECEIVE[stopsAt ?? -1];
      return eor === undefined ? UNTIL_EOI : { command: "read", settings: { eoi: 0, eor }, stopsAt, missesEoi: true };
    },
    dropsWrites: true,
    pollsSecondaries: false,
    triggersAtOnce: 1,
    hasBusCommands: true,
  },
};
