import type { ErrorSymbol } from "../../../wasm/errors.ts";
import type { Backend } from "../../platform/seams/backend.ts";

export interface BoardState {
  /** The bits that the board last reported. */
  bits: number;
  /** The END, TIMO and ERR bits and the count of the last call. */
  outcome: number;
  count: number;
  /** The most recent error. */
  error?: ErrorSymbol;
  /** Each is called when a read ends with END. */
  readonly onEnd: Set<() => void>;
}

/** What the GPIB functions remember. Each back end has its own, so that simulated benches stay apart. */
export interface GpibState {
  /** From `setTimeOut`, with 0 for no limit. */
  timeout?: number;
  readonly boards: Map<number, BoardState>;
}

const states: WeakMap<Backend, GpibState> = new WeakMap();

export function stateOf(backend: Backend): GpibState {
  if (!states.has(backend)) states.set(backend, { boards: new Map() });
  return states.get(backend)!;
}

export function boardStateOf(backend: Backend, board: number): BoardState {
  const { boards } = stateOf(backend);
  if (!boards.has(board)) boards.set(board, { bits: 0, outcome: 0, count: 0, onEnd: new Set() });
  return boards.get(board)!;
}
