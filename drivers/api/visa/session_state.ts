import type { Effect } from "../../platform/deps/effect.ts";
import { checkedTime } from "../../platform/errors/arguments.ts";
import { IoError, isIoError } from "../../platform/errors/io_error.ts";
import { Call } from "../../platform/seams/call.ts";
import type { Link } from "../../platform/seams/link.ts";
import type { Mutex } from "../../platform/seams/mutex.ts";
import { type CallOptions, located, operation } from "../../platform/seams/operation.ts";
import type { ResourceName } from "../../transports/names.ts";
import { LinkedList } from "../../platform/seams/linked_list.ts";
import type { AttributeStore } from "./attributes/store.ts";
import { checkOptionNames } from "./call_options.ts";
import { EventQueue } from "./events/event_queue.ts";
import { EventSource } from "./events/event_source.ts";
import { SessionLocks } from "./locks/session_locks.ts";
import { Exchange } from "./messages/exchange.ts";
import { Notices } from "./notices.ts";
import type { SharedResource } from "./shared_resource.ts";
import { SessionLink } from "./step/session_link.ts";

const CLOSING_MS = 500;

const closedError = (): IoError => new IoError("VI_ERROR_INV_OBJECT", "the session is closed; open the resource again");

/** The state of one open session. */
export class SessionState {
  readonly name: ResourceName;
  readonly link: Link;
  readonly attributes: AttributeStore;
  readonly resource: SharedResource;
  readonly exchange: Exchange;
  readonly notices: Notices;
  readonly locks: SessionLocks;
  readonly eventSource: EventSource;
  readonly events: EventQueue;
  /** The calls under way, which closing ends. */
  readonly calls: LinkedList<Call> = new LinkedList();
  /** Each ends one reservation that this session holds. */
  readonly reservations: Set<() => void> = new Set();
  #closing: Promise<void> | undefined;

  constructor(name: ResourceName, link: Link, attributes: AttributeStore, resource: SharedResource) {
    this.name = name;
    this.link = link;
    this.attributes = attributes;
    this.resource = resource;
    this.notices = new Notices(name.canonical);
    this.exchange = new Exchange(new SessionLink(link, attributes.values, resource, this.notices));
    this.locks = new SessionLocks(resource.locks, link);
    this.eventSource = new EventSource(link);
    this.events = new EventQueue(this.eventSource, attributes);
  }

  timeoutOf(options: CallOptions | undefined): number {
    if (options !== undefined) checkOptionNames(options);
    return options?.timeout === undefined ? this.attributes.values.timeout : checkedTime("timeout", options.timeout);
  }

  checkOpen(): void {
    if (this.#closing !== undefined) throw closedError();
  }

  /** It fails if what was written may not have arrived, but only for its first caller. */
  close(): Promise<void> {
    if (this.#closing !== undefined) return this.#closing;
    const released = this.#release();
    this.#closing = released.catch(() => {});
    return released;
  }

  async #release(): Promise<void> {
    for (const call of this.calls.items()) call.abort(closedError());
    for (const end of [...this.reservations].reverse()) end();
    await Call.run(CLOSING_MS, (call) => this.eventSource.stopAll(call));
    try {
      if (this.link.shutdown !== undefined) await this.#deliver();
    } catch (thrown) {
      throw this.notices.addTo(located(thrown, "close", this.name.canonical));
    } finally {
      await Call.run(Infinity, () => this.link.close(this.resource.step.owed > 0));
      this.locks.releaseAll();
      this.resource.leave();
      this.notices.end();
    }
  }

  /** The calls that were just ended must let go of the link first. */
  async #deliver(): Promise<void> {
    const { turn } = this.resource;
    await Call.run(CLOSING_MS, (call) => turn.run(call, () => Promise.resolve())).catch(() => {});
    await this.exchange.deliver();
  }
}

/** A way to make calls on a session: the ordinary one, or one that has reserved the resource. */
export class CallQueue {
  readonly state: SessionState;
  turn: Mutex;

  constructor(state: SessionState, turn: Mutex) {
    this.state = state;
    this.turn = turn;
  }

  /** A call that talks to the instrument: it waits for its turn, and respects other sessions' locks. */
  run<A>(
    source: string,
    options: CallOptions | undefined,
    work: (call: Call) => Promise<A>,
  ): Effect.Effect<A, IoError> {
    return this.#operation(source, options, (call) => this.inTurn(call, work));
  }

  /** A call that needs no turn, and so does not hold up the others. */
  aside<A>(
    source: string,
    options: CallOptions | undefined,
    work: (call: Call) => A | Promise<A>,
  ): Effect.Effect<A, IoError> {
    const { state } = this;
    return this.#operation(source, options, async (call) => {
      state.checkOpen();
      const place = state.calls.add(call);
      try {
        return await work(call);
      } finally {
        place.remove();
      }
    });
  }

  async inTurn<A>(call: Call, work: (call: Call) => Promise<A>): Promise<A> {
    const { state, turn } = this;
    state.checkOpen();
    const place = state.calls.add(call);
    try {
      if (!turn.tryAcquire()) await turn.acquire(call);
      try {
        const looking = state.locks.admit();
        if (looking !== undefined) await (call.timeout === 0 ? looking : call.race(looking));
        if (call.reason !== undefined) throw call.reason;
        return await work(call);
      } catch (error) {
        // Closing takes the link from under a call that is between two of its steps.
        if (isIoError(error, "VI_ERROR_CONN_LOST") && isIoError(call.reason, "VI_ERROR_INV_OBJECT")) {
          throw call.reason.with({ partial: error.partial, count: error.count });
        }
        // The error of a cancelled call does not reach the program.
        throw isIoError(error) && error.symbol !== "VI_ERROR_ABORT" ? state.notices.addTo(error) : error;
      } finally {
        turn.release();
      }
    } finally {
      place.remove();
    }
  }

  #operation<A>(
    source: string,
    options: CallOptions | undefined,
    work: (call: Call) => Promise<A>,
  ): Effect.Effect<A, IoError> {
    return operation(source, this.state.name.canonical, () => this.state.timeoutOf(options), work);
  }
}
