import type { Latch } from "../../platform/deps/effect.ts";
import type { IoError } from "../../platform/errors/io_error.ts";
import type { Notice } from "../../api/visa/notices.ts";
import type { Session } from "../../api/visa/session_types.ts";
import type { Model } from "./declaration.ts";
import type { State } from "./types.ts";

/** What the calls on one open instrument share. */
export interface DriverState {
  readonly model: Model;
  readonly checkErrors: boolean;
  readonly states: Map<State<unknown>, { value: unknown }>;
  readonly closeTimeout: number;
  /** Open while a stop or the safe state waits for the turn. */
  readonly stopWaits: Latch.Latch;
  readonly onNotice?: (notice: Notice) => void;
}

/** One call's hold on the instrument. */
export interface CallContext {
  readonly connection: DriverState;
  readonly session: Session;
  /** The session's own time-out. */
  readonly usual: number;
  readonly timeout: number;
  /** The caller chose `timeout`, so no function may lengthen it. */
  readonly isChosen?: boolean;
  /** Commands go out with nothing before or between them that could fail. */
  readonly isUrgent?: boolean;
  /** Takes the failures to undo of a call that was interrupted, and so has no error of its own. */
  readonly notUndone?: IoError[];
}
