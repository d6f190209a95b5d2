import { type Bus, STATUS } from "../../../platform/seams/bus.ts";
import type { Call } from "../../../platform/seams/call.ts";
import type { BoardState } from "../board_state.ts";
import { unlessTimedOut } from "../routine.ts";

/** Gives the status once it has any of `states`. END is that of the last call, or of a read that ends meanwhile. */
export async function waitForStates(bus: Bus, states: number, state: BoardState, call: Call): Promise<number> {
  const ended = states & state.outcome & STATUS.END;
  if (states === 0 || ended) return await bus.status(call) | ended;
  let hasEnded = false;
  const onEnd = (): void => {
    hasEnded = true;
    // The bus knows nothing of the read's END, so this is what ends its wait.
    call.abort();
  };
  if (states & STATUS.END) state.onEnd.add(onEnd);
  try {
    const waiting = bus.wait(states & ~STATUS.TIMO, call);
    return states & STATUS.TIMO ? await unlessTimedOut(waiting) ?? STATUS.TIMO : await waiting;
  } catch (error) {
    if (hasEnded) return state.bits | STATUS.END;
    throw error;
  } finally {
    state.onEnd.delete(onEnd);
  }
}
