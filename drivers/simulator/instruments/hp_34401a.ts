import type { Arguments, Later, Scpi, ScpiInstrument } from "../definition.ts";
import { quoted, scientific } from "../scpi/format.ts";
import { PatternTable } from "../scpi/patterns.ts";
import { assign, ignored } from "./common.ts";
import { FUNCTIONS, type MeterFunction, meterFunction } from "./hp_34401a_functions.ts";

const MEMORY_READINGS = 512;
/** The instrument streams `READ?` without limit; the simulator has to hold the whole reply. */
const MOST_READINGS = 1_000_000;
const LIMIT_BITS = { low: 0x800, high: 0x1000 } as const;

/** The CALCulate subsystem. */
function mathematics(scpi: Scpi): { apply(reading: number): number; stop(): void } {
  const fresh = { count: 0, sum: 0, min: 0, max: 0 };
  let seen = fresh;
  const restart = (): void => {
    seen = fresh;
  };
  const operation = scpi.choice("CALCulate:FUNCtion", ["NULL", "DB", "DBM", "AVERage", "LIMit"], { changed: restart });
  const enabled = scpi.boolean("CALCulate:STATe", {
    changed: (on) => {
      if (on) restart();
    },
  });
  const anyReading = { min: -1.2e8, max: 1.2e8, default: 0 };
  const offset = scpi.number("CALCulate:NULL:OFFSet", anyReading);
  const lower = scpi.number("CALCulate:LIMit:LOWer", anyReading);
  const upper = scpi.number("CALCulate:LIMit:UPPer", anyReading);
  const decibels = scpi.number("CALCulate:DB:REFerence", { min: -200, max: 200, default: 0 });
  const ohms = scpi.number("CALCulate:DBM:REFerence", { min: 50, max: 8000, default: 600, kept: true });
  scpi.on("reset", restart);
  scpi.commands({
    "CALCulate:AVERage:MINimum?": () => seen.min,
    "CALCulate:AVERage:MAXimum?": () => seen.max,
    "CALCulate:AVERage:AVERage?": () => seen.count && seen.sum / seen.count,
    "CALCulate:AVERage:COUNt?": () => seen.count,
  });
  return {
    stop: () => assign(enabled, false),
    apply(reading) {
      if (!enabled.value) return reading;
      if (operation.value === "NULL") return reading - offset.value;
      if (operation.value === "AVER") {
        const { count, sum, min, max } = seen.count === 0 ? { ...fresh, min: reading, max: reading } : seen;
        seen = { count: count + 1, sum: sum + reading, min: Math.min(min, reading), max: Math.max(max, reading) };
      } else if (operation.value === "LIM") {
        if (reading < lower.value) scpi.questionable.signal(LIMIT_BITS.low);
        if (reading > upper.value) scpi.questionable.signal(LIMIT_BITS.high);
      } else {
        return 10 * Math.log10(reading ** 2 / ohms.value / 1e-3) - (operation.value === "DB" ? decibels.value : 0);
      }
      return reading;
    },
  };
}

