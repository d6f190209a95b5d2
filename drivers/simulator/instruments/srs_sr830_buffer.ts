import type { Arguments, Scpi } from "../definition.ts";
import { toText } from "../message/latin1.ts";
import { float32Text, scientific } from "../scpi/format.ts";

const CAPACITY = 16383;
const SLOWEST_HERTZ = 0.0625;
const ON_TRIGGER = 14;
const START_DELAY_MS = 500;
const SHORTEST_TICK_MS = 20;

/** The instrument's own format: a 16-bit mantissa and an exponent, worth mantissa * 2 ** (exponent - 124). */
function packed(values: readonly number[]): string {
  const view = new DataView(new ArrayBuffer(4 * values.length));
  values.forEach((value, index) => {
    const exponent = Math.max(0, Math.ceil(Math.log2(Math.abs(value) / 32767)) + 124);
    view.setInt16(4 * index, Math.round(value / 2 ** (exponent - 124)), true);
    view.setUint16(4 * index + 2, exponent, true);
  });
  return toText(view);
}

/** The SR830's storage of both displays, which fills in real time. Returns whether a scan is running. */
export function dataBuffer(
  scpi: Scpi,
  displays: () => readonly [number, number],
  triggered: () => void,
): () => boolean {
  const rate = scpi.number("SRAT", { min: 0, max: ON_TRIGGER, default: 4, integer: true, changed: () => schedule() });
  const loops = scpi.number("SEND", { min: 0, max: 1, default: 1, integer: true });
  const startsOnTrigger = scpi.number("TSTR", { min: 0, max: 1, default: 0, integer: true });
  // Fast transfer, which streams without being asked, is not simulated.
  scpi.number("FAST", { min: 0, max: 0, default: 0, integer: true });

  let points: (readonly [number, number])[] = [];
  let scanning = false;
  let nextAt = 0;
  let cancelTick: (() => void) | undefined;

  const interval = (): number => 1000 / (SLOWEST_HERTZ * 2 ** rate.value);
  const isTimed = (): boolean => scanning && rate.value !== ON_TRIGGER;
  const sample = (): void => {
    if (points.length === CAPACITY) points.shift();
    points.push(displays());
    if (points.length === CAPACITY && loops.value === 0) scanning = false;
  };
  const catchUp = (): void => {
    const now = performance.now();
    for (nextAt = Math.max(nextAt, now - CAPACITY * interval()); isTimed() && nextAt <= now; nextAt += interval()) {
      sample();
    }
  };
  const tick = (): void => {
    catchUp();
    if (isTimed()) cancelTick = scpi.after(Math.max(nextAt - performance.now(), SHORTEST_TICK_MS), tick);
  };
  function schedule(delay = 0): void {
    cancelTick?.();
    nextAt = performance.now() + delay;
    tick();
  }
  const start = (delay: number): void => {
    if (scanning || (points.length === CAPACITY && loops.value === 0)) return;
    scanning = true;
    schedule(delay);
  };
  const erase = (): void => {
    [points, scanning] = [[], false];
  };
  const trigger = (): void => {
    if (startsOnTrigger.value === 1) start(0);
    if (scanning && rate.value === ON_TRIGGER) sample();
    triggered();
  };
  const requested = (args: Arguments): number[] => {
    catchUp();
    const display = args.number({ min: 1, max: 2, integer: true }) - 1;
    const first = args.number({ min: 0, integer: true });
    const count = args.number({ min: 1, max: points.length - first, integer: true });
    return points.slice(first, first + count).map((point) => point[display]);
  };

  scpi.on("reset", erase);
  scpi.on("trigger", trigger);
  scpi.commands({
    "TRIG": trigger,
    "STRT": () => start(0),
    "STRD": () => start(START_DELAY_MS),
    "PAUS": () => {
      catchUp();
      scanning = false;
    },
    "REST": erase,
    "SPTS?": () => {
      catchUp();
      return points.length;
    },
    // Three digits of exponent, and a comma after every point.
    "TRCA?": (args) => requested(args).map((value) => `${scientific(value, 6).replace(/E([+-])/, "e$10")},`).join(""),
    "TRCB?": (args) => float32Text(requested(args), true),
    "TRCL?": (args) => packed(requested(args)),
  });
  return () => scanning;
}
