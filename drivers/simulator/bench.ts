import { IoError } from "../platform/errors/io_error.ts";
import { Circuit } from "./circuit/circuit.ts";
import type { SimInstrument } from "./definition.ts";
import { FaultPlan, type Faults } from "./faults.ts";
import type { Habits } from "./habits/habits.ts";
import { agilent33220a } from "./instruments/agilent_33220a.ts";
import { exampleGenerator } from "./instruments/example_generator.ts";
import { fluke45, type Fluke45Options } from "./instruments/fluke_45.ts";
import { hp34401a } from "./instruments/hp_34401a.ts";
import { keithley2400 } from "./instruments/keithley_2400.ts";
import { rigolDp832 } from "./instruments/rigol_dp832.ts";
import { rigolDs1054z } from "./instruments/rigol_ds1054z.ts";
import { srsSr830 } from "./instruments/srs_sr830.ts";
import { lineProtocol } from "./message/line_protocol.ts";
import { MessageDevice, type Protocol, type Slot } from "./message/message_device.ts";
import { seededNoise } from "./random.ts";
import { type Dialect, dialectProtocol } from "./scpi/dialect.ts";
import { ScpiEngine } from "./scpi/engine.ts";

export interface BenchOptions {
  /** The same seed and the same commands give the same readings. 1 unless given. */
  readonly seed?: number;
  /** Multiplies all noise: 0 for exact readings. 1 unless given. */
  readonly noise?: number;
  /** Instruments to add, or to put in place of the standard ones, by resource name. Null takes one away. */
  readonly instruments?: Readonly<Record<string, SimInstrument | null>>;
  /** Puts instruments on other cables, from the old resource name to the new. A raw socket then acts like a real one. */
  readonly move?: Readonly<Record<string, string>>;
  /** The Fluke 45's front-panel settings. It sends prompts and no echo unless told otherwise. */
  readonly fluke45?: Fluke45Options;
}

export interface BenchEntry {
  readonly device: MessageDevice;
  readonly description: string;
  readonly faults: Faults;
}

/** The message-based instruments of one bench, by resource name. */
export type Bench = ReadonlyMap<string, BenchEntry>;

type BenchInstrument = SimInstrument | Dialect;

function standardInstruments(options: BenchOptions): Record<string, BenchInstrument> {
  return {
    "GPIB0::5::INSTR": rigolDp832,
    "GPIB0::7::INSTR": rigolDs1054z,
    "GPIB0::8::INSTR": srsSr830,
    "GPIB0::10::INSTR": agilent33220a,
    "GPIB0::22::INSTR": hp34401a,
    "GPIB0::24::INSTR": keithley2400,
    "ASRL1::INSTR": fluke45(options.fluke45),
    "VXI0::24::INSTR": exampleGenerator,
  };
}

function protocolOf(resource: string, instrument: BenchInstrument, slot: Slot): Protocol {
  if (typeof instrument === "object") {
    if ("converse" in instrument) return dialectProtocol(instrument, slot);
    if ("start" in instrument) return lineProtocol(instrument, slot);
    if ("setUp" in instrument && typeof instrument.identity === "string") return new ScpiEngine(instrument, slot);
  }
  const detail = "a simulated instrument needs identity and setUp (for SCPI) or start (for plain lines)";
  throw new IoError("VI_ERROR_INV_PARAMETER", detail, { resource });
}

/**
 * Builds a bench that shares nothing with any other. Names are compared as they are written, so give them in their
 * canonical form. `faultsFor` supplies fault plans that were made before the bench.
 */
export function makeBench(
  options: BenchOptions = {},
  faultsFor: (resource: string) => FaultPlan = () => new FaultPlan(),
  habitsOf: (resource: string) => Habits | undefined = () => undefined,
): Bench {
  const { seed = 1, noise: level = 1 } = options;
  if (!Number.isFinite(seed) || !Number.isFinite(level) || level < 0) {
    const detail = `the simulator needs a finite seed and a noise of 0 or more, not ${seed} and ${level}`;
    throw new IoError("VI_ERROR_INV_PARAMETER", detail);
  }
  const circuit = new Circuit();
  const bench = new Map<string, BenchEntry>();
  const instruments = { ...standardInstruments(options), ...options.instruments };
  for (const from of Object.keys(options.move ?? {})) {
    if (instruments[from]) continue;
    throw new IoError("VI_ERROR_RSRC_NFOUND", `move names ${from}, which is no instrument of this bench`);
  }
  for (const [home, instrument] of Object.entries(instruments)) {
    if (instrument === null) continue;
    const resource = options.move?.[home] ?? home;
    if (bench.has(resource)) {
      const detail = `move puts two instruments at ${resource}; take one away with null in instruments`;
      throw new IoError("VI_ERROR_INV_PARAMETER", detail);
    }
    const stream = seededNoise(seed, home);
    const surroundings = { circuit, noise: (deviation: number) => stream(deviation * level) };
    const faults = faultsFor(resource);
    const start = (slot: Slot): Protocol => protocolOf(resource, instrument, slot);
    const device = new MessageDevice(start, surroundings, faults, () => habitsOf(resource));
    bench.set(resource, { device, description: instrument.description, faults });
  }
  return bench;
}
