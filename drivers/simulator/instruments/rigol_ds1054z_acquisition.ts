import type { Scpi } from "../definition.ts";
import { clamp } from "./common.ts";
import * as Vertical from "./rigol_ds1054z_channel.ts";

export const SCREEN_POINTS = 1200;
const DIVISIONS = 12;

/** With one channel on. Two channels halve these figures, and three or four quarter them. */
const DEPTHS = [12e3, 120e3, 1.2e6, 12e6, 24e6];
const FASTEST_RATE = 1e9;
const AUTO_DEPTH = 12e6;

const TIMEBASE = { min: 5e-9, max: 50 } as const;
/** How long a single acquisition takes to arm, so that a program has to wait for it as on the real instrument. */
const ARMING_MS = 20;
const SMALLEST_SIGNAL_VOLTS = 5e-3;
const NOISE = { codes: 0.3, tableLength: 4093 } as const;

/** Evenly spaced times, in seconds from the trigger. */
export interface Axis {
  readonly points: number;
  readonly origin: number;
  readonly interval: number;
}

/** One acquisition. Its samples are worked out when they are read, so deep memory costs nothing until then. */
export interface Capture {
  readonly memory: Axis;
  /** Volts by seconds from the trigger, for each channel that was on. */
  readonly inputs: readonly (((seconds: number) => number) | undefined)[];
  /** Tells this acquisition's noise from the others'. */
  readonly serial: number;
  readonly averages: number;
}

type Codes = Uint8Array | undefined;

export interface Acquisition {
  isStopped(): boolean;
  /** The acquisition on display: a new one each time while the instrument runs and triggers. */
  latest(): Capture | undefined;
  memory(): Axis;
  screen(): Axis;
  averages(): number;
  /** 8-bit codes at the present vertical settings; undefined if the channel was off. */
  digitise(capture: Capture | undefined, channel: number, axis: Axis, first?: number, count?: number): Codes;
}

