import { Signal } from "../../platform/seams/signal.ts";
import { constant, type Voltage, type Waveform } from "./waveform.ts";

const CORNER_HZ = 1000;
const TIME_CONSTANT = 1 / (2 * Math.PI * CORNER_HZ);

/** A small silicon diode at 300 K. */
const DIODE = { saturationAmps: 2.5e-9, ideality: 1.75, thermalVolts: 0.025852, seriesOhms: 0.6 } as const;
const DIODE_SLOPE = DIODE.ideality * DIODE.thermalVolts;

/** Where a generator plugs in. Its waveform is worked out only when somebody measures it. */
export class Source {
  readonly changed: Signal = new Signal();
  #make: () => Waveform = () => constant(0);
  #waveform: Waveform | undefined;

  /** Sets what makes the signal. It is asked when the signal is next needed. */
  drive(make: () => Waveform): void {
    this.#make = make;
    this.#waveform = undefined;
    this.changed.notify();
  }

  get waveform(): Waveform {
    return this.#waveform ??= this.#make();
  }
}

/** What the instruments of one bench are wired to. */
export class Circuit {
  /** Feeds the low-pass filter, across a 50 ohm terminator. */
  readonly generator: Source = new Source();
  /** Feeds channel 3 of the oscilloscope. */
  readonly auxiliary: Source = new Source();
  /** The filter's series resistor. */
  readonly filterOhms: number = 1000;
  /** The resistors on the supply's three outputs. */
  readonly loadOhms: readonly number[] = [10, 100, 5];
  #solved: { readonly input: Waveform; readonly output: Voltage } | undefined;

  get filterInput(): Voltage {
    return this.generator.waveform;
  }

  get filterOutput(): Voltage {
    const input = this.generator.waveform;
    if (this.#solved?.input !== input) this.#solved = { input, output: input.lowPass(TIME_CONSTANT) };
    return this.#solved.output;
  }

  /** The RMS current through the filter. The voltages on its resistor and its capacitor are orthogonal. */
  get filterAmps(): number {
    return Math.sqrt(Math.max(0, this.filterInput.acRms ** 2 - this.filterOutput.acRms ** 2)) / this.filterOhms;
  }

  /** -Infinity for more reverse current than the diode can leak. */
  diodeVolts(amps: number): number {
    if (amps <= -DIODE.saturationAmps) return -Infinity;
    return DIODE_SLOPE * Math.log1p(amps / DIODE.saturationAmps) + amps * DIODE.seriesOhms;
  }

  /** The diode's current at that voltage. */
  diodeAmps(volts: number): number {
    const ampsAt = (junction: number): number => DIODE.saturationAmps * Math.expm1(junction / DIODE_SLOPE);
    let [low, high] = [Math.min(volts, 0), Math.max(volts, 0)];
    for (let step = 0; step < 60; step++) {
      const junction = (low + high) / 2;
      if (junction + ampsAt(junction) * DIODE.seriesOhms > volts) high = junction;
      else low = junction;
    }
    return ampsAt(low);
  }
}
