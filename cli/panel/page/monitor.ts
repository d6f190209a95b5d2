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
export function monitorView(remote: Remote, title: string, sources: readonly Source[]): HTMLElement {
  const screen = new Screen(title, remote.closed);
  const options = element("span", "options");
  const watchKey = button("Watch", () => watching ? stop() : start(), { class: "run" });

  let chosen = sources[0];
  let inputs: ArgumentInput[] = [];
  let channelKeys = new Map<number, HTMLElement>();
  let period = 250;
  let watching: AbortController | undefined;
  let lastSingle: AbortController | undefined;
  /** The latest round of calls. The next begins only after it. */
  let taking: Promise<unknown> = Promise.resolve();
  /** Counts the changes to what is asked for. */
  let revision = 0;

  function choose(source: Source): void {
    stop();
    chosen = source;
    revision++;
    screen.blank();
    const isWaveform = source.returns?.kind === "waveform";
    const channels = source.args.find(({ name }) => name === "channel")?.values ?? [];
    channelKeys = new Map(channels.map((channel, index) => {
      const key = button(`${channel}`, () => toggle(key), {
        "aria-label": `Channel ${channel}`,
        "aria-pressed": `${index === 0 || (source.effects === "none" && !isWaveform)}`,
        "data-series": index,
      });
      return [channel, key];
    }));
    inputs = source.args.filter(({ name }) => name !== "channel" || channels.length === 0).map(argumentInput);
    const keys = channels.length > 0 ? [element("span", "channel-keys", ...channelKeys.values())] : [];
    options.replaceChildren(...keys, ...inputs.map(({ input }) => input));
  }

  function toggle(key: HTMLElement): void {
    const isOnlyOne = [...channelKeys.values()].every((other) => other === key || other.ariaPressed === "false");
    key.ariaPressed = `${key.ariaPressed === "false" || isOnlyOne}`;
    changeChoice();
  }

  function changeChoice(): void {
    revision++;
    if (watching === undefined) screen.blank();
  }

  function changeInterval(interval: number): void {
    period = interval;
    if (watching === undefined) return;
    watching.abort();
    start();
  }

  async function start(): Promise<void> {
    const { signal } = watching = new AbortController();
    watchKey.textContent = "Pause";
    watchKey.classList.add("running");
    while (!signal.aborted) {
      const began = performance.now();
      const pause = await take(signal, true) ? period : Math.max(period, AFTER_FAILURE_MS);
      if (remote.closed.aborted) return stop();
      await remote.connection.pause(began + pause - performance.now(), signal);
    }
  }

  function stop(): void {
    if (watching) screen.hold();
    watching?.abort();
    watching = undefined;
    watchKey.textContent = "Watch";
    watchKey.classList.remove("running");
  }

  function single(): void {
    stop();
    lastSingle?.abort();
    lastSingle = new AbortController();
    take(lastSingle.signal, false);
  }

  /** Reads each chosen channel once, and says whether that worked. */
  function take(stopped: AbortSignal, isLive: boolean): Promise<boolean> {
    const fail = (failure: Failure): false => {
      screen.fail(failure);
      return false;
    };
    const round = async (): Promise<boolean> => {
      const [source, asked, taken] = [chosen, revision, [] as Taken[]];
      // An answer to what is no longer asked must not be shown under the new label.
      const isOutdated = (): boolean => stopped.aborted || asked !== revision;
      const args = argumentValues(inputs);
      const keys = [...channelKeys].map(([channel, key], colour) => ({ channel, colour, on: key.ariaPressed }));
      const wanted = keys.length > 0 ? keys.filter(({ on }) => on === "true") : [{ channel: undefined, colour: 0 }];
      for (const { channel, colour } of wanted) {
        if (isOutdated()) return true;
        const { value, failure } = await remote.poll("call", { name: source.name, args: { channel, ...args } });
        if (isOutdated()) return true;
        if (failure) return fail(failure);
        taken.push({ returned: value, channel, colour });
      }
      screen.show(source, taken, isLive ? period + GRACE_MS : undefined);
      return true;
    };
    const next = taking.then(round).catch((error) => fail(failureOf(error)));
    return taking = next;
  }

  options.addEventListener("change", changeChoice);
  remote.closed.addEventListener("abort", stop);
  choose(chosen);
  // A measurement may trigger the instrument, so that waits for the user.
  if (chosen.effects === "none") start();

  const named = sources.map((source) => [titleOf(source.name), source] as const);
  const sourceMenu = sources.length > 1 && menu("What to measure", named, chosen, choose);
  const periodMenu = menu("Time between readings", INTERVALS, period, changeInterval);
  const toolbar = element("div", "toolbar", watchKey, button("Once", single), sourceMenu, options, periodMenu);
  return element("div", "monitor", screen.root, toolbar);
}
