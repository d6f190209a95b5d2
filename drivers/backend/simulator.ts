import { Layer } from "../deps/effect.ts";
import { parseName } from "../names/parse.ts";
import type { SimOptions } from "../sim/backend.ts";
import { FaultPlan, type Faults } from "../sim/faults.ts";
import { type LineError, nullModem, type PortFaults } from "../sim/serial/null_modem.ts";
import { CurrentBackend } from "./current.ts";
import { lazyBackend } from "./lazy.ts";

export type {
  Arguments,
  Handler,
  Later,
  LineInstrument,
  NumberRange,
  Reply,
  Scpi,
  ScpiInstrument,
  Setting,
  SettingOptions,
  SimInstrument,
  StatusRegister,
  Surroundings,
} from "../sim/definition.ts";
export type { FaultOptions, Faults } from "../sim/faults.ts";
export type { LineError, PortFaults, SimOptions as Options };

/** One simulated bench, which keeps its state for as long as it is referred to. */
export interface Bench {
  /** Puts this bench in place of the real cables. */
  readonly layer: Layer.Layer<never>;
  /** Makes one of its instruments slow, silent, garbled or unplugged. */
  faults(resource: string): Faults;
  /** Line errors, rings and unplugging for the two ends of its null modem, ASRL2 and ASRL3. */
  readonly nullModem: readonly [PortFaults, PortFaults];
}

/** A bench of its own, with other noise or other instruments if asked. */
export function make(options: SimOptions = {}): Bench {
  const plans = new Map<string, FaultPlan>();
  const faults = (resource: string): FaultPlan => {
    const { canonical } = parseName(resource);
    if (!plans.has(canonical)) plans.set(canonical, new FaultPlan());
    return plans.get(canonical)!;
  };
  const modem = nullModem();
  const backend = lazyBackend(
    false,
    async () => (await import("../sim/backend.ts")).makeSimBackend(options, faults, modem),
  );
  return { layer: Layer.succeed(CurrentBackend, backend), faults, nullModem: modem };
}

/** Puts the standard simulated bench in place of the real cables. Each use starts with a fresh one. */
export const layer: Layer.Layer<never> = Layer.suspend(() => make().layer);
