import { test } from "uvu";
import * as assert from "uvu/assert";
import * as errors from "../../wasm/errors.ts";

// The numbers of Appendix D of the LabVIEW Instrument I/O VI Reference Manual.
const VISA = `
  SYSTEM_ERROR=-1073807360 INV_OBJECT=-1073807346 INV_EXPR=-1073807344 RSRC_NFOUND=-1073807343
  INV_RSRC_NAME=-1073807342 INV_ACC_MODE=-1073807341 TMO=-1073807339 CLOSING_FAILED=-1073807338
  NSUP_ATTR=-1073807331 NSUP_ATTR_STATE=-1073807330 ATTR_READONLY=-1073807329 INV_EVENT=-1073807322
  INV_MECH=-1073807321 HNDLR_NINSTALLED=-1073807320 INV_HNDLR_REF=-1073807319 INV_CONTEXT=-1073807318
  RAW_WR_PROT_VIOL=-1073807308 RAW_RD_PROT_VIOL=-1073807307 OUTP_PROT_VIOL=-1073807306 INP_PROT_VIOL=-1073807305
  BERR=-1073807304 INV_SETUP=-1073807302 ALLOC=-1073807300 INV_MASK=-1073807299 IO=-1073807298 INV_FMT=-1073807297
  NSUP_FMT=-1073807295 LINE_IN_USE=-1073807294 SRQ_NOCCURRED=-1073807286 INV_SPACE=-1073807282
  INV_OFFSET=-1073807279 NSUP_OFFSET=-1073807276 WINDOW_NMAPPED=-1073807273 NLISTENERS=-1073807265 NCIC=-1073807264
  NSUP_OPER=-1073807257 NSUP_WIDTH=-1073807242 INV_PROT=-1073807239 INV_SIZE=-1073807237 WINDOW_MAPPED=-1073807232
  NIMPL_OPER=-1073807231`;
const GPIB_AND_SERIAL = `
  EDVR=0 ECIC=1 ENOL=2 EADR=3 EARG=4 ESAC=5 EABO=6 ENEB=7 EDMA=8 EBTO=9 ECAP=11 EFSO=12 EOWN=13 EBUS=14 ESTB=15
  ESRQ=16 ECMD=17 EBNP=19 ETAB=20 NADDR=30 NSTRG=31 NCNT=32 EPAR=61 EORN=62 EOFL=63 EFRM=64 SPTMO=65`;
const DRIVER = [
  -1200,
  -1201,
  -1202,
  -1205,
  -1210,
  -1215,
  -1218,
  -1219,
  -1223,
  -1224,
  -1225,
  -1226,
  -1230,
  -1231,
  -1236,
  -1240,
  -1250,
  -1251,
  -1252,
  -1260,
  -1300,
];

const pairs = (text) => text.trim().split(/\s+/).map((pair) => pair.split("="));

test("every code of the manual has its symbol and family", () => {
  for (const [name, code] of pairs(VISA)) assert.is(errors.errorsByCode(Number(code))[0]?.symbol, `VI_ERROR_${name}`);
  for (const [symbol, code] of pairs(GPIB_AND_SERIAL)) {
    assert.is(errors.errorBySymbol(symbol).code, Number(code));
    assert.is(errors.errorBySymbol(symbol).family, code < 61 ? "gpib" : "serial");
  }
  for (const code of DRIVER) assert.is(errors.errorsByCode(code)[0]?.family, "driver");
});

test("every entry is found by its symbol and its code, and is explained", () => {
  for (const info of errors.allErrors()) {
    assert.is(errors.findErrorBySymbol(info.symbol.toLowerCase()), info);
    assert.ok(errors.errorsByCode(info.code).includes(info));
    assert.match(`${info.description}|${info.advice}`, /^[A-Z][ -~]+\.\|[A-Z][ -~]+\.$/);
  }
});

test("aliases, unsigned codes, shared codes and the drivers' own range resolve", () => {
  assert.is(errors.findErrorBySymbol("VI_ERROR_INV_SESSION")?.symbol, "VI_ERROR_INV_OBJECT");
  assert.is(errors.errorsByCode(0xbfff0015)[0]?.symbol, "VI_ERROR_TMO");
  assert.equal(errors.errorsByCode(0).map((info) => info.symbol), ["VI_SUCCESS", "EDVR"]);
  assert.is(errors.errorsByCode(-1300)[0]?.symbol, "INSTR_ERROR_DEVICE");
  for (const code of [-1301, -1399]) assert.is(errors.errorsByCode(code)[0]?.symbol, "INSTR_ERROR_DRIVER_DEFINED");
});

test("what is no code or symbol finds nothing", () => {
  for (const code of [-1400, 10, 2.5, NaN, Infinity, 2 ** 32 + 2]) assert.is(errors.errorsByCode(code)[0], undefined);
  for (const text of ["", "VI_ERROR", "ENOL\0", "\u0145NOL", "E".repeat(1e6)]) {
    assert.is(errors.findErrorBySymbol(text), undefined);
  }
});

test("system errors map to VISA errors and back", () => {
  const cases = `ECONNREFUSED=RSRC_NFOUND ENOTFOUND=RSRC_NFOUND EAI_AGAIN=RSRC_NFOUND ECONNRESET=CONN_LOST
    EPIPE=CONN_LOST EACCES=NPERMISSION EBUSY=RSRC_BUSY EADDRINUSE=RSRC_BUSY ETIMEDOUT=TMO EUNHEARD=SYSTEM_ERROR`;
  for (const [name, symbol] of pairs(cases)) assert.is(errors.errorForSystem(name).symbol, `VI_ERROR_${symbol}`);
  assert.is(errors.systemErrorFor(0xbfff00a6), "ECONNRESET");
  assert.is(errors.systemErrorFor(65), "ETIMEDOUT");
  assert.is(errors.systemErrorFor(0), undefined);
  assert.is(errors.systemErrorFor(12345), undefined);
});

test("the other families have VISA equivalents", () => {
  const cases = "2=NLISTENERS 61=ASRL_PARITY -1240=TMO -1350=IO 0=SYSTEM_ERROR 999=SYSTEM_ERROR -1073807339=TMO";
  for (const [code, symbol] of pairs(cases)) assert.is(errors.visaErrorFor(Number(code)).symbol, `VI_ERROR_${symbol}`);
});

test.run();
