import { constant } from "../circuit/waveform.ts";
import type { Arguments, Scpi, ScpiInstrument } from "../definition.ts";
import { toBytes } from "../message/latin1.ts";
import { lowerScientific } from "../scpi/format.ts";
import { shortForm } from "../scpi/patterns.ts";
import { type Acquisition, acquisition, type Axis, SCREEN_POINTS } from "./rigol_ds1054z_acquisition.ts";
import { type Channel, CHANNEL_NAMES, MIDDLE_CODE, verticalChannel } from "./rigol_ds1054z_channel.ts";
import { Analysis, ONE_CHANNEL_ITEMS, TWO_CHANNEL_ITEMS } from "./rigol_ds1054z_measure.ts";

/** In the order of the preamble's numbers. */
const MOST_POINTS_PER_READ = { BYTE: 250000, WORD: 125000, ASC: 15625 } as const;
const MODES = ["NORM", "MAX", "RAW"] as const;
const SMALLEST_SWING_CODES = 8;

const indexOf = (name: string): number => Number(name.at(-1)) - 1;
const formatNumber = (value: number): string => lowerScientific(value, 6);

function waveformCommands(scpi: Scpi, timing: Acquisition, channels: readonly Channel[]): void {
  const source = scpi.choice("WAVeform:SOURce", CHANNEL_NAMES);
  const mode = scpi.choice("WAVeform:MODE", ["NORMal", "MAXimum", "RAW"]);
  const format = scpi.choice("WAVeform:FORMat", ["BYTE", "WORD", "ASCii"]);
  const axis = (): Axis =>
    mode.value === "RAW" || (mode.value === "MAX" && timing.isStopped()) ? timing.memory() : timing.screen();
  const position = { min: 1, max: () => axis().points, integer: true };
  const start = scpi.number("WAVeform:STARt", { ...position, default: 1 });
  const stop = scpi.number("WAVeform:STOP", { ...position, default: SCREEN_POINTS });
  const channel = (): Channel => channels[indexOf(source.value)];

  const scaling = {
    XINCrement: () => axis().interval,
    XORigin: () => axis().origin,
    XREFerence: () => "0",
    YINCrement: () => channel().step(),
    YORigin: () => String(channel().origin()),
    YREFerence: () => String(MIDDLE_CODE),
  };
  for (const [name, value] of Object.entries(scaling)) scpi.commands({ [`WAVeform:${name}?`]: value });

  const refuse = (code: number, text: string): Uint8Array => {
    scpi.report(code, text);
    return new Uint8Array(0);
  };
  scpi.commands({
    "WAVeform:PREamble?": () => [
      ...[Object.keys(MOST_POINTS_PER_READ).indexOf(format.value), MODES.indexOf(mode.value)].map(String),
      ...[axis().points, timing.averages()].map(String),
      ...Object.values(scaling).map((value) => value()),
    ],
    "WAVeform:DATA?": () => {
      if (mode.value === "RAW" && !timing.isStopped()) {
        return refuse(-221, "Settings conflict; stop before reading memory");
      }
      const count = Math.min(stop.value, axis().points) - start.value + 1;
      if (count < 1) return refuse(-221, "Settings conflict; the start is after the stop");
      if (count > MOST_POINTS_PER_READ[format.value]) {
        return refuse(-222, "Data out of range; too many points for one read");
      }
      const codes = timing.digitise(timing.latest(), indexOf(source.value), axis(), start.value - 1, count);
      if (codes === undefined) return refuse(-230, "Data corrupt or stale; the channel has acquired nothing");
      if (format.value === "BYTE") return codes;
      if (format.value === "ASC") return toBytes(channel().volts(codes).map(formatNumber).join(","));
      return Uint8Array.from({ length: 2 * count }, (_, index) => index % 2 === 0 ? codes[index / 2] : 0);
    },
  });
}

function measureCommands(scpi: Scpi, timing: Acquisition, channels: readonly Channel[]): void {
  const source = scpi.choice("MEASure:SOURce", CHANNEL_NAMES);
  const percent = (name: string, initial: number, min: () => number, max: () => number): { value: number } =>
    scpi.number(`MEASure:SETup:${name}`, { min, max, default: initial, integer: true });
  const low = percent("MIN", 10, () => 5, (): number => middle.value - 1);
  const middle = percent("MID", 50, () => low.value + 1, (): number => high.value - 1);
  const high = percent("MAX", 90, () => middle.value + 1, () => 95);

  const items = { ...ONE_CHANNEL_ITEMS, ...TWO_CHANNEL_ITEMS };
  const readSources = (mnemonic: string, args: Arguments): number[] =>
    (mnemonic in TWO_CHANNEL_ITEMS ? ["CHAN1", "CHAN2"] : [source.value])
      .map((fallback) => indexOf(args.next ? args.choice(CHANNEL_NAMES) : fallback));
  const measure = (mnemonic: string, args: Arguments): number | string => {
    const [capture, screen] = [timing.latest(), timing.screen()];
    const traces = readSources(mnemonic, args).map((channel) => {
      const codes = timing.digitise(capture, channel, screen);
      return codes && new Analysis(
        { volts: channels[channel].volts(codes), interval: screen.interval },
        [low.value / 100, middle.value / 100, high.value / 100],
        SMALLEST_SWING_CODES * channels[channel].step(),
      );
    });
    const value = traces.every((trace) => trace !== undefined) ? items[mnemonic](traces[0], traces[1]) : NaN;
    return Number.isFinite(value) ? value : "9.9E37";
  };
  const readItem = (args: Arguments): string => {
    const name = args.choice(Object.keys(items));
    return Object.keys(items).find((mnemonic) => shortForm(mnemonic) === name)!;
  };

  for (const mnemonic of Object.keys(items)) {
    scpi.commands({ [`MEASure:${mnemonic}?`]: (args) => measure(mnemonic, args) });
  }
  scpi.commands({
    "MEASure:ITEM?": (args) => measure(readItem(args), args),
    "MEASure:ITEM": (args) => void readSources(readItem(args), args),
    "MEASure:CLEar": (args) => void args.choice(["ALL", "ITEM1", "ITEM2", "ITEM3", "ITEM4", "ITEM5"]),
  });
}

function setUp(scpi: Scpi): void {
  const { circuit } = scpi;
  const probed = [
    () => circuit.filterInput,
    () => circuit.filterOutput,
    () => circuit.auxiliary.waveform,
    () => constant(0),
  ];
  const channels = probed.map((source, index) => verticalChannel(scpi, index + 1, source));
  const timing = acquisition(scpi, channels);
  waveformCommands(scpi, timing, channels);
  measureCommands(scpi, timing, channels);
  scpi.boolean("SYSTem:BEEPer", { kept: true });
  scpi.boolean("SYSTem:LOCKed", { kept: true });
}

export const rigolDs1054z: ScpiInstrument = {
  description: "Rigol DS1054Z oscilloscope",
  identity: "RIGOL TECHNOLOGIES,DS1054Z,DS1ZA000000001,00.04.04.SP4",
  formatNumber,
  blockDigits: 9,
  setUp,
};
