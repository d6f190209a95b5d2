import { BOOLEAN, TEXT, TIME } from "./attribute.ts";

/** What an instrument does besides answering queries, and how a session gets back in step with it. */
export const HABIT_ATTRIBUTES = {
  greeting: {
    domain: { is: "either", of: [BOOLEAN, { is: "integer", lowest: 0, highest: 1000 }, TEXT] },
    initial: false,
    keeper: "session",
    help:
      "The instrument speaks first on each connection: true, how many lines it says, or the text that it ends with.",
  },
  prompt: {
    domain: TEXT,
    initial: "",
    keeper: "session",
    help: "The text that ends every exchange, set commands included. A reply is all that comes before it.",
  },
  acknowledge: {
    domain: { is: "either", of: [BOOLEAN, TEXT] },
    initial: false,
    keeper: "session",
    help: "The line that answers each set command, or true for any line. Another answer fails the write.",
  },
  openDelay: {
    domain: TIME,
    initial: 0,
    keeper: "session",
    help: "Milliseconds after connecting in which nothing is sent.",
  },
  silence: {
    domain: TIME,
    initial: 0,
    keeper: "session",
    help: "A reply that has begun also ends after this many milliseconds without a byte. 0 is off.",
  },
  sync: {
    domain: TEXT,
    initial: "",
    keeper: "session",
    help:
      "A harmless question with a fixed answer, asked to get back in step. Empty means *IDN?, once it was answered.",
  },
  recover: {
    domain: {
      is: "either",
      of: [BOOLEAN, { is: "words", words: [["drain", "drain"], ["clear", "clear"], ["reconnect", "reconnect"]] }],
    },
    initial: true,
    keeper: "session",
    help:
      "How to get back in step: true takes the least harmful way, a word names one, and false does nothing unasked.",
  },
  quietTime: {
    domain: TIME,
    initial: 250,
    keeper: "session",
    help: "Milliseconds of silence after which a line counts as quiet. Every wait for stray input scales with it.",
  },
  repliesOwed: {
    domain: { is: "integer", lowest: 0, highest: 0xffff_ffff },
    initial: 0,
    keeper: "session",
    readOnly: true,
    help: "How many replies were asked for and have not come. Above 0, the instrument may be busy with one.",
  },
} as const;
