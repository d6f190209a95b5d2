/** Where the two kinds of adapter differ. */
export interface Model {
  readonly name: string;
  /** Sent first of all. */
  readonly preamble: string;
  /** Settings that only this model has. */
  readonly ownSetup: readonly string[];
  /** The most data bytes in one line. */
  readonly lineLength: number;
  /** Whether `++read N` stops at the byte N. */
  readonly readsToByte: boolean;
  /** Whether `++spoll` and `++trg` use the secondary address. */
  readonly pollsSecondaries: boolean;
  /** How many devices one `++trg` triggers at the same instant. */
  readonly triggersAtOnce: number;
  /** Whether it has `++dcl`, `++llo all`, `++ren` and `++ppoll`. */
  readonly hasBusCommands: boolean;
}

export const MODELS: Readonly<Record<"prologix" | "ar488", Model>> = {
  prologix: {
    name: "a Prologix adapter",
    // It would write every change of a setting to its EEPROM.
    preamble: "++savecfg 0\n",
    ownSetup: [],
    lineLength: 1024,
    readsToByte: true,
    pollsSecondaries: true,
    triggersAtOnce: 15,
    hasBusCommands: false,
  },
  ar488: {
    name: "an AR488",
    // Here ++savecfg saves at once, whatever its argument.
    preamble: "",
    // The first three would have it send text of its own among the replies. Older firmware just complains of them.
    ownSetup: ["++srqauto 0\n++idn 0\n++flags 0\n++ren 1\n"],
    // A line that fills its buffer of 128 bytes is sent in parts, each with EOI.
    lineLength: 120,
    // Recent firmware takes the number for an address.
    readsToByte: false,
    pollsSecondaries: false,
    triggersAtOnce: 1,
    hasBusCommands: true,
  },
};
