import { ATTRIBUTE } from "../common/attribute_ids.ts";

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
  ATTRIBUTE.GPIB_REN_STATE,
  ATTRIBUTE.GPIB_ATN_STATE,
  ATTRIBUTE.GPIB_NDAC_STATE,
  ATTRIBUTE.GPIB_SRQ_STATE,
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
