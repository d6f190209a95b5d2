import { isIoError } from "../platform/errors/io_error.ts";
import { Call } from "../platform/seams/call.ts";
import { Signal } from "../platform/seams/signal.ts";
import type { SessionState } from "../api/visa/session_state.ts";
import { Arbiter } from "./arbiter.ts";
import { Locks } from "./locks.ts";
import type { Profile } from "./profile.ts";
import { UNANSWERED_HOLD_MS } from "./options.ts";
import { SharedLink } from "./shared_link.ts";

/** On stopping: the pause that shows that clients' input has all been read, and how long it may go on. */
const SETTLE_MS = 20;
const STOPPING_MS = 5 * UNANSWERED_HOLD_MS;

/** What the clients of one served instrument have in common. */
export class ServedInstrument {
  readonly profile: Profile;
  readonly sharedLink: SharedLink;
  readonly arbiter: Arbiter;
  readonly locks: Locks;
  /** Each client's view of the status. */
  readonly views: Set<{ owedRequest: boolean; serviceRequested(): void }> = new Set();
  /** The instrument has requested service, and may still be doing so. */
  mayRequest = false;
  /** The clients that have a message on its way, and a signal for each message that has gone out or failed. */
  readonly senders: Set<object> = new Set();
  readonly sent: Signal = new Signal();
  sentCount = 0;
  isStopping = false;
  #watching: Promise<void> | undefined;

  constructor(state: SessionState, profile: Profile) {
    this.profile = profile;
    this.sharedLink = new SharedLink(state);
    this.arbiter = new Arbiter(this.sharedLink, profile);
    this.locks = new Locks(state.locks);
    this.sharedLink.tookRequest.subscribe(() => this.views.forEach((view) => view.owedRequest = true));
  }

  /** Starts passing service requests on to the clients, if the link has any. */
  watchRequests(call: Call): Promise<void> {
    const listener = {
      emit: (): void => {
        this.mayRequest = true;
        this.views.forEach((view) => view.serviceRequested());
      },
      fail: (): void => {
        this.sharedLink.lost = true;
      },
    };
    return this.#watching ??= this.sharedLink.state.eventSource.listen("serviceRequest", -1, listener, call).catch(
      (error) => {
        if (isIoError(error, "VI_ERROR_INV_EVENT", "VI_ERROR_NSUP_OPER")) return;
        this.#watching = undefined;
        throw error;
      },
    );
  }

  /** Before the server stops, lets the messages that clients have sent go out. */
  async finishSending(): Promise<void> {
    this.isStopping = true;
    const { senders, sent } = this;
    await Call.run(STOPPING_MS, async (call) => {
      for (let isQuiet = this.views.size === 0; !isQuiet;) {
        await sent.until(() => senders.size === 0, call);
        const before = this.sentCount;
        await call.sleep(SETTLE_MS);
        isQuiet = this.sentCount === before && senders.size === 0;
      }
    }).catch(() => {});
  }

  /** It fails if what was written may not have arrived. */
  async close(): Promise<void> {
    this.arbiter.close();
    await this.sharedLink.state.close();
  }
}
