import type { Arguments, Handler, NumberRange, Scpi, ScpiInstrument, Setting } from "../definition.ts";
import { assign, ignored } from "./common.ts";

const RATINGS = [
  { name: "30V/3A", volts: 32, tripVolts: 33 },
  { name: "30V/3A", volts: 32, tripVolts: 33 },
  { name: "5V/3A", volts: 5.3, tripVolts: 5.5 },
] as const;
const CHANNEL_NAMES = ["CH1", "CH2", "CH3"] as const;

interface Level extends Setting<number> {
  readonly range: NumberRange;
}

/** The voltage or the current of one output, with its protection. */
interface Quantity {
  readonly level: Level;
  readonly tripLevel: Level;
  readonly guarded: Setting<boolean>;
  readonly tripped: Setting<boolean>;
}

interface Output {
  readonly label: string;
  readonly ohms: number;
  readonly enabled: Setting<boolean>;
  readonly tracks: Setting<boolean>;
  readonly VOLTage: Quantity;
  readonly CURRent: Quantity;
}

function makeOutput(scpi: Scpi, index: number): Output {
  const level = (range: NumberRange & { default: number }): Level =>
    Object.assign(scpi.state(range.default), { range });
  const quantity = (unit: string, max: number, initial: number, tripMin: number, tripMax: number): Quantity => ({
    level: level({ min: 0, max, default: initial, unit }),
    tripLevel: level({ min: tripMin, max: tripMax, default: tripMax, unit }),
    guarded: scpi.state(false),
    tripped: scpi.state(false),
  });
  const { name, volts, tripVolts } = RATINGS[index];
  return {
    label: `${CHANNEL_NAMES[index]}:${name}`,
    ohms: scpi.circuit.loadOhms[index],
    enabled: scpi.state(false),
    tracks: scpi.state(false),
    VOLTage: quantity("V", volts, 0, 0.01, tripVolts),
    CURRent: quantity("A", 3.2, 3, 0.001, 3.3),
  };
}

/** Where the load line meets the supply's limits. */
function operatingPoint(output: Output): { VOLTage: number; CURRent: number; mode: "CV" | "CC" } {
  const [set, allowed] = [output.VOLTage.level.value, output.CURRent.level.value * output.ohms];
  const volts = output.enabled.value ? Math.min(set, allowed) : 0;
  return { VOLTage: volts, CURRent: volts / output.ohms, mode: output.enabled.value && allowed < set ? "CC" : "CV" };
}

const onOff = (on: boolean): string => on ? "ON" : "OFF";

