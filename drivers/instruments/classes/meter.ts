import type { CallOptions } from "../../platform/seams/operation.ts";
import * as Driver from "../kit/mod.ts";
import type { Arguments } from "../kit/types.ts";

/** What both meters can measure. */
export type MeterFunction =
  | "dcVoltage"
  | "acVoltage"
  | "dcCurrent"
  | "acCurrent"
  | "resistance"
  | "frequency"
  | "diode"
  | "continuity";

/** What a meter is to measure, and how. */
export interface Measurement extends CallOptions {
  /** "dcVoltage" if left out. */
  readonly function?: MeterFunction;
  /** The largest value expected; "auto" if left out. */
  readonly range?: number | "auto";
  /** "medium" if left out. */
  readonly speed?: "slow" | "medium" | "fast";
}

/** What the meters share, so that a program can use either. An overload reads as Infinity. */
export interface Meter extends Driver.Instrument {
  readonly range: Driver.Setting<number | "auto">;
  /** Chooses what is measured and how, without taking a reading. */
  readonly configureMeasurement: (measurement?: Measurement) => Driver.IoEffect<void>;
  /** One new reading, with the present settings. */
  readonly read: (options?: CallOptions) => Driver.IoEffect<number>;
  /** Configures, and takes one reading. */
  readonly measure: (measurement?: Measurement) => Driver.IoEffect<number>;
}

export const RANGE_HELP = "The largest value expected, in the function's unit. The lowest range that holds it is used.";

/** The arguments of `configureMeasurement` and `measure`. */
export function measurementArguments<Name extends string>(
  selected: Driver.Value<Name>,
  range: Driver.Value<number | "auto">,
): {
  function: Driver.Value<Name, "optional">;
  range: Driver.Value<number | "auto", "optional">;
  speed: Driver.Value<"slow" | "medium" | "fast", "optional">;
} {
  const speed = Driver.choice({
    choices: { slow: "S", medium: "M", fast: "F" },
    default: "medium",
    help: "Slower readings have more digits and less noise.",
  });
  return { function: { spec: selected.spec }, range: { spec: range.spec }, speed };
}

/** A meter's `measure`. */
export function configureAndRead<Args extends Arguments>(
  configure: Driver.Procedure<Args, void>,
  read: Driver.Procedure<Driver.NoArguments, number>,
  unit: Driver.Unit,
): Driver.Procedure<Args, number> {
  return Driver.procedure({
    help: "Configures the meter and takes one reading.",
    args: configure.procedure.args as Args,
    returns: { kind: "reading", unit },
    *run(io, measurement) {
      yield* io.call<Arguments, void>(configure, measurement);
      return yield* io.call(read);
    },
  });
}
