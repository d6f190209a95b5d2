import type { Arguments, Scpi, Setting } from "../definition.ts";
import { assign, clamp } from "./common.ts";

const SOURCE_OHMS = 50;
/** With nothing connected. */
const OPEN_CIRCUIT = { peak: 10, leastSwing: 0.02 } as const;

/** The 33220A's amplitude and offset, kept as volts with no load, so that the load setting only changes their display. */
export interface Levels {
  readonly swing: Setting<number>;
  readonly offset: Setting<number>;
  /** Reads APPLy's amplitude and offset, and returns the function that sets them. */
  parse(args: Arguments, swingPerRms: number): () => void;
  /** Keeps an amplitude in Vrms or dBm the same through a change of shape. */
  reshape(swingPerRms: number): void;
  /** The amplitude and the offset as the instrument shows them. */
  shown(): [number, number];
}

export function outputLevels(scpi: Scpi, swingPerRms: () => number, isDc: () => boolean): Levels {
  const swing = scpi.state(0.2);
  const offset = scpi.state(0);
  const load = scpi.number("OUTPut:LOAD", {
    min: 1,
    max: 10e3,
    default: 50,
    unit: "OHM",
    words: { INFinity: Infinity },
    kept: true,
  });
  const unit = scpi.choice("[SOURce]:VOLTage:UNIT", ["VPP", "VRMS", "DBM"]);
  scpi.boolean("[SOURce]:VOLTage:RANGe:AUTO", { default: true });

  const divider = (): number => 1 / (1 + SOURCE_OHMS / load.value);
  const conflict = (what: string): void => scpi.report(-221, `Settings conflict; ${what}`);
  const exceeds = (volts: number, limit: number): boolean => volts > limit * (1 + 1e-9);

  const toUnit = (volts: number, name = unit.value, ratio = swingPerRms()): number => {
    const rms = volts * divider() / ratio;
    return name === "VPP" ? volts * divider() : name === "VRMS" ? rms : 10 * Math.log10(rms ** 2 / load.value / 1e-3);
  };
  const readSwing = (args: Arguments, ratio: number, most: number): number => {
    const name = (["VPP", "VRMS", "DBM"] as const).find((name) => args.unit?.endsWith(name)) ?? unit.value;
    if (name === "DBM" && load.value === Infinity) scpi.fail(-221);
    const shown = (volts: number): number => toUnit(volts, name, ratio);
    const [min, max, fallback] = [OPEN_CIRCUIT.leastSwing, 2 * OPEN_CIRCUIT.peak, 0.2].map(shown);
    const words = { MAXimum: shown(most) };
    const value = args.number({ min, max, default: fallback, words, unit: args.unit?.endsWith("V") ? "V" : name });
    const rms = name === "DBM" ? Math.sqrt(10 ** (value / 10) * 1e-3 * load.value) : value;
    return (name === "VPP" ? value : rms * ratio) / divider();
  };
  const readLevel = (args: Arguments, least: number, most: number, fallback: number): number => {
    const max = OPEN_CIRCUIT.peak * divider();
    const words = { MINimum: least * divider(), MAXimum: most * divider() };
    return args.number({ min: -max, max, default: fallback * divider(), words, unit: "V" }) / divider();
  };

  const mostSwing = (): number => Math.max(OPEN_CIRCUIT.leastSwing, 2 * (OPEN_CIRCUIT.peak - Math.abs(offset.value)));
  const mostOffset = (): number => OPEN_CIRCUIT.peak - (isDc() ? 0 : swing.value / 2);
  const readOffset = (args: Arguments): number => readLevel(args, -mostOffset(), mostOffset(), 0);

  const inner = OPEN_CIRCUIT.peak - OPEN_CIRCUIT.leastSwing;
  for (const [name, side] of [["HIGH", 1], ["LOW", -1]] as const) {
    const [least, most] = side === 1 ? [-inner, OPEN_CIRCUIT.peak] : [-OPEN_CIRCUIT.peak, inner];
    const read = (args: Arguments): number => readLevel(args, least, most, side * 0.1);
    scpi.commands({
      [`[SOURce]:VOLTage:${name}?`]: (args) =>
        (args.next ? read(args) : offset.value + side * swing.value / 2) * divider(),
      [`[SOURce]:VOLTage:${name}`]: (args) => {
        const level = read(args);
        if (exceeds(-side * level, inner)) scpi.fail(-222);
        const wanted = side * (level - offset.value) + swing.value / 2;
        if (exceeds(OPEN_CIRCUIT.leastSwing, wanted)) conflict("the other level changed");
        swing.value = Math.max(wanted, OPEN_CIRCUIT.leastSwing);
        offset.value = level - side * swing.value / 2;
      },
    });
  }

  scpi.commands({
    "[SOURce]:VOLTage": (args) => assign(swing, readSwing(args, swingPerRms(), mostSwing())),
    "[SOURce]:VOLTage?": (args) => toUnit(args.next ? readSwing(args, swingPerRms(), mostSwing()) : swing.value),
    "[SOURce]:VOLTage:OFFSet?": (args) => (args.next ? readOffset(args) : offset.value) * divider(),
    "[SOURce]:VOLTage:OFFSet": (args) => {
      offset.value = readOffset(args);
      if (isDc() || !exceeds(swing.value, mostSwing())) return;
      swing.value = mostSwing();
      conflict("amplitude changed due to offset");
    },
  });
  scpi.on("change", () => {
    if (exceeds(Math.abs(offset.value), mostOffset())) {
      offset.value = Math.sign(offset.value) * mostOffset();
      conflict("offset changed due to amplitude");
    }
    if (unit.value !== "DBM" || load.value !== Infinity) return;
    unit.value = "VPP";
    conflict("amplitude units changed to Vpp due to high-Z load");
  });

  return {
    swing,
    offset,
    shown: () => [toUnit(swing.value), offset.value * divider()],
    reshape(ratio) {
      if (unit.value === "VPP") return;
      const wanted = swing.value * ratio / swingPerRms();
      swing.value = clamp(wanted, OPEN_CIRCUIT.leastSwing, mostSwing());
      if (swing.value !== wanted) conflict("amplitude changed for the function");
    },
    parse(args, ratio) {
      const volts = args.next ? readSwing(args, ratio, 2 * OPEN_CIRCUIT.peak) : swing.value;
      const room = OPEN_CIRCUIT.peak - volts / 2;
      const middle = args.next ? readLevel(args, -room, room, 0) : offset.value;
      return () => [swing.value, offset.value] = [volts, middle];
    },
  };
}
