import type { ErrorSymbol } from "../../../wasm/errors.ts";

/** The symbols of each reason. Every error symbol stands here once. */
// deno-fmt-ignore
export const REASONS = {
  Timeout: ["VI_ERROR_TMO", "INSTR_ERROR_TIMEOUT", "EABO", "SPTMO"],
  ConnectionLost: ["VI_ERROR_CONN_LOST", "EBNP", "EHDL", "EPWR"],
  NotFound: ["VI_ERROR_RSRC_NFOUND", "VI_ERROR_NLISTENERS", "VI_ERROR_INTF_NUM_NCONFIG", "VI_ERROR_MACHINE_NAVAIL",
    "VI_ERROR_LIBRARY_NFOUND", "INSTR_ERROR_FIND", "ENOL", "ENEB"],
  Locked: ["VI_ERROR_RSRC_LOCKED", "VI_ERROR_INV_ACCESS_KEY", "EOWN", "ELCK"],
  Busy: ["VI_ERROR_RSRC_BUSY", "VI_ERROR_IN_PROGRESS", "VI_ERROR_LINE_IN_USE", "VI_ERROR_INTR_PENDING"],
  PermissionDenied: ["VI_ERROR_NPERMISSION"],
  Aborted: ["VI_ERROR_ABORT"],
  Closed: ["VI_ERROR_INV_OBJECT", "INSTR_ERROR_HANDLE"],
  BadReply: ["INSTR_ERROR_BAD_RESPONSE"],
  WrongInstrument: ["INSTR_ERROR_ID_QUERY"],
  InstrumentError: ["INSTR_ERROR_DEVICE", "INSTR_ERROR_DRIVER_DEFINED"],
  TransferFailed: ["VI_ERROR_IO", "VI_ERROR_BERR", "VI_ERROR_RAW_WR_PROT_VIOL", "VI_ERROR_RAW_RD_PROT_VIOL",
    "VI_ERROR_OUTP_PROT_VIOL", "VI_ERROR_INP_PROT_VIOL", "VI_ERROR_ASRL_PARITY", "VI_ERROR_ASRL_FRAMING",
    "INSTR_ERROR_INITIALIZE", "INSTR_ERROR_CLEAR", "INSTR_ERROR_TRIGGER", "INSTR_ERROR_POLL", "INSTR_ERROR_WRITE",
    "INSTR_ERROR_READ", "INSTR_ERROR_ACCESS", "EDMA", "EBTO", "EBUS", "ESRQ", "EPAR", "EFRM"],
  Overflow: ["VI_ERROR_ALLOC", "VI_ERROR_QUEUE_OVERFLOW", "VI_ERROR_QUEUE_ERROR", "VI_ERROR_ASRL_OVERRUN", "ESTB",
    "EORN", "EOFL"],
  InvalidArgument: ["VI_ERROR_INV_PARAMETER", "VI_ERROR_INV_EXPR", "VI_ERROR_INV_RSRC_NAME", "VI_ERROR_INV_ACC_MODE",
    "VI_ERROR_INV_DEGREE", "VI_ERROR_INV_JOB_ID", "VI_ERROR_INV_LOCK_TYPE", "VI_ERROR_INV_EVENT", "VI_ERROR_INV_MECH",
    "VI_ERROR_INV_HNDLR_REF", "VI_ERROR_INV_CONTEXT", "VI_ERROR_INV_SETUP", "VI_ERROR_INV_MASK", "VI_ERROR_INV_FMT",
    "VI_ERROR_INV_SPACE", "VI_ERROR_INV_OFFSET", "VI_ERROR_INV_WIDTH", "VI_ERROR_INV_PROT", "VI_ERROR_INV_SIZE",
    "VI_ERROR_INV_LENGTH", "VI_ERROR_INV_MODE", "VI_ERROR_INV_LINE", "VI_ERROR_NSUP_ATTR_STATE", "VI_ERROR_USER_BUF",
    "VI_ERROR_ATTR_READONLY", "VI_ERROR_NSUP_ALIGN_OFFSET", "INSTR_ERROR_SYNTAX", "INSTR_ERROR_OUT_OF_RANGE", "EARG",
    "ECMD", "NADDR", "NSTRG", "NCNT"],
  InvalidState: ["VI_ERROR_NENABLED", "VI_ERROR_HNDLR_NINSTALLED", "VI_ERROR_SRQ_NOCCURRED", "VI_ERROR_RESP_PENDING",
    "VI_ERROR_WINDOW_MAPPED", "VI_ERROR_WINDOW_NMAPPED", "VI_ERROR_TRIG_NMAPPED", "VI_ERROR_SESN_NLOCKED",
    "VI_ERROR_NCIC", "VI_ERROR_NSYS_CNTLR", "ECIC", "EADR", "ESAC"],
  Unsupported: ["VI_ERROR_NSUP_OPER", "VI_ERROR_NIMPL_OPER", "VI_ERROR_NSUP_ATTR", "VI_ERROR_NSUP_FMT",
    "VI_ERROR_NSUP_MODE", "VI_ERROR_NSUP_OFFSET", "VI_ERROR_NSUP_WIDTH", "VI_ERROR_NSUP_VAR_WIDTH",
    "VI_ERROR_NSUP_INTR", "VI_ERROR_NSUP_LINE", "VI_ERROR_NSUP_MECH", "VI_ERROR_MEM_NSHARED",
    "INSTR_ERROR_UNSUPPORTED", "ECAP"],
  FileError: ["VI_ERROR_FILE_ACCESS", "VI_ERROR_FILE_IO", "EFSO"],
  Other: ["VI_ERROR_SYSTEM_ERROR", "VI_ERROR_CLOSING_FAILED", "INSTR_ERROR_CLOSE", "INSTR_ERROR_GET_ATTRIBUTE",
    "INSTR_ERROR_SET_ATTRIBUTE", "INSTR_ERROR_MAP", "INSTR_ERROR_UNMAP", "EDVR", "ETAB"],
} as const satisfies Record<string, readonly ErrorSymbol[]>;

/** The name of a reason, such as "Timeout". */
export type ReasonTag = keyof typeof REASONS;

type Listed<Tag extends ReasonTag> = typeof REASONS[Tag][number];

/** The symbols that have this reason. */
export type SymbolOf<Tag extends ReasonTag> =
  | Listed<Tag>
  | (Tag extends "Other" ? Exclude<ErrorSymbol, Listed<ReasonTag>> : never);

/** VISA's completion codes and warnings are no failures. An error that is made from one has the reason "Other". */
export function reasonTagOf(symbol: ErrorSymbol): ReasonTag {
  const rows = Object.entries(REASONS) as [ReasonTag, readonly ErrorSymbol[]][];
  return rows.find(([, symbols]) => symbols.includes(symbol))?.[0] ?? "Other";
}
