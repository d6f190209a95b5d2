import { clearTimeout, setTimeout } from "node:timers";
import type { Bus } from "../../platform/seams/bus.ts";
import type { Call } from "../../platform/seams/call.ts";

const LONGEST_PAUSE_MS = 25;

/** `Bus.wait` for an adapter that has to be asked. It asks often at first, and then less often. */
export async function pollStatus(bus: Pick<Bus, "status">, mask: number, call: Call): Promise<number> {
  for (let pause = 1;; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
    const status = await bus.status(call);
    if (status & mask) return status;
    await idle(pause, call);
  }
}

/** A sleep during which only `call` keeps the program alive. */
export async function idle(milliseconds: number, call: Call): Promise<void> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  try {
    await call.race(new Promise((resolve) => (timer = setTimeout(resolve, milliseconds)).unref()));
  } finally {
    clearTimeout(timer);
  }
}