function setUp(scpi: Scpi): void {
  const functions = FUNCTIONS.map((row) => meterFunction(scpi, row));
  const byName = new PatternTable<MeterFunction>();
  const selected = scpi.state(functions[0]);
  const math = mathematics(scpi);

  const count = { min: 1, max: 50000, default: 1, integer: true };
  const samples = scpi.number("SAMPle:COUNt", count);
  const triggers = scpi.number("TRIGger:COUNt", { ...count, words: { INFinite: Infinity }, reply: (value) => value });
  const source = scpi.choice("TRIGger:SOURce", ["IMMediate", "BUS", "EXTernal"]);
  const autoDelay = scpi.boolean("TRIGger:DELay:AUTO", { default: true });
  const endAutoDelay = (): void => assign(autoDelay, false);
  const delay = scpi.number("TRIGger:DELay", { min: 0, max: 3600, default: 0, unit: "S", changed: endAutoDelay });
  const bandwidth = scpi.number("[SENSe]:DETector:BANDwidth", {
    min: 3,
    max: 300e3,
    default: 20,
    unit: "HZ",
    words: { MAXimum: 200 },
    accept: (hertz) => hertz < 20 ? 3 : hertz < 200 ? 20 : 200,
  });
  const highImpedance = scpi.boolean("INPut:IMPedance:AUTO");
  const autoZero = scpi.state(true);
  const text = scpi.string("DISPlay:TEXT", { accept: (value) => value.slice(0, 12) });
  scpi.boolean("DISPlay", { default: true });
  scpi.boolean("SYSTem:BEEPer:STATe", { default: true, kept: true });

  let readings: number[] = [];
  let triggersLeft = 0;
  let stopSampling: (() => void) | undefined;
  const isIdle = (): boolean => triggersLeft === 0;
  const abort = (): void => {
    stopSampling?.();
    [triggersLeft, stopSampling] = [0, undefined];
  };
  const discard = (): void => {
    abort();
    readings = [];
  };
  const sample = (triggered: number): void => {
    const total = triggered * samples.value;
    const take = (): void => {
      for (let index = 0; index < total; index++) readings.push(math.apply(selected.value.read()));
      triggersLeft -= triggered;
      stopSampling = undefined;
    };
    if (autoDelay.value || delay.value === 0) take();
    else stopSampling = scpi.after(1000 * delay.value * total, take);
  };
  const initiate = (room: number): void => {
    if (!isIdle()) scpi.fail(-213);
    if (samples.value * triggers.value > room) scpi.fail(531, "Insufficient memory");
    [readings, triggersLeft] = [[], triggers.value];
    if (source.value === "IMM") sample(triggersLeft);
  };
  const read = (): Later => {
    if (source.value === "BUS") scpi.fail(-214);
    initiate(MOST_READINGS);
    // These readings go straight out, and are not kept for FETCh?.
    return scpi.when(isIdle, () => readings.splice(0));
  };
  const configure = (meter: MeterFunction, args: Arguments): void => {
    meter.configure(args);
    discard();
    math.stop();
    selected.value = meter;
    samples.value = triggers.value = 1;
    source.value = "IMM";
    bandwidth.value = 20;
    autoDelay.value = autoZero.value = true;
    highImpedance.value = false;
  };

  scpi.busyWhile(() => !isIdle());
  scpi.on("clear", abort);
  scpi.on("reset", discard);
  scpi.on("trigger", () => isIdle() || source.value !== "BUS" || stopSampling ? scpi.fail(-211) : sample(1));

  for (const meter of functions) {
    byName.add(meter.pattern, meter);
    scpi.commands({
      [`CONFigure:${meter.pattern}`]: (args) => configure(meter, args),
      [`MEASure:${meter.pattern}?`]: (args) => {
        configure(meter, args);
        return read();
      },
    });
  }
  scpi.commands({
    "CONFigure?": () => quoted(selected.value.describe()),
    "[SENSe]:FUNCtion?": () => quoted(selected.value.name),
    "[SENSe]:FUNCtion": (args) => {
      const meter = byName.named(args.string());
      if (meter !== selected.value) math.stop();
      selected.value = meter;
    },
    "[SENSe]:ZERO:AUTO": (args) => assign(autoZero, !args.optional(["ONCE"]) && args.boolean()),
    "[SENSe]:ZERO:AUTO?": () => autoZero.value,
    "INITiate[:IMMediate]": () => initiate(MEMORY_READINGS),
    "ABORt": abort,
    "READ?": read,
    "FETCh?": () => scpi.when(isIdle, () => readings.length > 0 ? readings : scpi.fail(-230, "Data stale")),
    "DATA:POINts?": () => `+${readings.length}`,
    "ROUTe:TERMinals?": () => "FRON",
    "DISPlay:TEXT:CLEar": () => assign(text, ""),
    ...ignored("SYSTem:BEEPer", "SYSTem:LOCal", "SYSTem:REMote", "SYSTem:RWLock"),
    "SYSTem:VERSion?": () => "1991.0",
  });
}

export const hp34401a: ScpiInstrument = {
  description: "HP 34401A meter",
  identity: "HEWLETT-PACKARD,34401A,0,11-5-2",
  formatNumber: (value) => scientific(value, 8),
  signedIntegers: true,
  errorBit: false,
  setUp,
};
