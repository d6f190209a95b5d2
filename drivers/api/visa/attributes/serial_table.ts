import { BYTE, REPORTED, UINT32 } from "./attribute.ts";

const PORT_SETTING = { keeper: "link", global: true } as const;

/** Serial ports. */
export const SERIAL_ATTRIBUTES = {
  baudRate: {
    visa: [0x3fff0021, "VI_ATTR_ASRL_BAUD"],
    domain: { is: "integer", lowest: 1, highest: 0xffff_ffff },
    initial: 9600,
    ...PORT_SETTING,
    help: "Bits a second.",
  },
  dataBits: {
    visa: [0x3fff0022, "VI_ATTR_ASRL_DATA_BITS"],
    domain: { is: "integer", lowest: 5, highest: 8 },
    initial: 8,
    ...PORT_SETTING,
    help: "Bits in a character.",
  },
  parity: {
    visa: [0x3fff0023, "VI_ATTR_ASRL_PARITY"],
    domain: { is: "words", words: [["none", 0], ["odd", 1], ["even", 2], ["mark", 3], ["space", 4]] },
    initial: 0,
    ...PORT_SETTING,
    help: "The parity bit.",
  },
  stopBits: {
    visa: [0x3fff0024, "VI_ATTR_ASRL_STOP_BITS"],
    domain: { is: "words", words: [[1, 10], [1.5, 15], [2, 20]] },
    initial: 10,
    ...PORT_SETTING,
    help: "Stop bits after a character.",
  },
  flowControl: {
    visa: [0x3fff0025, "VI_ATTR_ASRL_FLOW_CNTRL"],
    domain: {
      is: "words",
      words: [["none", 0], ["xonXoff", 1], ["rtsCts", 2], ["xonXoff+rtsCts", 3], ["dtrDsr", 4], ["xonXoff+dtrDsr", 5]],
    },
    initial: 0,
    ...PORT_SETTING,
    help: "How either side pauses the other.",
  },
  endIn: {
    visa: [0x3fff00b3, "VI_ATTR_ASRL_END_IN"],
    domain: { is: "words", words: [["none", 0], ["lastBit", 1], ["terminationCharacter", 2]] },
    initial: 2,
    keeper: "session",
    help: "What readBytes takes for END.",
  },
  endOut: {
    visa: [0x3fff00b4, "VI_ATTR_ASRL_END_OUT"],
    domain: { is: "words", words: [["none", 0], ["lastBit", 1], ["terminationCharacter", 2]] },
    initial: 0,
    keeper: "session",
    help: "How writeBytes marks END.",
  },
  xonCharacter: {
    visa: [0x3fff00c1, "VI_ATTR_ASRL_XON_CHAR"],
    domain: BYTE,
    initial: 0x11,
    keeper: "link",
    help: "The byte that resumes sending.",
  },
  xoffCharacter: {
    visa: [0x3fff00c2, "VI_ATTR_ASRL_XOFF_CHAR"],
    domain: BYTE,
    initial: 0x13,
    keeper: "link",
    help: "The byte that pauses it.",
  },
  replaceCharacter: {
    visa: [0x3fff00be, "VI_ATTR_ASRL_REPLACE_CHAR"],
    domain: BYTE,
    initial: 0,
    keeper: "link",
    help: "What stands in for a byte with a parity error.",
  },
  bytesAtPort: {
    visa: [0x3fff00ac, "VI_ATTR_ASRL_AVAIL_NUM"],
    domain: UINT32,
    ...REPORTED,
    help: "Bytes received and not yet read.",
  },
  dtrState: {
    visa: [0x3fff00b2, "VI_ATTR_ASRL_DTR_STATE"],
    domain: { is: "integer", lowest: -1, highest: 1 },
    ...PORT_SETTING,
    help: "The DTR output: 1 asserted, 0 not, -1 unknown.",
  },
  rtsState: {
    visa: [0x3fff00c0, "VI_ATTR_ASRL_RTS_STATE"],
    domain: { is: "integer", lowest: -1, highest: 1 },
    ...PORT_SETTING,
    help: "The RTS output.",
  },
  breakState: {
    visa: [0x3fff01bc, "VI_ATTR_ASRL_BREAK_STATE"],
    domain: { is: "integer", lowest: -1, highest: 1 },
    ...PORT_SETTING,
    help: "1 holds the line in a break.",
  },
  ctsState: {
    visa: [0x3fff00ae, "VI_ATTR_ASRL_CTS_STATE"],
    domain: { is: "integer", lowest: -1, highest: 1 },
    ...REPORTED,
    help: "The CTS input.",
  },
  dsrState: {
    visa: [0x3fff00b1, "VI_ATTR_ASRL_DSR_STATE"],
    domain: { is: "integer", lowest: -1, highest: 1 },
    ...REPORTED,
    help: "The DSR input.",
  },
  dcdState: {
    visa: [0x3fff00af, "VI_ATTR_ASRL_DCD_STATE"],
    domain: { is: "integer", lowest: -1, highest: 1 },
    ...REPORTED,
    help: "The DCD input.",
  },
  riState: {
    visa: [0x3fff00bf, "VI_ATTR_ASRL_RI_STATE"],
    domain: { is: "integer", lowest: -1, highest: 1 },
    ...REPORTED,
    help: "The RI input.",
  },
} as const;
