import { NativeThread } from "../../platform/runtime/ffi.ts";

/** A thread that one session has to itself until it gives it back. */
export interface Loan {
  readonly thread: NativeThread;
  giveBack(): void;
}

interface Pooled {
  readonly thread: NativeThread;
  interrupt?: () => void;
}

/** Starting a thread costs far more than opening most resources does. Idle ones do not keep the program alive. */
const MOST_IDLE = 4;
const idle: Pooled[] = [];

function start(): Pooled {
  const pooled: Pooled = { thread: new NativeThread({ interrupt: () => pooled.interrupt?.() }) };
  return pooled;
}

/** `interrupt` is called if the program ends while the thread is inside the library. */
export function borrowThread(interrupt?: () => void): Loan {
  const pooled = Object.assign(idle.pop() ?? start(), { interrupt });
  const { thread } = pooled;
  return {
    thread,
    giveBack() {
      if (thread.busy || !thread.ready) return thread.close();
      // An empty job shows that the thread still works.
      const keep = (): unknown => idle.length < MOST_IDLE ? idle.push(pooled) : thread.close();
      thread.run([], { background: true }).then(keep, () => {});
    },
  };
}
