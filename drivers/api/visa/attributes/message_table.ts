import { BOOLEAN, BYTE, TEXT, TIME } from "./attribute.ts";

/** How messages are sent and read. */
export const MESSAGE_ATTRIBUTES = {
  timeout: {
    visa: [0x3fff001a, "VI_ATTR_TMO_VALUE"],
    domain: TIME,
    initial: 2000,
    keeper: "session",
    help: "Milliseconds for a whole call. 0 does not wait; Infinity has no limit.",
  },
  terminationCharacter: {
    visa: [0x3fff0018, "VI_ATTR_TERMCHAR"],
    domain: BYTE,
    initial: 0x0a,
    keeper: "session",
    help: "The byte at which readBytes can stop.",
  },
  terminationCharacterEnable: {
    visa: [0x3fff0038, "VI_ATTR_TERMCHAR_EN"],
    domain: BOOLEAN,
    initial: false,
    keeper: "session",
    help: "Whether readBytes stops at that byte.",
  },
  sendEndEnable: {
    visa: [0x3fff0016, "VI_ATTR_SEND_END_EN"],
    domain: BOOLEAN,
    initial: true,
    keeper: "session",
    help: "Whether the last byte of a write carries END.",
  },
  suppressEndEnable: {
    visa: [0x3fff0036, "VI_ATTR_SUPPRESS_END_EN"],
    domain: BOOLEAN,
    initial: false,
    keeper: "session",
    help: "Whether reads go on past END.",
  },
  ioProtocol: {
    visa: [0x3fff001c, "VI_ATTR_IO_PROT"],
    domain: { is: "integer", lowest: 1, highest: 4 },
    initial: 1,
    keeper: "link",
    help:
      "1 normal; 2 Fast Data Channel (VXI); 3 HS488 (GPIB); 4 common commands for clear, trigger and status byte (serial, socket).",
  },
  dmaEnable: {
    visa: [0x3fff001e, "VI_ATTR_DMA_ALLOW_EN"],
    domain: BOOLEAN,
    initial: false,
    keeper: "link",
    help: "Whether a vendor library may transfer by DMA.",
  },
  readTermination: {
    domain: TEXT,
    initial: "",
    keeper: "session",
    help: "What ends a reply. Empty means END where the link has it, and LF elsewhere.",
  },
  writeTermination: { domain: TEXT, initial: "\n", keeper: "session", help: "What follows each command." },
  encoding: {
    domain: { is: "words", words: [["latin1", "latin1"], ["utf-8", "utf-8"], ["ascii", "ascii"]] },
    initial: "latin1",
    keeper: "session",
    help: "How text becomes bytes, and back.",
  },
  echo: {
    domain: BOOLEAN,
    initial: false,
    keeper: "session",
    help: "The instrument repeats each text command; check the echo and drop it.",
  },
  commandGap: {
    domain: TIME,
    initial: 0,
    keeper: "session",
    help: "The least milliseconds from the end of one transfer to the next command.",
  },
  queryDelay: {
    domain: TIME,
    initial: 0,
    keeper: "session",
    help: "Milliseconds between the write and the read of a query.",
  },
  maxMessageSize: {
    domain: { is: "integer", lowest: 1, highest: 0x1_0000_0000 },
    initial: 0x4000_0000,
    keeper: "session",
    help: "The most bytes that one reply may have.",
  },
} as const;