function setUp(scpi: Scpi): void {
  const outputs = RATINGS.map((_, index) => makeOutput(scpi, index));
  const selected = scpi.number("INSTrument:NSELect", { min: 1, max: 3, default: 1, integer: true });
  const numberOf = (name: string | undefined): number => name === undefined ? selected.value : Number(name[2]);
  /** The output that the header's suffix or the first parameter names; otherwise the selected one. */
  const outputOf = (args: Arguments): Output => {
    const number = args.suffixes.length > 0 ? args.suffixes[0] : numberOf(args.optional(CHANNEL_NAMES));
    return outputs[(number ?? selected.value) - 1];
  };

  const switchCommands = (pattern: string, pick: (output: Output) => Setting<boolean>): Record<string, Handler> => ({
    [`${pattern}?`]: (args) => onOff(pick(outputOf(args)).value),
    [pattern]: (args) => {
      const [setting, on] = [pick(outputOf(args)), args.boolean()];
      args.end();
      setting.value = on;
    },
  });
  const store = (output: Output, level: Level, value: number): void => {
    level.value = Math.round(value * 1000) / 1000;
    if (level !== output.VOLTage.level || !output.tracks.value) return;
    for (const tracked of outputs.slice(0, 2)) tracked.VOLTage.level.value = level.value;
  };
  const levelCommands = (pattern: string, pick: (output: Output) => Level): Record<string, Handler> => ({
    [`${pattern}?`]: (args) => {
      const level = pick(outputOf(args));
      return args.next === "word" ? args.number(level.range) : level.value;
    },
    [pattern]: (args) => {
      const output = outputOf(args);
      const value = args.number(pick(output).range);
      args.end();
      store(output, pick(output), value);
    },
  });

  for (const [name, guard] of [["VOLTage", "OUTPut:OVP"], ["CURRent", "OUTPut:OCP"]] as const) {
    const source = `[SOURce<1-3>]:${name}`;
    const hasTripped: Handler = (args) => outputOf(args)[name].tripped.value ? "YES" : "NO";
    scpi.commands({
      ...levelCommands(`${source}[:LEVel][:IMMediate][:AMPLitude]`, (output) => output[name].level),
      ...levelCommands(`${source}:PROTection[:LEVel]`, (output) => output[name].tripLevel),
      ...levelCommands(`${guard}:VALue`, (output) => output[name].tripLevel),
      ...switchCommands(`${source}:PROTection:STATe`, (output) => output[name].guarded),
      ...switchCommands(`${guard}[:STATe]`, (output) => output[name].guarded),
      [`${source}:PROTection:TRIPped?`]: hasTripped,
      [`${guard}:QUES?`]: hasTripped,
      [`${guard}:ALAR?`]: hasTripped,
      [`${guard}:CLEAR`]: (args) => assign(outputOf(args)[name].tripped, false),
      // Unlike the command above, this one also turns a tripped output back on.
      [`${source}:PROTection:CLEar`]: (args) => {
        const output = outputOf(args);
        output.enabled.value ||= output[name].tripped.value;
        output[name].tripped.value = false;
      },
    });
  }

  const measure = (args: Arguments): string[] => {
    const output = outputOf(args);
    const { VOLTage, CURRent } = operatingPoint(output);
    const jitter = output.enabled.value ? 1 : 0;
    const [volts, amps] = [VOLTage + scpi.noise(jitter * 3e-4), CURRent + scpi.noise(jitter * 1e-4)].map(Math.abs);
    return [volts.toFixed(4), amps.toFixed(4), (volts * amps).toFixed(3)];
  };
  const mode: Handler = (args) => operatingPoint(outputOf(args)).mode;

  for (const pattern of ["SYSTem:BEEPer[:STATe]", "SYSTem:OTP"]) scpi.boolean(pattern, { default: true, reply: onOff });
  scpi.commands({
    ...switchCommands("OUTPut[:STATe]", (output) => output.enabled),
    ...switchCommands("OUTPut:TRACk", (output) => output === outputs[2] ? scpi.fail(-221) : output.tracks),
    "INSTrument[:SELect]": (args) => assign(selected, numberOf(args.choice(CHANNEL_NAMES))),
    "INSTrument[:SELect]?": () => outputs[selected.value - 1].label,
    "APPLy": (args) => {
      const output = outputOf(args);
      const levels = [output.VOLTage.level, output.CURRent.level];
      const values = levels.map((level) => args.next ? args.number(level.range) : level.value);
      args.end();
      levels.forEach((level, index) => store(output, level, values[index]));
      selected.value = outputs.indexOf(output) + 1;
    },
    "APPLy?": (args) => {
      const isNamed = args.next !== undefined;
      const { label, VOLTage, CURRent } = outputOf(args);
      const only = args.optional(["VOLTage", "CURRent"]);
      if (only !== undefined) return (only === "VOLT" ? VOLTage : CURRent).level.value;
      return [...isNamed ? [label] : [], VOLTage.level.value, CURRent.level.value];
    },
    "MEASure[:VOLTage][:DC]?": (args) => measure(args)[0],
    "MEASure:CURRent[:DC]?": (args) => measure(args)[1],
    "MEASure:POWEr[:DC]?": (args) => measure(args)[2],
    "MEASure:ALL[:DC]?": measure,
    "OUTPut:MODE?": mode,
    "OUTPut:CVCC?": mode,
    ...ignored("SYSTem:BEEPer:IMMediate", "SYSTem:LOCal", "SYSTem:REMote"),
    "*TST?": () => "TopBoard:PASS,BottomBoard:PASS,Fan:PASS",
  });

  scpi.on("change", () => {
    for (const output of outputs) {
      const point = operatingPoint(output);
      for (const name of ["VOLTage", "CURRent"] as const) {
        const { guarded, tripLevel, tripped } = output[name];
        if (guarded.value && point[name] > tripLevel.value) [tripped.value, output.enabled.value] = [true, false];
      }
    }
  });
}

export const rigolDp832: ScpiInstrument = {
  description: "Rigol DP832 supply",
  identity: "RIGOL TECHNOLOGIES,DP832,DP8C000000001,00.01.16",
  formatNumber: (value) => value.toFixed(3),
  setUp,
};
