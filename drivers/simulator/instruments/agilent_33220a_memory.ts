import type { Arguments, Scpi } from "../definition.ts";
import { quoted } from "../scpi/format.ts";
import { assign, int16Codes, mean } from "./common.ts";

const MOST_POINTS = 65536;
const FULL_SCALE_CODE = 8191;
const USER_SLOTS = 4;
const VOLATILE = "VOLATILE";

/** The factory waveforms, from -1 to 1 over one period. Their shapes are ours: only the names are the instrument's. */
const BUILT_IN: ReadonlyMap<string, (x: number) => number> = new Map(Object.entries({
  EXP_RISE: (x: number) => 1 - 2 * Math.exp(-7 * x),
  EXP_FALL: (x: number) => 2 * Math.exp(-7 * x) - 1,
  NEG_RAMP: (x: number) => 1 - 2 * x,
  SINC: (x: number) => x === 0.5 ? 1 : Math.sin(40 * (x - 0.5)) / (40 * (x - 0.5)),
  CARDIAC: (x: number) => Math.exp(-(((x - 0.3) / 0.015) ** 2)) + 0.25 * Math.exp(-(((x - 0.6) / 0.06) ** 2)),
}));
const BUILT_IN_POINTS = 4096;

/** The 33220A's arbitrary waveform memory. Returns the function that gives the selected waveform, from -1 to 1. */
export function waveformMemory(scpi: Scpi, isPlaying: () => boolean): () => readonly number[] {
  const stored = new Map<string, readonly number[]>();
  const selected = scpi.state("EXP_RISE");
  const byteOrder = scpi.choice("FORMat:BORDer", ["NORMal", "SWAPped"]);

  const missing = (): never => scpi.fail(785, "Specified arb waveform does not exist");
  const pointsOf = (name: string): readonly number[] => {
    const shape = BUILT_IN.get(name);
    if (shape === undefined) return stored.get(name) ?? missing();
    return Array.from({ length: BUILT_IN_POINTS }, (_, index) => shape(index / BUILT_IN_POINTS));
  };
  const existing = (name: string): string | undefined => BUILT_IN.has(name) || stored.has(name) ? name : undefined;
  const named = (args: Arguments): readonly number[] => pointsOf(args.next ? args.word() : selected.value);
  const userNames = (): string[] => [...stored.keys()].filter((name) => name !== VOLATILE);
  const peak = (values: readonly number[]): number => values.reduce((most, value) => Math.max(most, value));

  const download = (args: Arguments, read: () => number[]): void => {
    args.choice([VOLATILE]);
    const points = read();
    args.end();
    if (points.length > MOST_POINTS) scpi.fail(-223);
    stored.set(VOLATILE, points);
  };
  const codesOf = (args: Arguments): number[] => {
    if (args.next !== "block") return args.numbers({ min: -FULL_SCALE_CODE, max: FULL_SCALE_CODE, integer: true });
    const block = args.block();
    if (block.length === 0) scpi.fail(-161);
    if (block.length % 2 !== 0) scpi.fail(800, "Block length must be even");
    const codes = int16Codes(block, byteOrder.value === "SWAP");
    return codes.some((code) => Math.abs(code) > FULL_SCALE_CODE) ? scpi.fail(-222) : codes;
  };
  const remove = (name: string): void => {
    if (BUILT_IN.has(name)) scpi.fail(786, "Not able to delete a built-in arb waveform");
    if (isPlaying() && name === selected.value) {
      scpi.fail(787, "Not able to delete the currently selected active arb waveform");
    }
    if (!stored.delete(name)) missing();
  };

  scpi.commands({
    "DATA": (args) => download(args, () => args.numbers({ min: -1, max: 1 })),
    "DATA:DAC": (args) => download(args, () => codesOf(args).map((code) => code / FULL_SCALE_CODE)),
    "DATA:COPY": (args) => {
      const name = args.word();
      args.optional([VOLATILE]);
      if (name.length > 12) scpi.fail(-112);
      if (name === VOLATILE) scpi.fail(788, "Cannot copy to VOLATILE arb waveform");
      if (BUILT_IN.has(name)) scpi.fail(782, "Cannot overwrite a built-in waveform");
      if (!stored.has(name) && userNames().length === USER_SLOTS) scpi.fail(781, "Not enough memory to store new arb");
      stored.set(name, stored.get(VOLATILE) ?? missing());
    },
    "DATA:DELete": (args) => remove(args.word()),
    "DATA:DELete:ALL": () => {
      if (isPlaying() && stored.has(selected.value)) remove(selected.value);
      stored.clear();
    },
    "DATA:CATalog?": () => [...stored.has(VOLATILE) ? [VOLATILE] : [], ...BUILT_IN.keys(), ...userNames()].map(quoted),
    "DATA:NVOLatile:CATalog?": () => userNames().map(quoted).join(",") || '""',
    "DATA:NVOLatile:FREE?": () => `+${USER_SLOTS - userNames().length}`,
    "DATA:ATTRibute:POINts?": (args) => `+${named(args).length}`,
    "DATA:ATTRibute:AVERage?": (args) => mean(named(args)),
    "DATA:ATTRibute:PTPeak?": (args) => {
      const points = named(args);
      return (peak(points) + peak(points.map((point) => -point))) / 2;
    },
    "DATA:ATTRibute:CFACtor?": (args) => {
      const squares = named(args).map((point) => point ** 2);
      return Math.sqrt(peak(squares) / mean(squares));
    },
    "[SOURce]:FUNCtion:USER": (args) => assign(selected, existing(args.word()) ?? missing()),
    "[SOURce]:FUNCtion:USER?": () => selected.value,
  });
  scpi.on("change", () => assign(selected, existing(selected.value) ?? "EXP_RISE"));
  return () => pointsOf(selected.value);
}
