import { errorBySymbol, type ErrorSymbol } from "../../../wasm/errors.ts";
import { CurrentBackend } from "../backend/current.ts";
import { Controller } from "../../transports/bus/controller.ts";
import { Effect } from "../../platform/deps/effect.ts";
import { checkedTime } from "../../platform/errors/arguments.ts";
import { type IoError, isIoError, toIoError } from "../../platform/errors/io_error.ts";
import { type Bus, STATUS } from "../../platform/seams/bus.ts";
import { Call } from "../../platform/seams/call.ts";
import { operation } from "../../platform/seams/operation.ts";
import { setSpanResource } from "../../platform/seams/spans.ts";
import { checkOptions } from "./arguments.ts";
import { type Addressed, withSessionTurns } from "./session_turns.ts";
import { type BoardState, boardStateOf, stateOf } from "./board_state.ts";
import type { Done, TimeoutOptions } from "./results.ts";

const OUTCOME_BITS = STATUS.END | STATUS.TIMO | STATUS.ERR;
/** The bits that a transfer does not change. */
const LASTING_BITS = STATUS.CIC | STATUS.REM | STATUS.LOK;
const STATUS_WAIT_MS = { least: 100, most: 2000 };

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
export interface Plan<A> extends Omit<Addressed, "board"> {
  /** It only watches the bus, and so must not keep others from using it. */
  readonly watches?: boolean;
  /** It leaves what `Gpib.status` reports as it is. */
  readonly unrecorded?: boolean;
  /** It takes the board offline, which asking for its status would undo. */
  readonly closes?: boolean;
  work(controller: Controller, call: Call, state: BoardState): Promise<Outcome<A> | void>;
}

/** The traditional functions, or the 488.2 routines. */
export interface FunctionSet {
  readonly name: string;
  readonly initialTimeout: number;
  readonly optionNames: readonly string[];
}

/**
 * Runs a GPIB function: finds the bus, takes its turn, and adds the status word to the result or the error. `board` is
 * the one whose status shows a failure, even of the arguments.
 */
export function routine<A extends Done>(
  functionSet: FunctionSet,
  name: string,
  options: TimeoutOptions,
  board: number | undefined,
  makePlan: () => Plan<A> & Addressed,
): Effect.Effect<A, IoError> {
  return Effect.gen(function* () {
    const backend = yield* CurrentBackend;
    const recorded = (thrown: unknown): IoError => {
      const error = inGpibTerms(thrown, toIoError(thrown).status ?? 0);
      const outcome = { outcome: error.status! & OUTCOME_BITS, count: error.count ?? 0, error: error.symbol };
      if (board !== undefined) Object.assign(boardStateOf(backend, board), outcome);
      return error;
    };
    const timeout = (): number => {
      try {
        checkOptions(options, functionSet.optionNames);
        const given = options.timeout ?? stateOf(backend).timeout ?? functionSet.initialTimeout;
        return checkedTime("the timeout", given) || Infinity;
      } catch (thrown) {
        throw recorded(thrown);
      }
    };
    return yield* operation(`${functionSet.name}.${name}`, undefined, timeout, async (call) => {
      let resource: string | undefined;
      try {
        const plan = makePlan();
        const state = boardStateOf(backend, plan.board);
        resource = `GPIB${plan.board}`;
        setSpanResource(call, resource);
        const bus = await backend.bus(plan.board, call);
        const work = (): Promise<A> => perform(plan, bus, state, call);
        return await withSessionTurns(backend, plan, call, plan.watches ? work : () => bus.turn.run(call, work));
      } catch (thrown) {
        throw recorded(thrown).with({ resource });
      }
    });
  });
}

async function perform<A>(plan: Plan<A>, bus: Bus, state: BoardState, call: Call): Promise<A> {
  let result: Outcome<A>;
  try {
    result = await plan.work(new Controller(bus), call, state) ?? {} as Outcome<A>;
  } catch (error) {
    if (isIoError(error, "VI_ERROR_ABORT", "VI_ERROR_CONN_LOST", "EHDL", "EPWR")) throw error;
    throw toIoError(error).with({ status: await stateBits(bus, state, call) });
  }
  // A watcher gives the status that it saw, unless its time ran out first.
  const isKnown = plan.closes || (plan.watches && (result.status ?? STATUS.TIMO) !== STATUS.TIMO);
  result.status = (result.status ?? 0) | STATUS.CMPL | (isKnown ? 0 : await stateBits(bus, state, call));
  if (!plan.unrecorded) Object.assign(state, { outcome: result.status & OUTCOME_BITS, count: result.count ?? 0 });
  if (!plan.watches && result.status & STATUS.END) state.onEnd.forEach((tell) => tell());
  return result as A;
}

/**
 * The board's status bits, or the last known ones. A failure here would make a command that was sent look unsent, so it
 * never fails, and it waits only briefly for a busy board.
 */
function stateBits(bus: Bus, state: BoardState, call: Call): Promise<number> {
  const wait = Math.min(Math.max(call.remaining(), STATUS_WAIT_MS.least), STATUS_WAIT_MS.most);
  return Call.run(wait, (own) => bus.status(own)).then((bits) => state.bits = bits, () => state.bits & LASTING_BITS);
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
