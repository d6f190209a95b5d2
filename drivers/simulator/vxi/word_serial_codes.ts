/** The bits of the response register. */
export const RESPONSE = {
  dataOutReady: 0x2000,
  dataInReady: 0x1000,
  noError: 0x0800,
  readReady: 0x0400,
  writeReady: 0x0200,
} as const;

/** What a commander writes to data low. */
export const COMMAND = {
  /** Plus the byte, and END_BIT with the last of a message. */
  byteAvailable: 0xbc00,
  byteRequest: 0xdeff,
  clear: 0xffff,
  trigger: 0xedff,
  readStatusByte: 0xcfff,
  readProtocolError: 0xcdff,
} as const;

export const END_BIT = 0x0100;

/** The answers to Read Protocol Error. */
export const PROTOCOL_ERROR = {
  none: 0xffff,
  multipleQuery: 0xfffd,
  unsupportedCommand: 0xfffc,
  dataInViolation: 0xfffb,
  dataOutViolation: 0xfffa,
  readReadyViolation: 0xfff9,
  writeReadyViolation: 0xfff8,
} as const;

/** The upper byte of a signal. The lower byte is the sender's logical address. */
export const REQUEST = { true: 0xfd, false: 0xfc } as const;
