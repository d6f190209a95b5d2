import type { UPlot } from "../deps/uplot_types.ts";
import { element, setText } from "./dom.ts";
import { clock, formatQuantity } from "./notation.ts";
import { type Column, headingOf } from "./series.ts";

/** From its own script, which the page loads first. */
declare const uPlot: new (options: UPlot.Options, data: UPlot.AlignedData, parent: HTMLElement) => UPlot;

const FONT = "11px system-ui, sans-serif";
const COLOURS = 4;
const AXIS_DIGITS = 9;
const LEAST_CLOCK_SECONDS = 5;

const finite = (values: Column["values"]): Column["values"] =>
  Array.prototype.some.call(values, (value) => value !== null && !Number.isFinite(value))
    ? Array.from(values, (value) => Number.isFinite(value) ? value : null)
    : values;

/** uPlot needs x to rise, which it does not in a sweep downwards. */
function rising(columns: Column["values"][]): Column["values"][] {
  const x = columns[0] as ArrayLike<number>;
  if (Array.prototype.every.call(x, (value, index) => index === 0 || value >= x[index - 1])) return columns;
  const order = Array.from(x, (_, index) => index).filter((index) => Number.isFinite(x[index]));
  order.sort((a, b) => x[a] - x[b]);
  return columns.map((values) => order.map((index) => values[index]));
}

function summaryOf({ title, unit, values }: Column): string {
  let [count, sum, min, max] = [0, 0, Infinity, -Infinity];
  for (let index = 0; index < values.length; index++) {
    const value = values[index];
    if (value === null || !Number.isFinite(value)) continue;
    count++;
    sum += value;
    min = Math.min(min, value);
    max = Math.max(max, value);
  }
  if (count === 0) return "";
  const figures = Object.entries({ min, max, mean: sum / count });
  return [title, ...figures.map(([name, value]) => `${name} ${formatQuantity(value, unit, 6)}`)].join(" · ");
}

/** A plot of columns against the first of them. Dragging zooms; a double click or Escape shows all again. */
export class Plot {
  readonly root: HTMLElement;
  readonly #area: HTMLElement = element("div", { class: "plot-area", tabindex: 0, role: "img" });
  readonly #caption: HTMLElement = element("figcaption");
  #chart: UPlot | undefined;
  #layout = "";
  #columns: readonly Column[] = [];
  #summary = "";
  #isZoomed = false;

