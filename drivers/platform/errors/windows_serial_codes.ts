/** One condition within a Windows-style serial error code. */
export interface WindowsCondition {
  readonly bit: number;
  readonly symbol: string;
  readonly description: string;
}

/** LabVIEW for Windows adds this to the system's flags. */
const MARKER = 0x4000;

const CONDITIONS: readonly (readonly [bit: number, symbol: string, description: string])[] = [
  [0x0001, "CE_RXOVER", "The receive buffer filled up, and input was lost."],
  [0x0002, "CE_OVERRUN", "A byte was lost because the next one came too soon."],
  [0x0004, "CE_RXPARITY", "A byte arrived with the wrong parity."],
  [0x0008, "CE_FRAME", "A byte arrived without its stop bit: a framing error."],
  [0x0010, "CE_BREAK", "The other side sent a break."],
  [0x0020, "CE_CTSTO", "Sending gave up waiting for CTS."],
  [0x0040, "CE_DSRTO", "Sending gave up waiting for DSR."],
  [0x0080, "CE_RLSDTO", "Sending gave up waiting for the carrier (DCD)."],
  [0x0100, "CE_TXFULL", "The transmit buffer had no room."],
  [0x0200, "CE_PTO", "A parallel device did not answer in time."],
  [0x0400, "CE_IOE", "A transfer with a parallel device failed."],
  [0x0800, "CE_DNS", "The parallel device is off line."],
  [0x1000, "CE_OOP", "The parallel printer has no paper."],
  [0x8000, "CE_MODE", "The port cannot work in that mode, or is not open."],
];

/** The conditions in a code such as 16408, which is a framing error and a break. Undefined if it is no such code. */
export function windowsSerialConditions(code: number): WindowsCondition[] | undefined {
  const present = CONDITIONS.filter(([bit]) => code & bit);
  if (present.length === 0 || present.reduce((sum, [bit]) => sum + bit, MARKER) !== code) return undefined;
  return present.map(([bit, symbol, description]) => ({ bit, symbol, description }));
}
