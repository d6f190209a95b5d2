import type { Reply, Scpi, StatusRegister } from "../definition.ts";
import { float32Text } from "../scpi/format.ts";
import { mean } from "./common.ts";
import type { Measurement } from "./keithley_2400_sense.ts";
import { MOST_POINTS } from "./keithley_2400_source.ts";

export type Reading = Measurement & { readonly TIME: number };

const ELEMENTS = ["VOLT", "CURR", "RES", "TIME", "STAT"] as const;
const BUFFER_BITS = { available: 1 << 8, full: 1 << 9 } as const;

const STATISTICS = {
  MEAN: mean,
  MAX: (values: number[]): number => Math.max(...values),
  MIN: (values: number[]): number => Math.min(...values),
  PKPK: (values: number[]): number => Math.max(...values) - Math.min(...values),
  SDEV: (values: number[]): number => {
    const middle = mean(values);
    return Math.sqrt(mean(values.map((value) => (value - middle) ** 2)) * values.length / (values.length - 1));
  },
} as const;

/** The FORMat subsystem of the 2400. Returns the function that writes readings as it says. */
export function readingFormat(scpi: Scpi): (readings: readonly Reading[]) => Reply {
  const elements = scpi.state<readonly typeof ELEMENTS[number][]>(ELEMENTS);
  const encoding = scpi.state("ASC");
  const byteOrder = scpi.choice("FORMat:BORDer", ["NORMal", "SWAPped"]);
  scpi.commands({
    "FORMat:ELEMents[:SENSe1]?": () => elements.value,
    "FORMat:ELEMents[:SENSe1]": (args) => {
      const chosen: string[] = [];
      do chosen.push(args.choice(["VOLTage", "CURRent", "RESistance", "TIME", "STATus"])); while (args.next);
      elements.value = ELEMENTS.filter((element) => chosen.includes(element));
    },
    "FORMat[:DATA]?": () => encoding.value,
    "FORMat[:DATA]": (args) => {
      const name = args.choice(["ASCii", "REAL", "SREal"]);
      if (name === "REAL" && args.next) args.number({ min: 32, max: 32 });
      encoding.value = name === "REAL" ? "REAL,32" : name;
    },
  });
  return (readings) => {
    const values = readings.flatMap((reading) => elements.value.map((element) => reading[element]));
    return encoding.value === "ASC" ? values : `#0${float32Text(values, byteOrder.value === "SWAP")}`;
  };
}

/** The TRACe buffer and its statistics. Returns the function that offers it a reading. */
export function traceBuffer(
  scpi: Scpi,
  events: StatusRegister,
  format: (readings: readonly Reading[]) => Reply,
): (reading: Reading) => void {
  let stored: Reading[] = [];
  const show = (readings: Reading[]): void => {
    stored = readings;
    events.set(BUFFER_BITS.available, stored.length >= 2);
    events.set(BUFFER_BITS.full, stored.length >= size.value);
  };
  const size = scpi.number("TRACe:POINts", {
    min: 1,
    max: MOST_POINTS,
    default: 100,
    integer: true,
    kept: true,
    changed: () => show([]),
  });
  const control = scpi.choice("TRACe:FEED:CONTrol", ["NEVer", "NEXT"], {
    kept: true,
    changed: (mode) => {
      if (mode === "NEXT") show([]);
    },
  });
  const stamps = scpi.choice("TRACe:TSTamp:FORMat", ["ABSolute", "DELTa"], { kept: true });
  const statistic = scpi.choice("CALCulate3:FORMat", ["MEAN", "SDEViation", "MAXimum", "MINimum", "PKPK"]);
  const filled = (): Reading[] => stored.length > 0 ? stored : scpi.fail(-230);
  const stamped = (reading: Reading, index: number): Reading => {
    const since = stored[stamps.value === "ABS" ? 0 : Math.max(index - 1, 0)];
    return { ...reading, TIME: reading.TIME - since.TIME };
  };

  scpi.commands({
    "TRACe:FEED": (args) => void args.choice(["SENSe", "SENSe1"]),
    "TRACe:FEED?": () => "SENS1",
    "TRACe:CLEar": () => show([]),
    "TRACe:POINts:ACTual?": () => String(stored.length),
    "TRACe:DATA?": () => format(filled().map(stamped)),
    "CALCulate3:DATA?": () =>
      (["VOLT", "CURR", "RES"] as const).map((name) => STATISTICS[statistic.value](filled().map((row) => row[name]))),
  });
  return (reading) => {
    if (control.value !== "NEXT") return;
    stored.push(reading);
    show(stored);
    if (stored.length >= size.value) control.value = "NEV";
  };
}