  constructor() {
    this.root = element("figure", "plot", this.#area, this.#caption);
    new ResizeObserver(() => {
      if (!this.#area.isConnected) this.clear();
      else if (this.#area.clientWidth > 0) this.#chart?.setSize(this.#size());
    }).observe(this.#area);
    // A canvas does not follow the style sheet by itself.
    this.root.addEventListener("themechange", () => this.#chart?.redraw(false, true));
    this.#area.addEventListener("dblclick", () => this.#isZoomed = false);
    this.#area.addEventListener("keydown", (event) => this.#onKey(event));
    this.clear();
  }

  clear(): void {
    this.#chart?.destroy();
    this.#chart = undefined;
    this.#layout = "";
    this.#isZoomed = false;
    this.#area.ariaLabel = "An empty plot";
    setText(this.#caption, "");
  }

  /** With `isClock`, the first column is the time of day in seconds. */
  show(columns: readonly Column[], isClock = false): void {
    const data = rising(columns.map(({ values }) => finite(values))) as UPlot.AlignedData;
    const layout = columns.map(headingOf).join("\n");
    if (layout !== this.#layout) this.clear();
    this.#layout = layout;
    this.#columns = columns;
    this.#summary = columns.length === 2 ? summaryOf(columns[1]) : "";
    this.#area.ariaLabel = `Plot of ${data[0].length} points. ${columns.slice(1).map(summaryOf).join(". ")}`;
    if (this.#chart === undefined) this.#chart = new uPlot(this.#options(isClock), data, this.#area);
    else {
      this.#chart.setData(data, !this.#isZoomed);
      if (this.#isZoomed) this.#chart.redraw();
    }
    this.#describe(this.#chart, isClock);
  }

  #size(): { width: number; height: number } {
    return { width: this.#area.clientWidth, height: this.#area.clientHeight };
  }

  #describe({ cursor: { idx }, data }: UPlot, isClock: boolean): void {
    const at = ({ title, unit }: Column, column: number): string => {
      const value = data[column][idx!] ?? NaN;
      return column === 0 && isClock ? clock(value * 1000, true) : `${title} ${formatQuantity(value, unit, 7)}`;
    };
    const isPointing = typeof idx === "number" && idx < data[0].length;
    const all = this.#summary || this.#columns.slice(1).map(({ title }) => title).join(" · ");
    setText(this.#caption, isPointing ? this.#columns.map(at).join(" · ") : all);
  }

  #onKey(event: KeyboardEvent): void {
    const chart = this.#chart;
    const step = { ArrowLeft: -1, ArrowRight: 1, Escape: 0 }[event.key];
    if (chart === undefined || step === undefined) return;
    event.preventDefault();
    if (step === 0) {
      this.#isZoomed = false;
      chart.setData(chart.data);
      return chart.setCursor({ left: -10, top: -10 });
    }
    const last = chart.data[0].length - 1;
    const stride = Math.ceil((last + 1) / (event.shiftKey ? 10 : 500));
    const index = Math.min(Math.max((chart.cursor.idx ?? last) + step * stride, 0), last);
    chart.setCursor({ left: chart.valToPos(chart.data[0][index], "x"), top: 0 });
  }

  #options(isClock: boolean): UPlot.Options {
    const [x, ...ys] = this.#columns;
    const colour = (name: string) => (): string => getComputedStyle(this.root).getPropertyValue(`--${name}`);
    const axis = (label: (value: number, step: number) => string): UPlot.Axis => ({
      font: FONT,
      stroke: colour("muted"),
      grid: { stroke: colour("grid"), width: 1 },
      ticks: { show: false },
      values: (_chart, splits, _axis, _space, step) => splits.map((value) => label(value, step)),
    });
    const inUnit = (unit: string) => (value: number): string => formatQuantity(value, unit, AXIS_DIGITS);
    const asClock = (value: number, step: number): string => clock(value * 1000, true).slice(0, step < 1 ? 10 : 8);
    const widest = (labels: string[] | null): number => Math.max(5, ...(labels ?? []).map(({ length }) => length));
    const xRange = (min: number, max: number): [number, number] =>
      isClock ? [this.#isZoomed ? min : Math.min(min, max - LEAST_CLOCK_SECONDS), max] : [min, max || 0];
    return {
      ...this.#size(),
      padding: [10, 28, 0, 0],
      legend: { show: false },
      cursor: { y: false },
      scales: {
        x: { time: isClock, range: (_chart, min, max) => xRange(min, max) },
        y: { range: (_chart, min, max) => paddedRange(min, max) },
      },
      axes: [
        { ...axis(isClock ? asClock : inUnit(x.unit)), size: 24, space: 84 },
        { ...axis(inUnit(ys[0]?.unit ?? "")), size: (_chart, labels) => 12 + 7 * widest(labels), space: 28 },
      ],
      series: [
        {},
        ...ys.map((y, index) => {
          const stroke = colour(`series-${(y.colour ?? index) % COLOURS}`);
          return { stroke, width: 1.5, points: { size: 3, width: 0, fill: stroke, filter: isolatedPoints } };
        }),
      ],
      hooks: {
        setSelect: [({ select }) => {
          this.#isZoomed ||= select.width > 0;
        }],
        setCursor: [(chart) => this.#describe(chart, isClock)],
      },
    };
  }
}

/** Where there is no room for a mark at every point, a reading between two gaps still needs one. */
function isolatedPoints({ data }: UPlot, series: number, isRoomy: boolean): number[] | null {
  const values = data[series];
  if (isRoomy || !Array.isArray(values)) return null;
  const isGap = (index: number): boolean => (values[index] ?? null) === null;
  return [...values.keys()].filter((index) => !isGap(index) && isGap(index - 1) && isGap(index + 1));
}

function paddedRange(min: number | null, max: number | null): [number, number] {
  if (min === null || max === null) return [0, 1];
  const margin = Math.max((max - min) / 10, Math.abs(max) * 1e-6) || 1;
  return [min - margin, max + margin];
}
