import { IoError } from "../errors/io_error.ts";
import type { StepTracker } from "../visa/step/tracker.ts";
import { Outbox, type Piece } from "./outbox.ts";

export const AMBIGUOUS: IoError = new IoError(
  "VI_ERROR_IO",
  "more replies came than were asked for, and one may belong to an earlier query; all were dropped",
);

/** A query that is slower than the quiet time hides a late reply, so one quiet spell does not end the doubt. */
const DOUBT_MS = 20_000;

/**
 * Keeps a serial line's late replies from later queries. While one may still come, replies are held until the line is
 * quiet: an instrument works in order, so a late one shows as a reply too many.
 */
export class LateReplies {
  readonly #step: StepTracker;
  readonly #quietTime: number;
  readonly #held: Outbox = new Outbox();
  #heardAt = 0;
  #doubtUntil = 0;

  constructor(quietTime: number, step: StepTracker) {
    this.#quietTime = quietTime;
    this.#step = step;
  }

  /** How many replies were given up, and may still come. Sessions on the same port share the count. */
  get owed(): number {
    return this.#step.late;
  }

  set owed(count: number) {
    this.#step.late = count;
  }

  /** For how many more milliseconds to listen before `settle` can release what is held; 0 if nothing is. */
  get holdsFor(): number {
    return this.#held.isEmpty ? 0 : Math.max(1, this.#heardAt + this.#quietTime - performance.now());
  }

  expect(count: number): void {
    this.owed += count;
    if (count > 0) this.#doubtUntil = performance.now() + DOUBT_MS;
  }

  /** Passes a piece on, holds it or drops it. `asked` says whether the client has a query without a reply. */
  screen(piece: Piece, asked: boolean, to: Outbox): void {
    if (this.owed === 0) return to.push(piece);
    if (asked) {
      this.#held.push(piece);
      this.#heardAt = performance.now();
      if (this.#held.isFull) this.#release(to);
      return;
    }
    if (piece.end) this.owed--;
    if (!this.#held.isEmpty) to.fail(AMBIGUOUS);
    this.drop();
  }

  /** Releases what is held if the line has stayed quiet. A reply that has only paused settles nothing. */
  settle(paused: boolean, to: Outbox): void {
    if (this.#held.isEmpty || performance.now() < this.#heardAt + this.#quietTime) return;
    if (!paused && performance.now() > this.#doubtUntil) this.owed = 0;
    this.#release(to);
  }

  drop(): void {
    this.#held.clear();
  }

  #release(to: Outbox): void {
    while (!this.#held.isEmpty) to.push(this.#held.take(Infinity, undefined));
  }
}
