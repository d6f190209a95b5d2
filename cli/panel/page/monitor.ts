import type { Driver } from "../../../mod.ts";
import type { Failure } from "../protocol.ts";
import { type ArgumentInput, argumentInput, argumentValues } from "./arguments.ts";
import { failureOf } from "./connection.ts";
import { button, element, menu } from "./dom.ts";

import { titleOf } from "./notation.ts";
import type { Remote } from "./remote.ts";
import { Screen, type Taken } from "./screen.ts";

type Source = Driver.FunctionDescription;

const INTERVALS = [100, 250, 1000, 5000, 60_000].map((ms) => [`Every ${ms / 1000} s`, ms] as const);

const AFTER_FAILURE_MS = 2000;
/** How late a reading may be before the one on show looks stale. */
const GRACE_MS = 1500;

/** The functions that may be called again and again, because they change nothing. */
export function sourcesOf({ groups }: Driver.Description): Source[] {
  return groups.filter(({ name }) => name === "data").flatMap(({ functions }) => functions).filter((each) =>
    each.effects !== "changes" && ["reading", "record", "waveform"].includes(each.returns?.kind ?? "")
  );
}

/** A panel's screen, with the keys that choose what it shows and the loop that feeds it. */
export class Monitor {
  readonly root: HTMLElement;
  readonly #remote: Remote;
  readonly #screen: Screen;
  readonly #options: HTMLElement = element("span", "options");
  readonly #run: HTMLButtonElement = button("Watch", () => this.#running ? this.#stop() : this.#start(), {
    class: "run",
  });

  #source: Source;
  #inputs: ArgumentInput[] = [];
  #channels: Map<number, HTMLElement> = new Map();
  #interval = 250;
  #running: AbortController | undefined;
  #lastSingle: AbortController | undefined;
  /** The latest round of calls. The next begins only after it. */
  #taking: Promise<unknown> = Promise.resolve();
  #choices = 0;

  constructor(remote: Remote, title: string, sources: readonly Source[]) {
    this.#remote = remote;
    this.#source = sources[0];
    this.#screen = new Screen(title, remote.closed);
    const named = sources.map((source) => [titleOf(source.name), source] as const);
    this.root = element(
      "div",
      "monitor",
      this.#screen.root,
      element(
        "div",
        "toolbar",
        this.#run,
        button("Once", () => this.#single()),
        sources.length > 1 && menu("What to measure", named, sources[0], (source) => this.#choose(source)),
        this.#options,
        menu("Time between readings", INTERVALS, 250, (interval) => this.#setInterval(interval)),
      ),
    );
    this.#options.addEventListener("change", () => this.#changeChoice());
    remote.closed.addEventListener("abort", () => this.#stop());
    this.#choose(sources[0]);
    // A measurement may trigger the instrument, so that waits for the user.
    if (sources[0].effects === "none") this.#start();
  }

  #choose(source: Source): void {
    this.#stop();
    this.#source = source;
    this.#choices++;
    this.#screen.blank();
    const isWaveform = source.returns?.kind === "waveform";
    const channels = source.args.find(({ name }) => name === "channel")?.values ?? [];
    this.#channels = new Map(channels.map((channel, index) => {
      const key = button(`${channel}`, () => this.#toggle(key), {
        "aria-label": `Channel ${channel}`,
        "aria-pressed": `${index === 0 || (source.effects === "none" && !isWaveform)}`,
        "data-series": index,
      });
      return [channel, key];
    }));
    this.#inputs = source.args.filter(({ name }) => name !== "channel" || channels.length === 0).map(argumentInput);
    const keys = channels.length > 0 ? [element("span", "channel-keys", ...this.#channels.values())] : [];
    this.#options.replaceChildren(...keys, ...this.#inputs.map(({ input }) => input));
  }

  #toggle(key: HTMLElement): void {
    const isOnlyOne = [...this.#channels.values()].every((other) => other === key || other.ariaPressed === "false");
    key.ariaPressed = `${key.ariaPressed === "false" || isOnlyOne}`;
    this.#changeChoice();
  }

  #changeChoice(): void {
    this.#choices++;
    if (this.#running === undefined) this.#screen.blank();
  }

  #setInterval(interval: number): void {
    this.#interval = interval;
    if (this.#running === undefined) return;
    this.#running.abort();
    this.#start();
  }

  async #start(): Promise<void> {
    const { signal } = this.#running = new AbortController();
    this.#run.textContent = "Pause";
    this.#run.classList.add("running");
    while (!signal.aborted) {
      const began = performance.now();
      const pause = await this.#take(signal, true) ? this.#interval : Math.max(this.#interval, AFTER_FAILURE_MS);
      if (this.#remote.closed.aborted) return this.#stop();
      await this.#remote.connection.pause(began + pause - performance.now(), signal);
    }
  }

  #stop(): void {
    if (this.#running) this.#screen.hold();
    this.#running?.abort();
    this.#running = undefined;
    this.#run.textContent = "Watch";
    this.#run.classList.remove("running");
  }

  #single(): void {
    this.#stop();
    this.#lastSingle?.abort();
    this.#lastSingle = new AbortController();
    this.#take(this.#lastSingle.signal, false);
  }

  /** Reads each chosen channel once, and says whether that worked. */
  #take(stopped: AbortSignal, isLive: boolean): Promise<boolean> {
    const fail = (failure: Failure): false => {
      this.#screen.fail(failure);
      return false;
    };
    const round = async (): Promise<boolean> => {
      const [source, choices, taken] = [this.#source, this.#choices, [] as Taken[]];
      // An answer to what is no longer asked must not be shown under the new label.
      const isOutdated = (): boolean => stopped.aborted || choices !== this.#choices;
      const args = argumentValues(this.#inputs);
      const keys = [...this.#channels].map(([channel, key], colour) => ({ channel, colour, on: key.ariaPressed }));
      const wanted = keys.length > 0 ? keys.filter(({ on }) => on === "true") : [{ channel: undefined, colour: 0 }];
      for (const { channel, colour } of wanted) {
        if (isOutdated()) return true;
        const { value, failure } = await this.#remote.poll("call", { name: source.name, args: { channel, ...args } });
        if (isOutdated()) return true;
        if (failure) return fail(failure);
        taken.push({ returned: value, channel, colour });
      }
      this.#screen.show(source, taken, isLive ? this.#interval + GRACE_MS : undefined);
      return true;
    };
    const next = this.#taking.then(round).catch((error) => fail(failureOf(error)));
    return this.#taking = next;
  }
}
