import type { Later, Scpi, ScpiInstrument } from "../definition.ts";
import { scientific } from "../scpi/format.ts";
import { assign } from "./common.ts";
import { type Reading, readingFormat, traceBuffer } from "./keithley_2400_data.ts";
import { functionPattern, ORDER, senseSystem, STATUS } from "./keithley_2400_sense.ts";
import { MOST_POINTS, type Quantity, sourceSystem } from "./keithley_2400_source.ts";

const MEASUREMENT_BITS = { readingAvailable: 1 << 6, overflow: 1 << 7, compliance: 1 << 14 } as const;
const IDLE_BIT = 1 << 10;
const ARM = "ARM[:SEQuence1][:LAYer1]";
const TRIGGER = "TRIGger[:SEQuence1]";

/** Settings that are remembered, and change nothing on this bench. */
function panelSettings(scpi: Scpi): void {
  const autoZero = scpi.state(true);
  scpi.choice("OUTPut1:SMODe", ["NORMal", "HIMPedance", "ZERO", "GUARd"]);
  scpi.boolean("DISPlay:ENABle", { default: true, kept: true });
  scpi.boolean("SYSTem:BEEPer:STATe", { default: true });
  scpi.number(`${ARM}:TIMer`, { min: 0.001, max: 99999.99, default: 0.1, unit: "S" });
  scpi.choice(`${TRIGGER}:OUTPut`, ["NONE", "SOURce", "DELay", "SENSe"]);
  for (const layer of [ARM, TRIGGER]) {
    scpi.number(`${layer}:ILINe`, { min: 1, max: 4, default: 1, integer: true });
    scpi.number(`${layer}:OLINe`, { min: 1, max: 4, default: 2, integer: true });
  }
  scpi.commands({
    "SYSTem:AZERo[:STATe]": (args) => assign(autoZero, args.optional(["ONCE"]) ? autoZero.value : args.boolean()),
    "SYSTem:AZERo[:STATe]?": () => autoZero.value,
    "SYSTem:BEEPer[:IMMediate]": (args) => void [args.number({ min: 65, max: 2e6 }), args.number({ min: 0, max: 7.9 })],
    "SYSTem:LFRequency?": () => "60",
    "SYSTem:LOCal": () => {},
    "SYSTem:VERSion?": () => "1996.0",
  });
}

