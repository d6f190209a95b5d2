import type { Arguments, Scpi } from "../definition.ts";
import { quoted } from "../scpi/format.ts";
import { PatternTable } from "../scpi/patterns.ts";
import { assign } from "./common.ts";
import { limitsOf, QUANTITIES, type Quantity, ranging, type Source, type Sourced } from "./keithley_2400_source.ts";

export const ORDER: readonly Quantity[] = ["VOLT", "CURR", "RES"];
const FUNCTION_NAMES = { VOLT: "VOLT:DC", CURR: "CURR:DC", RES: "RES" } as const;
/** What automatic ohms sources on each resistance range. */
const TEST_AMPS = [0.1, 0.01, 1e-3, 1e-4, 1e-5, 1e-6, 1e-6, 1e-7];
/** Above this on one axis of the 22 W envelope, the other axis is held to its own. */
const ENVELOPE = { VOLT: 21, CURR: 0.105 } as const;
const LINE_HERTZ = 60;

/** The bits of a reading's status element. */
export const STATUS = {
  overflow: 1 << 0,
  filter: 1 << 1,
  front: 1 << 2,
  compliance: 1 << 3,
  overVoltage: 1 << 4,
  autoOhms: 1 << 10,
  measures: { VOLT: 1 << 11, CURR: 1 << 12, RES: 1 << 13 },
  sources: { VOLT: 1 << 14, CURR: 1 << 15 },
  rangeCompliance: 1 << 16,
  remoteSense: 1 << 22,
} as const;

export const functionPattern = (quantity: Quantity): string =>
  QUANTITIES[quantity].pattern + (quantity === "RES" ? "" : "[:DC]");

/** `limited` has the status bit of the limit that holds the output there, if any. */
type OperatingPoint = Record<Sourced | "limited", number>;
export type Measurement = Readonly<Record<Quantity | "STAT", number>>;

export interface Sense {
  measure(level: number): Measurement;
  /** How long one measurement takes. */
  seconds(): number;
  /** Turns one function on, with its defaults, as CONFigure does. */
  configure(quantity: Quantity): void;
}

