import { Layer } from "../../platform/deps/effect.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import { parseName } from "../../transports/names.ts";
import type { SimOptions } from "../../simulator/backend.ts";
import { FaultPlan, type Faults } from "../../simulator/faults.ts";
import { checkedHabits, type Habits } from "../../simulator/habits/habits.ts";
import { type LineError, nullModem, type PortFaults } from "../../simulator/serial/null_modem.ts";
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
} from "../../simulator/definition.ts";
export type { FaultOptions, Faults } from "../../simulator/faults.ts";
export type { Habits, LineError, PortFaults, SimOptions as Options };

/** One simulated bench, which keeps its state for as long as it is referred to. */
export interface Bench {
  /** Puts this bench in place of the real cables. */
  readonly layer: Layer.Layer<never>;
  /** Makes one of its instruments slow, silent, garbled or unplugged. */
  faults(resource: string): Faults;
  /**
   * Gives one of its instruments the habits of an untidy real one, in place of those it had. Call it before opening.
   * A raw socket with habits, even `{}`, acts like a real one. Throws if the instrument's cable does not allow a habit.
   */
  habits(resource: string, habits: Habits): void;
  /** Line errors, rings and unplugging for the two ends of its null modem, ASRL2 and ASRL3. */
  readonly nullModem: readonly [PortFaults, PortFaults];
}

function isLineInstrument({ instruments = {}, move = {} }: SimOptions, canonical: string): boolean {
  const canonicalOf = (name: string): string => parseName(name).canonical;
  const [home = canonical] = Object.entries(move).find(([, to]) => canonicalOf(to) === canonical) ?? [];
  return Object.entries(instruments).some(([name, each]) =>
    canonicalOf(name) === canonicalOf(home) && "start" in Object(each)
  );
}

/** A bench of its own, with other noise or other instruments if asked. */
export function make(options: SimOptions = {}): Bench {
  const plans = new Map<string, FaultPlan>();
  const planFor = (name: string): FaultPlan => plans.get(name) ?? plans.set(name, new FaultPlan()).get(name)!;
  const habits = new Map<string, Habits>();
  /** Known once the simulator has loaded. A fault for any other name would never strike. */
  let onBench: ReadonlySet<string> | undefined;
  const checked = (name: string, what: "faults" | "habits"): string => {
    if (onBench?.has(name) !== false) return name;
    throw new IoError("VI_ERROR_RSRC_NFOUND", `${what} were asked for ${name}, which is no instrument of this bench`);
  };
  const modem = nullModem();
  const backend = lazyBackend(false, async () => {
    const { makeSimBackend } = await import("../../simulator/backend.ts");
    const names = new Set<string>();
    const loaded = makeSimBackend(
      options,
      (name) => {
        names.add(name);
        return planFor(name);
      },
      modem,
      (name) => habits.get(name),
    );
    onBench = names;
    for (const name of plans.keys()) checked(name, "faults");
    for (const name of habits.keys()) checked(name, "habits");
    return loaded;
  });
  return {
    layer: Layer.succeed(CurrentBackend, backend),
    faults: (resource) => planFor(checked(parseName(resource).canonical, "faults")),
    habits(resource, given) {
      const name = parseName(resource);
      habits.set(
        checked(name.canonical, "habits"),
        checkedHabits(name, given, isLineInstrument(options, name.canonical)),
      );
    },
    nullModem: modem,
  };
}

/** Puts the standard simulated bench in place of the real cables. Each use starts with a fresh one. */
export const layer: Layer.Layer<never> = Layer.suspend(() => make().layer);
