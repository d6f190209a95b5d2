import type { ErrorSymbol } from "../../../wasm/errors.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import { quoted } from "../../platform/errors/quoted.ts";
import { argumentsOf } from "../entries.ts";
import type { Failure, NumberedLine, Request } from "../format.ts";
import type { Recording } from "../reader.ts";

const SHOWN = 120;

export function recordedError({ symbol, detail, code, count, port }: Failure): IoError {
  return new IoError(symbol as ErrorSymbol, detail).with({
    ...code !== undefined && { code },
    count,
    cause: port === undefined ? undefined : { port },
  });
}

const told = (request: Request, from = 0): string => `${request.op} ${argumentsOf(request, SHOWN, from)}`.trimEnd();

/** Words the differences between a program and a recording, and remembers the first. */
export class Mismatches {
  first: IoError | undefined;
  readonly #recording: Recording;

  constructor(recording: Recording) {
    this.#recording = recording;
  }

  /** `expected` is what the trace has in that place, if it has anything. */
  mismatch(name: string | undefined, request: Request, expected: NumberedLine | undefined): IoError {
    if (expected === undefined) return this.differs(name, `the program does ${told(request)}, but ${this.#noMore()}`);
    const [given, recorded] = [request.data, expected.op === request.op ? expected.data : undefined];
    let agreed = 0;
    if (given && recorded) { while (agreed < given.length && given[agreed] === recorded[agreed]) agreed++; }
    const from = agreed < SHOWN - 20 ? 0 : agreed - 20;
    const where = from > 0 ? `; the first ${agreed} bytes agree` : "";
    const has = `line ${expected.number} of ${this.#recording.path} has ${told(expected, from)}`;
    return this.differs(name, `the program does ${told(request, from)}, but ${has}${where}`);
  }

  unknown(name: string, recorded: readonly string[]): IoError {
    // A driver or a logger opens again after a failure, and its error must not hide that one.
    if (this.first !== undefined) return this.first;
    const { path, cutAt } = this.#recording;
    if (cutAt !== undefined || recorded.includes(name)) {
      return this.differs(name, `the program opens it, but ${this.#noMore()}`);
    }
    const has = recorded.length === 0 ? "nothing of this kind" : recorded.map((each) => quoted(each, SHOWN)).join(", ");
    return this.differs(name, `the program opens it, but ${path} has ${has}; if only the name has changed, use rename`);
  }

  differs(name: string | undefined, detail: string): IoError {
    const error = new IoError("VI_ERROR_INV_SETUP", `replay mismatch: ${detail}`);
    this.first ??= error.with({ resource: name, source: "replay" });
    return error;
  }

  leftOver(lines: readonly NumberedLine[]): IoError {
    const first = lines.reduce((one, other) => one.number < other.number ? one : other);
    const count = lines.length === 1 ? "1 operation" : `${lines.length} operations`;
    const detail = `replay mismatch: the program has ended with ${count} left over, ` +
      `from line ${first.number} of ${this.#recording.path}: ${told(first)}`;
    return new IoError("VI_ERROR_INV_SETUP", detail, { source: "replay" }).with({ resource: first.on });
  }

  #noMore(): string {
    const { path, cutAt, lines } = this.#recording;
    return cutAt === undefined
      ? `${path} has no more of that up to its end, at line ${lines.at(-1)?.number ?? 1}`
      : `${path} is cut off at line ${cutAt}`;
  }
}
