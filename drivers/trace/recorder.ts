import { errorBySymbol } from "../../wasm/errors.ts";
import { isIoError, toIoError } from "../platform/errors/io_error.ts";
import type { Call } from "../platform/seams/call.ts";
import { Listen } from "../platform/seams/listen.ts";
import type { Failure, Line, Medium, Opened, Request } from "./format.ts";

/** Takes each line. It never fails, and the line's bytes stay as they are until it has settled. */
export type Sink = (line: Line) => void | Promise<void>;

interface Watched {
  readonly number: number;
  /** How many of its operations are under way. */
  busy: number;
  recorder: Recorder;
}

/** What the recorders of one trace share. */
export class Journal {
  readonly sink: Sink;
  readonly #start = performance.now();
  readonly #calls: WeakMap<Call, Watched> = new WeakMap();
  #lastCall = 0;
  #lastId = 0;

  constructor(sink: Sink) {
    this.sink = sink;
  }

  now(): number {
    return rounded(performance.now() - this.#start);
  }

  /** A recorder for something that is about to be opened. */
  recorderFor(name: string): Recorder {
    return new Recorder(this, { id: ++this.#lastId, on: name });
  }

  /** Numbers a call, and notes it if its time runs out between two operations, as it may in a polling loop. */
  watch(call: Call, recorder: Recorder): Watched {
    const known = this.#calls.get(call);
    if (known !== undefined) return Object.assign(known, { recorder });
    const watched = { number: ++this.#lastCall, busy: 0, recorder };
    this.#calls.set(call, watched);
    if (call.reason !== undefined) return watched;
    call.onAbort(({ symbol }) => {
      if (symbol === "VI_ERROR_TMO" && watched.busy === 0) {
        watched.recorder.note({ op: "expire", call: watched.number });
      }
    });
    return watched;
  }
}

/** Turns the operations on one session, bus or port into lines. */
export class Recorder {
  /** The bus commands since the last line. */
  readonly commands: string[] = [];
  readonly #journal: Journal;
  readonly #place: Pick<Line, "id" | "on">;
  readonly #answers: Map<string, string> = new Map();

  constructor(journal: Journal, place: Pick<Line, "id" | "on">) {
    this.#journal = journal;
    this.#place = place;
  }

  /** Something that takes no time. */
  note(request: Request, call?: Call): void {
    const number = call && this.#journal.watch(call, this).number;
    this.#journal.sink({ t: this.#journal.now(), ...this.#place, call: number, ...request });
  }

  /** Does `work`, and gives its line to the sink. `outcome` says what the line keeps of the result. */
  async run<A>(
    request: Request,
    call: Call | undefined,
    work: () => Promise<A>,
    outcome: (result: A) => Partial<Line> | undefined = (result) => ({ result }),
  ): Promise<A> {
    const journal = this.#journal;
    const watched = call && journal.watch(call, this);
    const t = journal.now();
    const lineWith = (rest: Partial<Line>): Line => {
      const commands = request.commands as string ?? (this.commands.splice(0).join(" ") || undefined);
      return {
        t,
        ms: rounded(journal.now() - t),
        ...this.#place,
        call: watched?.number,
        ...request,
        ...rest,
        commands,
      };
    };
    const expired = (): true | undefined => isIoError(call?.reason, "VI_ERROR_TMO") || undefined;
    let result: A;
    if (watched) watched.busy++;
    try {
      result = await work().finally(() => watched && watched.busy--);
    } catch (thrown) {
      const { partial } = toIoError(thrown);
      const cancelled = isIoError(call?.reason, "VI_ERROR_ABORT", "VI_ERROR_INV_OBJECT") || undefined;
      const arrived = request.op === "read" && partial?.length ? [lineWith({ data: partial })] : [];
      const callerExpired = (call instanceof Listen && isIoError(call.parent.reason, "VI_ERROR_TMO")) || undefined;
      const lines = [...arrived, lineWith({ error: failureOf(thrown), expired: expired(), callerExpired, cancelled })];
      await Promise.all(lines.map(journal.sink));
      throw thrown;
    }
    const kept = outcome(result);
    if (kept !== undefined) await journal.sink(lineWith({ ...kept, expired: expired() }));
    return result;
  }

  open<A>(as: Medium, call: Call, work: () => Promise<A>, result: (opened: A) => Opened): Promise<A> {
    return this.run({ op: "open", as }, call, work, (opened) => ({ result: result(opened) }));
  }

  /** For what is asked before every transfer: there is a line only when the answer changes. */
  ifChanged(op: string, result: unknown): Partial<Line> | undefined {
    const answer = JSON.stringify(result);
    if (this.#answers.get(op) === answer) return undefined;
    this.#answers.set(op, answer);
    return { result };
  }
}

const rounded = (milliseconds: number): number => Math.round(milliseconds * 1000) / 1000;

export function failureOf(thrown: unknown): Failure {
  const { symbol, detail, code, count, cause } = toIoError(thrown);
  const port = symbol === "VI_ERROR_RSRC_BUSY" ? (cause as { port?: string } | undefined)?.port : undefined;
  const own = code === errorBySymbol(symbol).code ? undefined : code;
  return { symbol, detail, code: own, count, port: typeof port === "string" ? port : undefined };
}