/** The SENSe subsystem of the 2400, and what it finds on the diode. */
export function senseSystem(scpi: Scpi, source: Source, isOutputOn: () => boolean): Sense {
  const enabled = scpi.state<readonly Quantity[]>(["CURR"]);
  const concurrent = scpi.boolean("[SENSe1]:FUNCtion:CONCurrent", {
    default: true,
    changed: (on) => assign(enabled, on ? enabled.value : ["VOLT"]),
  });
  const cycles = scpi.state(1);
  const ohmsMode = scpi.choice("[SENSe1]:RESistance:MODE", ["MANual", "AUTO"]);
  const filter = scpi.boolean("[SENSe1]:AVERage[:STATe]");
  const filterCount = scpi.number("[SENSe1]:AVERage:COUNt", { min: 1, max: 100, default: 10, integer: true });
  const remoteSense = scpi.boolean("SYSTem:RSENse");
  const terminals = scpi.choice("ROUTe:TERMinals", ["FRONt", "REAR"]);
  scpi.choice("[SENSe1]:AVERage:TCONtrol", ["REPeat", "MOVing"]);
  scpi.boolean("[SENSe1]:RESistance:OCOMpensated");

  const byName = new PatternTable<Quantity>();
  const [VOLT, CURR, RES] = ORDER.map((quantity) => {
    byName.add(functionPattern(quantity), quantity);
    // One integration time serves all three functions.
    const pattern = `[SENSe1]:${functionPattern(quantity)}:NPLCycles`;
    const limits = { min: 0.01, max: 10, default: 1 };
    scpi.commands({
      [pattern]: (args) => assign(cycles, args.number(limits)),
      [`${pattern}?`]: (args) => args.next ? args.number(limits) : cycles.value,
    });
    return ranging(scpi, `[SENSe1]:${functionPattern(quantity)}`, quantity, "[:UPPer]");
  });
  const ranges = { VOLT, CURR, RES };
  const [voltsLimit, ampsLimit] = (["VOLT", "CURR"] as const).map((quantity) => {
    const root = `[SENSe1]:${functionPattern(quantity)}:PROTection`;
    scpi.commands({
      [`${root}:TRIPped?`]: () =>
        isOutputOn() && source.function.value !== quantity && solve(source.function.value, source.bias()).limited !== 0,
    });
    return scpi.number(`${root}[:LEVel]`, { ...limitsOf(quantity), default: QUANTITIES[quantity].initial });
  });

  /** The point on the diode's curve at which `quantity` has this value. */
  const pointAt = (quantity: Sourced, value: number, limited: number): OperatingPoint =>
    quantity === "VOLT"
      ? { VOLT: value, CURR: scpi.circuit.diodeAmps(value), limited }
      : { VOLT: scpi.circuit.diodeVolts(value), CURR: value, limited };

  function solve(sourced: Sourced, level: number): OperatingPoint {
    const point = withinCompliance(sourced, level);
    if (Math.abs(point.VOLT) <= source.protection.value) return point;
    return pointAt("VOLT", Math.sign(point.VOLT) * source.protection.value, STATUS.overVoltage);
  }

  function withinCompliance(sourced: Sourced, level: number): OperatingPoint {
    const other = sourced === "VOLT" ? "CURR" : "VOLT";
    const set = Math.abs((other === "CURR" ? ampsLimit : voltsLimit).value);
    const compliance = Math.abs(level) > ENVELOPE[sourced] ? Math.min(set, ENVELOPE[other]) : set;
    const limit = ranges[other].auto.value ? compliance : Math.min(compliance, ranges[other].range.value);
    const point = pointAt(sourced, level, 0);
    if (Math.abs(point[other]) <= limit) return point;
    const limited = limit < compliance ? STATUS.rangeCompliance : STATUS.compliance;
    return pointAt(other, Math.sign(point[other]) * limit, limited);
  }

  const testAmps = (): number => {
    const fits = (range: number, index: number): boolean =>
      RES.auto.value
        ? scpi.circuit.diodeVolts(TEST_AMPS[index]) / TEST_AMPS[index] <= range
        : range === RES.range.value;
    return TEST_AMPS.at(QUANTITIES.RES.ranges.findIndex(fits))!;
  };
  const named = (args: Arguments): Quantity[] => {
    const quantities = [byName.named(args.string())];
    while (args.next) quantities.push(byName.named(args.string()));
    return quantities;
  };
  const turnOn = (quantities: readonly Quantity[]): void => {
    if (!concurrent.value && quantities.length > 1) scpi.fail(-221);
    const kept = concurrent.value ? enabled.value : [];
    enabled.value = ORDER.filter((quantity) => kept.includes(quantity) || quantities.includes(quantity));
  };
  const listed = (quantities: readonly Quantity[]): string =>
    quantities.map((quantity) => quoted(FUNCTION_NAMES[quantity])).join(",") || '""';
  const allBut = (all: readonly Quantity[], these: readonly Quantity[]): Quantity[] =>
    all.filter((quantity) => !these.includes(quantity));
  scpi.commands({
    "[SENSe1]:FUNCtion[:ON]": (args) => turnOn(named(args)),
    "[SENSe1]:FUNCtion[:ON]?": () => listed(enabled.value),
    "[SENSe1]:FUNCtion[:ON]:ALL": () => turnOn(concurrent.value ? ORDER : ["RES"]),
    "[SENSe1]:FUNCtion:OFF": (args) => assign(enabled, allBut(enabled.value, named(args))),
    "[SENSe1]:FUNCtion:OFF?": () => listed(allBut(ORDER, enabled.value)),
    "[SENSe1]:FUNCtion:OFF:ALL": () => assign(enabled, []),
    "[SENSe1]:FUNCtion:STATe?": (args) => enabled.value.includes(byName.named(args.string())),
    "CONFigure?": () => listed(enabled.value),
  });

  const averaged = (): number => filter.value ? filterCount.value : 1;
  return {
    seconds: () => averaged() * cycles.value / LINE_HERTZ,
    configure(quantity) {
      turnOn([quantity]);
      ranges[quantity].auto.value = true;
      cycles.value = 1;
    },
    measure(programmed) {
      const autoOhms = ohmsMode.value === "AUTO" && enabled.value.includes("RES");
      const [sourced, level] = autoOhms ? ["CURR", testAmps()] as const : [source.function.value, programmed];
      const point = solve(sourced, level);
      const [volts, amps] = (["VOLT", "CURR"] as const).map((quantity) =>
        point[quantity] +
        scpi.noise(5e-6 * ranges[quantity].follow(point[quantity]) / Math.sqrt(cycles.value * averaged()))
      );
      const ohms = Math.abs(volts / amps) <= RES.follow(volts / amps) ? volts / amps : Infinity;

      const found = { VOLT: volts, CURR: amps, RES: ohms };
      const reading = { VOLT: NaN, CURR: NaN, RES: NaN, STAT: point.limited | STATUS.sources[sourced] };
      // Unless it is measured too, the sourced quantity reads as its programmed level.
      reading[sourced] = level;
      for (const quantity of enabled.value) {
        reading[quantity] = found[quantity];
        reading.STAT |= STATUS.measures[quantity] | (found[quantity] === Infinity ? STATUS.overflow : 0);
      }
      if (filter.value) reading.STAT |= STATUS.filter;
      if (terminals.value === "FRON") reading.STAT |= STATUS.front;
      if (autoOhms) reading.STAT |= STATUS.autoOhms;
      if (remoteSense.value) reading.STAT |= STATUS.remoteSense;
      return reading;
    },
  };
}
