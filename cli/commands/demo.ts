import { hardwareLayer, type Promises, Sim, Trace } from "../../mod.ts";
import type { Command } from "../command.ts";
import { cornerFrequency, plot, type Point } from "../demo/response.ts";
import { print, toJson } from "../output.ts";

const GENERATOR = "GPIB0::10::INSTR";
const METER = "GPIB0::22::INSTR";
const SINE = { shape: "sine", amplitude: 2 } as const;
/** 10 Hz to 100 kHz, eight to a decade. */
const FREQUENCIES = Array.from({ length: 33 }, (_, index) => Number((10 ** (1 + index / 8)).toPrecision(4)));

export const demo: Command = {
  usage: "",
  details:
    "It sweeps the simulated generator into an RC filter, and reads the simulated meter over a real loopback socket.",
  options: { json: { help: "Print the measurements as JSON" } },
  async run({ api, flag, signal }) {
    const say = flag("json") ? (): void => {} : print;
    // A trace sees the demo's own two connections, and not the far side of the socket.
    const { layer } = Sim.make();
    const [bench, network] = [layer, hardwareLayer].map((each) => api.withLayer(Trace.beneath(each)));
    const server = await api.withLayer(layer).Server.start(METER, { socket: 0, signal });
    const points = await sweep(bench, network, server.names.socket, say, signal).finally(server.close);
    const corner = cornerFrequency(points);
    if (corner === undefined) throw new Error("the response never fell by 3 dB");
    print(flag("json") ? toJson({ corner, points }) : `\n${plot(points)}\n\nCorner frequency: ${corner.toFixed(0)} Hz`);
  },
};

async function sweep(
  bench: Promises,
  network: Promises,
  meterName: string,
  say: (line: string) => void,
  signal: AbortSignal,
): Promise<Point[]> {
  const generator = await bench.Instruments.agilent33220a.open(GENERATOR, { reset: true, signal });
  try {
    const meter = await network.Instruments.hp34401a.open(meterName, { reset: true, signal });
    try {
      say(`Sweeping a simulated ${generator.describe().title} into an RC low-pass filter.`);
      say(`Reading a simulated ${meter.describe().title} over a TCP socket on loopback.`);
      await generator.outputStandardWaveform({ ...SINE, frequency: FREQUENCIES[0], signal });
      await meter.configureMeasurement({ function: "acVoltage", signal });
      const points: Point[] = [];
      for (const frequency of FREQUENCIES) {
        await generator.frequency.set(frequency, { signal });
        const gain = await meter.read({ signal }) / (SINE.amplitude / 2 / Math.SQRT2);
        points.push({ frequency, decibels: 20 * Math.log10(gain) });
      }
      return points;
    } finally {
      await meter.close();
    }
  } finally {
    await generator.close();
  }
}
