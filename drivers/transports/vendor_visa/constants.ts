/** The VI_ATTR_ numbers that this transport uses itself, or must treat apart. */
export const ATTRIBUTE = {
  MAX_QUEUE_LENGTH: 0x3fff0005,
  SEND_END_EN: 0x3fff0016,
  TERMCHAR: 0x3fff0018,
  TMO_VALUE: 0x3fff001a,
  TERMCHAR_EN: 0x3fff0038,
  SRC_INCREMENT: 0x3fff0040,
  DEST_INCREMENT: 0x3fff0041,
  CMDR_LA: 0x3fff006b,
  MAINFRAME_LA: 0x3fff0070,
  MEM_BASE_32: 0x3fff00ad,
  ASRL_CTS_STATE: 0x3fff00ae,
  ASRL_DCD_STATE: 0x3fff00af,
  ASRL_DSR_STATE: 0x3fff00b1,
  ASRL_DTR_STATE: 0x3fff00b2,
  ASRL_END_IN: 0x3fff00b3,
  ASRL_RI_STATE: 0x3fff00bf,
  ASRL_RTS_STATE: 0x3fff00c0,
  MEM_BASE_64: 0x3fff00d0,
  MEM_SIZE_64: 0x3fff00d1,
  MANF_ID: 0x3fff00d9,
  MEM_SIZE_32: 0x3fff00dd,
  MEM_SPACE: 0x3fff00de,
  MODEL_CODE: 0x3fff00df,
  SLOT: 0x3fff00e8,
  IMMEDIATE_SERV: 0x3fff0100,
  TRIG_ID: 0x3fff0177,
  USB_INTFC_NUM: 0x3fff01a1,
  USB_PROTOCOL: 0x3fff01a7,
  ASRL_BREAK_STATE: 0x3fff01bc,
  SIGP_STATUS_ID: 0x3fff4011,
  RECV_TRIG_ID: 0x3fff4012,
  RSRC_IMPL_VERSION: 0x3fff0003,
  RSRC_MANF_NAME: 0xbfff0174,
} as const;

/** The attributes of type ViInt16. Every other number is unsigned. */
export const SIGNED_ATTRIBUTES: ReadonlySet<number> = new Set([
  ATTRIBUTE.CMDR_LA,
  ATTRIBUTE.MAINFRAME_LA,
  ATTRIBUTE.SLOT,
  ATTRIBUTE.TRIG_ID,
  ATTRIBUTE.RECV_TRIG_ID,
  ATTRIBUTE.ASRL_CTS_STATE,
  ATTRIBUTE.ASRL_DCD_STATE,
  ATTRIBUTE.ASRL_DSR_STATE,
  ATTRIBUTE.ASRL_DTR_STATE,
  ATTRIBUTE.ASRL_RI_STATE,
  ATTRIBUTE.ASRL_RTS_STATE,
  ATTRIBUTE.ASRL_BREAK_STATE,
  ATTRIBUTE.USB_INTFC_NUM,
  ATTRIBUTE.USB_PROTOCOL,
]);

/** A 64-bit library may know these attributes by their 64-bit numbers only. */
export const WIDE_ATTRIBUTES: ReadonlyMap<number, number> = new Map([
  [ATTRIBUTE.MEM_BASE_32, ATTRIBUTE.MEM_BASE_64],
  [ATTRIBUTE.MEM_SIZE_32, ATTRIBUTE.MEM_SIZE_64],
]);

export const EVENT = {
  serviceRequest: 0x3fff200b,
  trigger: 0xbfff200a,
  vxiSignal: 0x3fff2020,
  all: 0x3fff7fff,
} as const;
export const TRIGGER_PROTOCOL = { default: 0, on: 1, off: 2, sync: 5 } as const;

export const VI_QUEUE = 1;
export const VI_EXCLUSIVE_LOCK = 1;
export const VI_SHARED_LOCK = 2;
export const VI_IO_IN_BUF_DISCARD = 64;
export const VI_ASRL_END_NONE = 0;

/** VISA's texts have at most 256 bytes. The rest is for a library that forgets it. */
export const TEXT_SIZE = 1024;
