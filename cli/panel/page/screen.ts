import type { Driver } from "../../../mod.ts";
import type { Failure, Returned } from "../protocol.ts";
import { button, element, menu, setText } from "./dom.ts";
import { downloadCsv } from "./download.ts";
import { History } from "./history.ts";
import { clock } from "./notation.ts";
import { Plot } from "./plot.ts";
import { labelOf, type Reading, Readouts } from "./readouts.ts";
import { type Column, columnsAsCsv, columnsOf, quantitiesOf } from "./series.ts";

/** What one call gave. */
export interface Taken {
  readonly returned: Returned;
  readonly channel?: number;
  readonly colour: number;
}

const SPANS = [["Last minute", 60], ["Last 10 min", 600], ["Last hour", 3600], ["All", Infinity]] as const;

type State = "empty" | "live" | "held" | "stale";

/** Readouts over a strip chart, or a waveform. Only what has just been read looks current. */
export class Screen {
  readonly root: HTMLElement;
  readonly #readouts: Readouts = new Readouts(() => this.#drawHistory());
  readonly #plot: Plot = new Plot();
  readonly #status: HTMLElement = element("span", "screen-status");
  readonly #span: HTMLElement = menu("Time shown", SPANS, 60, (seconds) => {
    this.#seconds = seconds;
    this.#drawHistory();
  });
  #history: History = new History();
  #waveforms: Column[] = [];
  #seconds = 60;
  #readAt: number | undefined;
  #expiry: ReturnType<typeof setTimeout> | undefined;

  /** `subject` names the CSV files. */
  constructor(subject: string, closed: AbortSignal) {
    const head = element(
      "div",
      "screen-head",
      this.#status,
      this.#span,
      button("Clear", () => this.#forget(), { class: "quiet", "aria-label": "Clear the chart" }),
      button("CSV", () => this.#save(subject), { class: "quiet", "aria-label": "Download CSV" }),
    );
    this.root = element("div", "screen", head, this.#readouts.root, this.#plot.root);
    closed.addEventListener("abort", () => this.#mark("stale", "Disconnected"));
    document.addEventListener("visibilitychange", () => this.#drawHistory(), { signal: closed });
    this.blank();
  }

  /** Empties the screen, and keeps the history. */
  blank(): void {
    this.#readouts.show([]);
    this.#plot.clear();
    this.#waveforms = [];
    this.#readAt = undefined;
    this.#mark("empty", "Press Watch or Once to measure");
  }

  #forget(): void {
    this.#history = new History();
    this.#waveforms = [];
    this.#plot.clear();
  }

  /** `nextWithin` is when another reading is due at the latest, if one is. */
  show(source: Driver.FunctionDescription, taken: readonly Taken[], nextWithin?: number): void {
    const now = this.#readAt = Date.now();
    this.#span.hidden = source.returns?.kind === "waveform";
    if (this.#span.hidden) this.#showWaveforms(source, taken);
    else {
      const readings = taken.flatMap(({ returned, ...rest }) =>
        quantitiesOf(source, returned).map((quantity): Reading => ({ ...quantity, ...rest }))
      );
      this.#readouts.show(readings);
      this.#history.add(now, readings.map((each) => ({ ...each, title: labelOf(each), value: Number(each.value) })));
      this.#drawHistory();
    }
    if (nextWithin === undefined) return this.#mark("held", "Held");
    this.#mark("live", "Live");
    this.#expiry = setTimeout(() => this.#mark("stale", "Stale: no answer yet"), nextWithin);
  }

  fail({ symbol, message }: Failure): void {
    if (this.#history.length > 0) this.#history.add(Date.now(), [], `${symbol}: ${message}`);
    this.#drawHistory();
    this.#mark("stale", `${this.#readAt === undefined ? "Failed" : "Stale"}: ${message}`);
  }

  /** Breaks the line, so that the chart claims nothing about the time until the next run. */
  hold(): void {
    if (this.#history.length > 0) this.#history.add(Date.now(), [], "paused");
    if (this.root.dataset.state === "live") this.#mark("held", "Held");
  }

  #save(subject: string): void {
    if (this.#waveforms.length > 0) downloadCsv(subject, columnsAsCsv(this.#waveforms));
    else if (this.#history.length > 0) downloadCsv(subject, this.#history.asCsv());
  }

  #showWaveforms(source: Driver.FunctionDescription, taken: readonly Taken[]): void {
    const pairs = taken.map(({ returned, channel, colour }) => {
      const [x, y] = columnsOf(source, returned);
      return [x, { ...y, colour, title: channel === undefined ? y.title : `CH${channel}` }];
    });
    // A channel that was read across a change of the time base does not belong on the same axis.
    const span = ({ values }: Column): string => `${values.length} ${values[0]} ${values[values.length - 1]}`;
    const [x] = pairs.at(-1)!;
    this.#waveforms = [x, ...pairs.filter(([own]) => span(own) === span(x)).map(([, y]) => y)];
    this.#plot.show(this.#waveforms);
  }

  #drawHistory(): void {
    const wanted = this.#readouts.chosen.map((each) => ({ ...each, title: labelOf(each) }));
    if (document.hidden || wanted.length === 0 || this.#history.length === 0) return;
    this.#plot.show(this.#history.recent(this.#seconds, wanted), true);
  }

  #mark(state: State, text: string): void {
    clearTimeout(this.#expiry);
    this.root.dataset.state = state;
    this.root.classList.toggle("blank", this.#readAt === undefined);
    const since = state === "live" || this.#readAt === undefined ? "" : ` · read at ${clock(this.#readAt)}`;
    setText(this.#status, this.#status.title = text + since);
  }
}
