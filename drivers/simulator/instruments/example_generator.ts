import { type Corner, piecewise, pulse, ramp, staircase } from "../circuit/piecewise.ts";
import { constant, sine, type Waveform } from "../circuit/waveform.ts";
import type { Arguments, Scpi, ScpiInstrument } from "../definition.ts";
import { assign, int16Codes } from "./common.ts";

const FULL_SCALE_CODE = 2047;
const POINTS = { min: 2, max: 65536 } as const;
const EDGE_SECONDS = 20e-9;

function setUp(scpi: Scpi): void {
  const output = scpi.boolean("OUTPut[:STATe]");
  const mode = scpi.choice("TRIGger:MODE", ["CONTinuous", "TRIGgered"]);
  const sampleRate = scpi.number("SAMPle:FREQuency", { min: 1, max: 25e6, default: 1e6, unit: "HZ" });
  const peak = scpi.number("VOLTage[:PEAK]", { min: 0.01, max: 10, default: 1, unit: "V" });
  const offset = scpi.number("VOLTage:OFFSet", { min: -5, max: 5, default: 0, unit: "V" });
  const attenuation = scpi.number("OUTPut:ATTenuation", { min: 0, max: 60, default: 0, unit: "DB" });
  const frequency = scpi.number("FREQuency", { min: 0.1, max: 1e6, default: 1000, unit: "HZ" });
  const codes = scpi.state<readonly number[]>([]);
  const shape = scpi.choice("FUNCtion", ["SINusoid", "SQUare", "TRIangle", "RAMP", "DC", "ARBitrary"]);
  const state = scpi.state<"STOP" | "WAIT" | "RUN">("STOP");

  const readCodes = (args: Arguments): number[] => {
    if (args.next !== "block") return args.numbers({ integer: true });
    const block = args.block();
    return block.length % 2 === 0 ? int16Codes(block, false) : scpi.fail(-161);
  };
  const lacksWaveform = (): boolean => shape.value === "ARB" && codes.value.length === 0;

  scpi.commands({
    "RUN": () => {
      if (lacksWaveform()) scpi.fail(101, "No waveform has been downloaded");
      state.value = mode.value === "TRIG" ? "WAIT" : "RUN";
    },
    "STOP": () => assign(state, "STOP"),
    "STATe?": () => state.value,
    "DATA": (args) => {
      const read = readCodes(args);
      args.end();
      if (state.value !== "STOP") scpi.fail(102, "Stop the generator before downloading");
      if (read.length > POINTS.max) scpi.fail(-223);
      if (read.length < POINTS.min || read.some((code) => Math.abs(code) > FULL_SCALE_CODE)) scpi.fail(-222);
      codes.value = read;
    },
    "DATA?": () => {
      const view = new DataView(new ArrayBuffer(2 * codes.value.length));
      codes.value.forEach((code, index) => view.setInt16(2 * index, code));
      return new Uint8Array(view.buffer);
    },
    "DATA:POINts?": () => codes.value.length,
  });
  scpi.on("trigger", () => assign(state, state.value === "WAIT" ? "RUN" : scpi.fail(-211)));

  const waveform = (): Waveform => {
    if (!output.value || state.value !== "RUN" || lacksWaveform()) return constant(0);
    const gain = 10 ** (-attenuation.value / 20);
    const [amplitude, middle] = [gain * peak.value, gain * offset.value];
    const from = (corners: Corner[], hertz = frequency.value): Waveform => piecewise(hertz, corners, amplitude, middle);
    const shapes = {
      SIN: () => sine(frequency.value, { amplitude, phase: 0 }, middle),
      SQU: () => from(pulse(0.5, EDGE_SECONDS * frequency.value)),
      TRI: () => from(ramp(0.5)),
      RAMP: () => from(ramp(1)),
      DC: () => constant(middle),
      ARB: () =>
        from(staircase(codes.value.map((code) => code / FULL_SCALE_CODE)), sampleRate.value / codes.value.length),
    };
    return shapes[shape.value]();
  };
  scpi.on("change", () => scpi.circuit.auxiliary.drive(waveform));
}

/** No real product: the commands are this project's own. */
export const exampleGenerator: ScpiInstrument = {
  description: "example waveform generator",
  identity: "BENCHWIRE,EXAMPLE-AWG,0,1.0",
  setUp,
};