function setUp(scpi: Scpi): void {
  const events = scpi.register("STATus:MEASurement", 0);
  const output = scpi.boolean("OUTPut1[:STATe]");
  const source = sourceSystem(scpi);
  const sense = senseSystem(scpi, source, () => output.value);
  const format = readingFormat(scpi);
  const store = traceBuffer(scpi, events, format);
  panelSettings(scpi);

  const delays = { min: 0, max: 999.9999, default: 0, unit: "S" };
  const autoOff = scpi.boolean("SOURce1:CLEar:AUTO");
  const autoDelay = scpi.boolean("SOURce1:DELay:AUTO", { default: true });
  const endAutoDelay = (): void => assign(autoDelay, false);
  const sourceDelay = scpi.number("SOURce1:DELay", { ...delays, default: 0.001, changed: endAutoDelay });
  const triggerDelay = scpi.number(`${TRIGGER}:DELay`, delays);
  const counts = { min: 1, max: MOST_POINTS, default: 1, integer: true };
  const fitting = (count: number, other: number): number => count * other <= MOST_POINTS ? count : scpi.fail(-221);
  const arms = scpi.number(`${ARM}:COUNt`, { ...counts, accept: (count): number => fitting(count, triggers.value) });
  const triggers = scpi.number(`${TRIGGER}:COUNt`, { ...counts, accept: (count) => fitting(count, arms.value) });
  const armSource = scpi.choice(`${ARM}:SOURce`, ["IMMediate", "TIMer", "BUS", "MANual", "TLINk"]);
  const triggerSource = scpi.choice(`${TRIGGER}:SOURce`, ["IMMediate", "TLINk"]);

  // Sweeps finish at once; the time stamps say how long they would have taken.
  let clock = 0;
  let readings: Reading[] = [];
  let levels: readonly number[] = [];
  let armsLeft = 0;
  const isIdle = (): boolean => armsLeft === 0;
  const abort = (): void => {
    armsLeft = 0;
  };

  const arm = (): void => {
    // Nothing on this bench drives the trigger link, so that source waits until it is aborted.
    if (triggerSource.value !== "IMM") return;
    for (let index = 0; index < triggers.value; index++) {
      clock += triggerDelay.value + sourceDelay.value + sense.seconds();
      const reading = { ...sense.measure(levels[index % levels.length]), TIME: clock };
      readings.push(reading);
      store(reading);
      events.signal(MEASUREMENT_BITS.readingAvailable);
      events.set(MEASUREMENT_BITS.overflow, (reading.STAT & STATUS.overflow) !== 0);
      events.set(MEASUREMENT_BITS.compliance, (reading.STAT & (STATUS.compliance | STATUS.rangeCompliance)) !== 0);
    }
    if (--armsLeft === 0 && autoOff.value) output.value = false;
  };
  const initiate = (): void => {
    if (!isIdle()) scpi.fail(-213);
    if (!output.value && !autoOff.value) scpi.fail(803, "Not permitted with OUTPUT off");
    levels = source.steps();
    [readings, armsLeft] = [[], arms.value];
    scpi.operation.set(IDLE_BIT, false);
    if (armSource.value === "IMM" || armSource.value === "TIM") { for (let pass = 0; pass < arms.value; pass++) arm(); }
  };
  const fetch = (): Later => scpi.when(isIdle, () => readings.length > 0 ? format(readings) : scpi.fail(-230));
  const read = (): Later => {
    initiate();
    return fetch();
  };
  /** Sets up one immediate reading, with the output on. */
  const configure = (quantity?: Quantity): void => {
    if (quantity !== undefined) sense.configure(quantity);
    abort();
    arms.value = triggers.value = 1;
    armSource.value = triggerSource.value = "IMM";
    triggerDelay.value = 0;
    output.value = true;
  };
  const measure = (quantity?: Quantity): Later => {
    configure(quantity);
    return read();
  };

  for (const quantity of ORDER) {
    scpi.commands({
      [`CONFigure:${functionPattern(quantity)}`]: () => configure(quantity),
      [`MEASure:${functionPattern(quantity)}?`]: () => measure(quantity),
    });
  }
  scpi.commands({
    "INITiate[:IMMediate]": initiate,
    "ABORt": abort,
    "FETCh?": fetch,
    "READ?": read,
    "MEASure?": () => measure(),
    "[SENSe1]:DATA[:LATest]?": () => readings.length > 0 ? format(readings.slice(-1)) : scpi.fail(-230),
    "SOURce1:CLEar[:IMMediate]": () => assign(output, false),
    "SYSTem:TIME:RESet": () => {
      clock = 0;
    },
    "SYSTem:TIME?": () => clock,
  });
  scpi.busyWhile(() => !isIdle());
  scpi.on("trigger", () => !isIdle() && armSource.value === "BUS" ? arm() : scpi.fail(-211));
  scpi.on("clear", abort);
  scpi.on("reset", () => {
    abort();
    readings = [];
  });
  scpi.on("change", () => {
    if (!output.value && !autoOff.value) abort();
    scpi.operation.set(IDLE_BIT, isIdle());
  });
}

export const keithley2400: ScpiInstrument = {
  description: "Keithley 2400 source meter",
  identity: "KEITHLEY INSTRUMENTS INC.,MODEL 2400,1234567,C32   Oct  4 2010 14:20:11/A02  /S/K",
  formatNumber: (value) => scientific(value, 6),
  errorQueueLength: 10,
  setUp,
};
