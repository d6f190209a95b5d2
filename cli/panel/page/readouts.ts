import { button, element, setText } from "./dom.ts";
import { digitsOf, engineering, formatValue } from "./notation.ts";
import type { Quantity } from "./series.ts";

const MOST_DIGITS = 7;

export interface Reading extends Quantity {
  readonly channel?: number;
  readonly colour: number;
}

interface Tile {
  readonly root: HTMLElement;
  readonly number: HTMLElement;
  readonly unit: HTMLElement;
  /** The most that the instrument has given, so that a last digit of 0 does not make the figure jump. */
  digits: number;
}

export const labelOf = ({ title, channel }: Reading): string => channel === undefined ? title : `CH${channel} ${title}`;

/** Large figures: a column for each channel. Pressing one plots its quantity. */
export class Readouts {
  readonly root: HTMLElement = element("div", "readouts");
  readonly #onChoose: () => void;
  #tiles: Tile[] = [];
  #readings: readonly Reading[] = [];
  #chosen = "";

  constructor(onChoose: () => void) {
    this.#onChoose = onChoose;
  }

  /** The readings of the quantity to plot. */
  get chosen(): Reading[] {
    return this.#readings.filter(({ title }) => title === this.#chosen);
  }

  show(readings: readonly Reading[]): void {
    const isSame = readings.map(labelOf).join() === this.#readings.map(labelOf).join();
    this.#readings = readings;
    if (!isSame) this.#build();
    readings.forEach(({ value, unit }, index) => {
      const tile = this.#tiles[index];
      const isFigure = typeof value === "number";
      if (Number.isFinite(value)) tile.digits = Math.min(Math.max(tile.digits, digitsOf(Number(value))), MOST_DIGITS);
      const parts = isFigure ? engineering(value, unit, tile.digits) : { number: formatValue(value), unit: "" };
      setText(tile.number, parts.number);
      setText(tile.unit, parts.unit);
      tile.root.classList.toggle("alarm", value === true || (isFigure && !Number.isFinite(value)));
    });
  }

  #build(): void {
    const readings = this.#readings;
    const channels = new Set(readings.map(({ channel }) => channel)).size;
    this.#tiles = readings.map((reading) => {
      const [number, unit] = [element("span", "number"), element("span", "unit")];
      const choose = (): void => {
        this.#choose(reading.title);
        this.#onChoose();
      };
      const root = button("", choose, { class: "readout", "data-series": reading.colour });
      root.append(element("span", "label", labelOf(reading)), element("span", "figure", number, " ", unit));
      return { root, number, unit, digits: 1 };
    });
    this.root.replaceChildren(...this.#tiles.map(({ root }) => root));
    this.root.dataset.layout = readings.length === 1 ? "one" : channels > 1 ? "channels" : "several";
    this.root.style.setProperty("--rows", `${readings.length / channels}`);
    this.#choose(readings.some(({ title }) => title === this.#chosen) ? this.#chosen : readings[0]?.title ?? "");
  }

  #choose(title: string): void {
    this.#chosen = title;
    this.#tiles.forEach(({ root }, index) => root.ariaPressed = `${this.#readings[index].title === title}`);
  }
}