/** The time base, the memory, the edge trigger and the run state of the DS1054Z. */
export function acquisition(scpi: Scpi, channels: readonly Vertical.Channel[]): Acquisition {
  const scale = scpi.number("TIMebase[:MAIN]:SCALe", {
    ...TIMEBASE,
    default: 1e-6,
    unit: "S",
    accept: Vertical.nearestStep,
  });
  const offset = scpi.number("TIMebase[:MAIN]:OFFSet", {
    min: () => -Math.max(memory().points * memory().interval / 2, 1),
    max: () => Math.max(10 * scale.value, 1),
    default: 0,
    unit: "S",
  });
  scpi.choice("TIMebase:MODE", ["MAIN"]);

  const type = scpi.choice("ACQuire:TYPE", ["NORMal", "AVERages", "PEAK", "HRESolution"]);
  const averageCount = scpi.number("ACQuire:AVERages", {
    min: 2,
    max: 1024,
    default: 2,
    integer: true,
    accept: (count) => 2 ** Math.floor(Math.log2(count)),
  });
  const averages = (): number => type.value === "AVER" ? averageCount.value : 1;
  const depthIndex = scpi.state<number | undefined>(undefined);
  const sharing = (): number => [1, 1, 2, 4, 4][channels.filter(({ displayed }) => displayed.value).length];
  const depth = (): number | undefined =>
    depthIndex.value === undefined ? undefined : DEPTHS[depthIndex.value] / sharing();
  function memory(): Axis {
    const window = DIVISIONS * scale.value;
    const rate = Math.min(FASTEST_RATE / sharing(), (depth() ?? AUTO_DEPTH / sharing()) / window);
    const points = depth() ?? Math.round(rate * window);
    return { points, interval: 1 / rate, origin: offset.value - points / rate / 2 };
  }

  const source = scpi.choice("TRIGger:EDGe:SOURce", Vertical.CHANNEL_NAMES);
  const sourceChannel = (): Vertical.Channel => channels[Number(source.value[4]) - 1];
  const slope = scpi.choice("TRIGger:EDGe:SLOPe", ["POSitive", "NEGative", "RFALl"]);
  const screenEdge = (side: number): number => side * 5 * sourceChannel().scale.value - sourceChannel().offset.value;
  const level = scpi.number("TRIGger:EDGe:LEVel", {
    min: () => screenEdge(-1),
    max: () => screenEdge(1),
    default: 0,
    unit: "V",
  });
  const sweep = scpi.choice("TRIGger:SWEep", ["AUTO", "NORMal", "SINGle"], {
    changed: (mode) => {
      if (mode === "SING") run();
    },
  });
  scpi.choice("TRIGger:MODE", ["EDGE"]);
  scpi.choice("TRIGger:COUPling", ["DC", "AC", "LFReject", "HFReject"]);
  scpi.boolean("TRIGger:NREJect");
  scpi.number("TRIGger:HOLDoff", { min: 16e-9, max: 10, default: 16e-9, unit: "S" });

  let state: "running" | "arming" | "stopped" = "running";
  let capture: Capture | undefined;
  let cancelArming: (() => void) | undefined;
  let noise: Float64Array | undefined;

  const shownMemory = (): Axis => state === "stopped" && capture ? capture.memory : memory();
  const triggerTime = (): number | undefined =>
    Vertical.crossingTime(sourceChannel().input(), level.value, slope.value !== "NEG");
  const acquire = (forced: boolean): void => {
    if (state !== "running") return;
    const serial = (capture?.serial ?? 0) + 1;
    // Untriggered, each sweep starts at some other phase.
    const start = triggerTime() ?? (forced || sweep.value === "AUTO" ? serial * Math.SQRT2 : undefined);
    if (start === undefined) return;
    const inputs = channels.map((channel) => {
      const input = channel.displayed.value ? channel.input() : undefined;
      return input && ((seconds: number) => input.at(start + seconds));
    });
    capture = { memory: memory(), inputs, serial, averages: averages() };
    if (sweep.value === "SING") state = "stopped";
  };
  const watchForSingle = (): void => sweep.value === "SING" ? acquire(false) : undefined;
  function run(): void {
    cancelArming?.();
    state = sweep.value === "SING" ? "arming" : "running";
    if (state === "arming") cancelArming = scpi.after(ARMING_MS, () => state = "running");
  }

  const autoscale = (): void => {
    const found = channels.map((channel) => ({ channel, range: Vertical.extremes(channel.input()) }))
      .filter(({ range }) => Math.max(...range.map(Math.abs)) >= SMALLEST_SIGNAL_VOLTS);
    if (found.length > 0) {
      for (const channel of channels) channel.displayed.value = found.some((entry) => entry.channel === channel);
      for (const { channel, range } of found) channel.fit(...range);
      const { channel, range } = found.find((entry) => entry.channel.input().frequency > 0) ?? found[0];
      const { frequency } = channel.input();
      const seconds = frequency === 0 ? 1e-6 : Vertical.stepAtLeast(2.2 / frequency / DIVISIONS);
      [scale.value, offset.value] = [clamp(seconds, TIMEBASE.min, TIMEBASE.max), 0];
      source.value = (["CHAN1", "CHAN2", "CHAN3", "CHAN4"] as const)[channels.indexOf(channel)];
      [level.value, slope.value] = [(range[0] + range[1]) / 2, "POS"];
    }
    sweep.value = "AUTO";
    run();
  };
  const force = (): void => {
    if (state === "arming") {
      cancelArming?.();
      state = "running";
    }
    acquire(true);
  };

  scpi.commands({
    "AUToscale": autoscale,
    "TFORce": force,
    "CLEar": () => {
      capture = undefined;
    },
    "SINGle": () => {
      sweep.value = "SING";
      run();
    },
    "RUN": () => {
      if (sweep.value === "SING") sweep.value = "AUTO";
      run();
    },
    "STOP": () => {
      acquire(false);
      cancelArming?.();
      state = "stopped";
    },
    "TRIGger:STATus?": () => {
      if (state !== "running") return state === "stopped" ? "STOP" : "RUN";
      return triggerTime() !== undefined ? "TD" : sweep.value === "AUTO" ? "AUTO" : "WAIT";
    },
    "ACQuire:SRATe?": () => 1 / shownMemory().interval,
    "ACQuire:MDEPth?": () => String(depth() ?? "AUTO"),
    "ACQuire:MDEPth": (args) => {
      const index = args.optional(["AUTO"]) ? undefined : DEPTHS.indexOf(args.number() * sharing());
      if (index === -1) scpi.fail(-224);
      if (state === "stopped") scpi.fail(-221, "Settings conflict; the memory depth changes only while running");
      depthIndex.value = index;
    },
  });
  scpi.on("trigger", force);
  scpi.on("reset", () => [state, capture] = ["running", undefined]);
  scpi.on("change", watchForSingle);
  for (const { changed } of [scpi.circuit.generator, scpi.circuit.auxiliary]) changed.subscribe(watchForSingle);

  return {
    averages,
    isStopped: () => state === "stopped",
    latest: () => {
      acquire(false);
      return capture;
    },
    memory: shownMemory,
    screen() {
      const window = DIVISIONS * scale.value;
      return { points: SCREEN_POINTS, interval: window / SCREEN_POINTS, origin: offset.value - window / 2 };
    },
    digitise(capture, channel, axis, first = 0, count = axis.points) {
      const input = capture?.inputs[channel];
      if (capture === undefined || input === undefined) return undefined;
      // From a table, so that a stopped acquisition reads the same every time and in any pieces.
      noise ??= Float64Array.from({ length: NOISE.tableLength }, () => scpi.noise(NOISE.codes));
      const [shift, gain] = [capture.serial * 1201 + channel * 307, 1 / Math.sqrt(capture.averages)];
      const [step, origin] = [channels[channel].step(), channels[channel].origin()];
      const codes = new Uint8ClampedArray(count);
      for (let index = first; index < first + count; index++) {
        const volts = input(axis.origin + index * axis.interval);
        codes[index - first] = volts / step + origin + Vertical.MIDDLE_CODE +
          gain * noise[(index + shift) % noise.length];
      }
      return new Uint8Array(codes.buffer);
    },
  };
}
