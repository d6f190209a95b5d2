import { errorBySymbol, type ErrorSymbol } from "../../wasm/errors.ts";
import { CurrentBackend } from "../backend/current.ts";
import { Effect } from "../deps/effect.ts";
import { checkedTime } from "../errors/arguments.ts";
import { type IoError, isIoError, toIoError } from "../errors/io_error.ts";
import { type Bus, STATUS } from "../seams/bus.ts";
import { Call } from "../seams/call.ts";
import { operation } from "../seams/operation.ts";
import { type BoardState, boardStateOf, stateOf } from "./board_state.ts";
import { Controller } from "./controller.ts";
import type { Done } from "./results.ts";

export const OUTCOME_BITS: number = STATUS.END | STATUS.TIMO | STATUS.ERR;
const STATUS_TIMEOUT_MS = 1000;

/** The GPIB error for what the layers below report in VISA's terms. The rest is EDVR. */
const GPIB_ERRORS: Partial<Record<ErrorSymbol, ErrorSymbol>> = {
  VI_ERROR_TMO: "EABO",
  VI_ERROR_ABORT: "EABO",
  VI_ERROR_INV_PARAMETER: "EARG",
  VI_ERROR_NSUP_OPER: "ECAP",
  VI_ERROR_NCIC: "ECIC",
  VI_ERROR_NSYS_CNTLR: "ESAC",
  VI_ERROR_NLISTENERS: "ENOL",
  VI_ERROR_INTF_NUM_NCONFIG: "ENEB",
  VI_ERROR_RSRC_NFOUND: "EBNP",
  VI_ERROR_CONN_LOST: "EBNP",
  VI_ERROR_RSRC_BUSY: "EOWN",
  VI_ERROR_RSRC_LOCKED: "EOWN",
  VI_ERROR_BERR: "EBUS",
  VI_ERROR_IO: "EBUS",
};

/** What a routine's work gives: its result, in which `status` has only the bits that the bus does not know. */
export type Outcome<A> = Omit<A, "status"> & { status?: number; count?: number };

/** One call, with its arguments checked. */
export interface Plan<A> {
  readonly board: number;
  /** It only watches the bus, and so must not keep others from using it. */
  readonly watches?: boolean;
  /** It leaves what `Gpib.status` reports as it is. */
  readonly unrecorded?: boolean;
  /** It takes the board offline, which asking for its status would undo. */
  readonly closes?: boolean;
  work(controller: Controller, call: Call, state: BoardState): Promise<Outcome<A> | void>;
}

/** Runs a GPIB function: finds the bus, takes its turn, and adds the status word to the result or the error. */
export function routine<A extends Done>(
  source: string,
  timeouts: { readonly given: number | undefined; readonly initial: number },
  makePlan: () => Plan<A>,
): Effect.Effect<A, IoError> {
  return Effect.gen(function* () {
    const backend = yield* CurrentBackend;
    const timeout = (): number => {
      try {
        return checkedTime("the timeout", timeouts.given ?? stateOf(backend).timeout ?? timeouts.initial) || Infinity;
      } catch (thrown) {
        throw inGpibTerms(thrown, 0);
      }
    };
    return yield* operation(source, undefined, timeout, async (call) => {
      let plan: Plan<A> | undefined;
      let bits = 0;
      try {
        const { board, work, watches, unrecorded, closes } = plan = makePlan();
        const state = boardStateOf(backend, board);
        const bus = await backend.bus(board, call);
        const controller = new Controller(bus);
        controller.retainsAddressing = state.retainsAddressing;
        const perform = async (): Promise<Outcome<A> | void> => {
          try {
            return await work(controller, call, state);
          } catch (error) {
            if (!isIoError(error, "VI_ERROR_ABORT", "VI_ERROR_CONN_LOST")) bits = await stateBits(bus);
            throw error;
          }
        };
        const finish = async (): Promise<A> => {
          const result = await perform() ?? {} as Outcome<A>;
          const known = watches && result.status !== undefined;
          result.status = (result.status ?? 0) | STATUS.CMPL | (closes || known ? 0 : await stateBits(bus));
          if (!unrecorded) Object.assign(state, { outcome: result.status & OUTCOME_BITS, count: result.count ?? 0 });
          return result as A;
        };
        return await (watches ? finish() : bus.turn.run(call, finish));
      } catch (thrown) {
        const error = inGpibTerms(thrown, bits);
        const outcome = { outcome: error.status! & OUTCOME_BITS, count: error.count ?? 0, error: error.symbol };
        Object.assign(boardStateOf(backend, plan?.board ?? 0), outcome);
        throw error.with({ resource: plan && `GPIB${plan.board}` });
      }
    });
  });
}

/** It has time of its own and cannot fail, since a command that has gone out must not look as if it had not. */
function stateBits(bus: Bus): Promise<number> {
  return Call.run(STATUS_TIMEOUT_MS, (call) => bus.status(call)).catch(() => 0);
}

export function inGpibTerms(thrown: unknown, bits: number): IoError {
  const error = toIoError(thrown);
  const symbol = errorBySymbol(error.symbol).family === "gpib" ? error.symbol : GPIB_ERRORS[error.symbol] ?? "EDVR";
  const timedOut = isIoError(error, "VI_ERROR_TMO", "EABO") ? STATUS.TIMO : 0;
  return error.with({ symbol, status: bits | timedOut | STATUS.ERR | STATUS.CMPL });
}

/** The result of `pending`, or undefined if the time ran out. */
export function unlessTimedOut<A>(pending: Promise<A>): Promise<A | undefined> {
  return pending.catch((error) => isIoError(error, "VI_ERROR_TMO") ? undefined : Promise.reject(error));
}

/** The status of a wait that ran out of time. */
export async function timedOutStatus(bus: Bus): Promise<number> {
  return await stateBits(bus) | STATUS.TIMO;
}
