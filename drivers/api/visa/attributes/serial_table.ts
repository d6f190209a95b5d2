import { BYTE, range, reported, UINT32 } from "./attribute.ts";

const LINE_STATE = range(-1, 1);
const PORT_SETTING = { keeper: "link", global: true } as const;

/** Serial ports. */
export const SERIAL_ATTRIBUTES = {
  baudRate: {
    visa: [0x3fff0021, "VI_ATTR_ASRL_BAUD"],
    domain: range(1, 0xffff_ffff),
    initial: 9600,
    ...PORT_SETTING,
    help: "Bits a second.",
  },
  dataBits: {
    visa: [0x3fff0022, "VI_ATTR_ASRL_DATA_BITS"],
    domain: range(5, 8),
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
    domain: { is: "words", words: [["none", 0], ["lastBit", 1], ["terminationCharacter", 2], ["break", 3]] },
    initial: 0,
    keeper: "session",
    help: "How writeBytes marks END.",
  },
  breakLength: {
    visa: [0x3fff01bd, "VI_ATTR_ASRL_BREAK_LEN"],
    domain: { is: "integer", lowest: 1, highest: 500 },
    initial: 250,
    keeper: "session",
    help: "Milliseconds of the break that marks END.",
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
  bytesAtPort: reported(0x3fff00ac, "VI_ATTR_ASRL_AVAIL_NUM", UINT32, "Bytes received and not yet read."),
  dtrState: {
    visa: [0x3fff00b2, "VI_ATTR_ASRL_DTR_STATE"],
    domain: LINE_STATE,
    ...PORT_SETTING,
    help: "The DTR output: 1 asserted, 0 not, -1 unknown.",
  },
  rtsState: {
    visa: [0x3fff00c0, "VI_ATTR_ASRL_RTS_STATE"],
    domain: LINE_STATE,
    ...PORT_SETTING,
    help: "The RTS output.",
  },
  breakState: {
    visa: [0x3fff01bc, "VI_ATTR_ASRL_BREAK_STATE"],
    domain: LINE_STATE,
    ...PORT_SETTING,
    help: "1 holds the line in a break.",
  },
  ctsState: reported(0x3fff00ae, "VI_ATTR_ASRL_CTS_STATE", LINE_STATE, "The CTS input."),
  dsrState: reported(0x3fff00b1, "VI_ATTR_ASRL_DSR_STATE", LINE_STATE, "The DSR input."),
  dcdState: reported(0x3fff00af, "VI_ATTR_ASRL_DCD_STATE", LINE_STATE, "The DCD input."),
  riState: reported(0x3fff00bf, "VI_ATTR_ASRL_RI_STATE", LINE_STATE, "The RI input."),
} as const;
