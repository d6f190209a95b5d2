import type { Voltage } from "../circuit/waveform.ts";
import type { Scpi, Setting } from "../definition.ts";
import { clamp } from "./common.ts";

export const CHANNEL_NAMES = ["CHANnel1", "CHANnel2", "CHANnel3", "CHANnel4"] as const;
export const MIDDLE_CODE = 127;
const CODES_PER_DIVISION = 25;

/** The values 1, 2, 5, 10, 20 and so on, wide enough for every knob. */
const STEPS = Array.from({ length: 48 }, (_, index) => Number(`${[1, 2, 5][index % 3]}e${Math.floor(index / 3) - 10}`));

export function nearestStep(value: number): number {
  const distance = (step: number): number => Math.abs(Math.log(step / value));
  return STEPS.reduce((best, step) => distance(step) < distance(best) ? step : best);
}

export function stepAtLeast(value: number): number {
  return STEPS.find((step) => step >= value) ?? STEPS[STEPS.length - 1];
}

/** A channel's input after its coupling. */
export interface Input {
  readonly frequency: number;
  at(seconds: number): number;
}

export interface Channel {
  readonly displayed: Setting<boolean>;
  readonly scale: Setting<number>;
  readonly offset: Setting<number>;
  input(): Input;
  /** The volts of one code of the 8-bit converter. */
  step(): number;
  /** The offset, in codes. */
  origin(): number;
  volts(codes: Uint8Array): number[];
  /** Sets the scale and the offset to suit a signal between these volts. */
  fit(least: number, most: number): void;
}

/** Declares one vertical channel. Its probe always matches its setting, so the volts shown are the circuit's. */
export function verticalChannel(scpi: Scpi, number: number, source: () => Voltage): Channel {
  const root = `CHANnel${number}`;
  const displayed = scpi.boolean(`${root}:DISPlay`, { default: number === 1 });
  const coupling = scpi.choice(`${root}:COUPling`, ["DC", "AC", "GND"]);
  const inverted = scpi.boolean(`${root}:INVert`);
  const fine = scpi.boolean(`${root}:VERNier`);
  const limited = scpi.state(false);
  scpi.choice(`${root}:UNITs`, ["VOLTage", "WATT", "AMPere", "UNKNown"]);

  const probe = scpi.number(`${root}:PROBe`, {
    min: 0.01,
    max: 1000,
    default: 10,
    accept(ratio): number {
      if (nearestStep(ratio) !== ratio) scpi.fail(-224);
      for (const setting of [scale, offset]) {
        setting.value = Number((setting.value * ratio / probe.value).toPrecision(12));
      }
      return ratio;
    },
  });
  const [leastScale, mostScale] = [(): number => 1e-3 * probe.value, (): number => 10 * probe.value];
  const mostOffset = (): number => (scale.value >= 0.5 * probe.value ? 100 : 2) * probe.value;
  const setScale = (volts: number): number => {
    scale.value = clamp(fine.value ? volts : nearestStep(volts), leastScale(), mostScale());
    offset.value = clamp(offset.value, -mostOffset(), mostOffset());
    return scale.value;
  };
  const scale: Setting<number> = scpi.number(`${root}:SCALe`, {
    min: leastScale,
    max: mostScale,
    default: 1,
    unit: "V",
    accept: setScale,
  });
  const offset = scpi.number(`${root}:OFFSet`, { min: () => -mostOffset(), max: mostOffset, default: 0, unit: "V" });
  scpi.commands({
    [`${root}:RANGe`]: (args) =>
      void setScale(args.number({ min: 8 * leastScale(), max: 8 * mostScale(), unit: "V" }) / 8),
    [`${root}:RANGe?`]: () => 8 * scale.value,
    [`${root}:BWLimit?`]: () => limited.value ? "20M" : "OFF",
    [`${root}:BWLimit`]: (args) => {
      // "20M" reads as the number 20 in the unit M.
      limited.value = args.optional(["OFF"]) === undefined && args.number({ min: 20, max: 20, unit: "M" }) > 0;
    },
  });

  const step = (): number => scale.value / CODES_PER_DIVISION;
  const origin = (): number => Math.round(offset.value / step());
  return {
    displayed,
    scale,
    offset,
    step,
    origin,
    volts: (codes) => Array.from(codes, (code) => (code - origin() - MIDDLE_CODE) * step()),
    input() {
      const voltage = source();
      const gain = coupling.value === "GND" ? 0 : inverted.value ? -1 : 1;
      const blocked = coupling.value === "AC" ? voltage.mean : 0;
      return { frequency: voltage.frequency, at: (seconds) => gain * (voltage.at(seconds) - blocked) };
    },
    fit(least, most) {
      const isConstant = least === most;
      offset.value = isConstant ? 0 : -(least + most) / 2;
      setScale(stepAtLeast(Math.max(isConstant ? Math.abs(most) / 3 : (most - least) / 6, leastScale())));
    },
  };
}

/** Times through one period: evenly spread, and crowded after the start, where a narrow pulse is. */
function probeTimes({ frequency }: Input): number[] {
  if (frequency === 0) return [0];
  const step = 1 / frequency / 2048;
  const early = Array.from({ length: 32 }, (_, index) => step * 2 ** (index - 32));
  return [-step, 0, ...early, ...Array.from({ length: 2047 }, (_, index) => (index + 1) * step)];
}

export function extremes(input: Input): [least: number, most: number] {
  const volts = probeTimes(input).map(input.at);
  return [Math.min(...volts), Math.max(...volts)];
}

/** When the input passes `level` in this direction, if it ever does. */
export function crossingTime(input: Input, level: number, rising: boolean): number | undefined {
  const isPast = (seconds: number): boolean => input.at(seconds) > level === rising;
  const times = probeTimes(input);
  const index = times.findIndex((time, index) => index > 0 && isPast(time) && !isPast(times[index - 1]));
  if (index < 0) return undefined;
  let [before, after] = [times[index - 1], times[index]];
  for (let step = 0; step < 40; step++) {
    const middle = (before + after) / 2;
    if (isPast(middle)) after = middle;
    else before = middle;
  }
  return after;
}
