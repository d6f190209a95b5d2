import { isIoError } from "../errors/io_error.ts";
import type { Call } from "../seams/call.ts";
import type { SessionCore } from "../visa/session_core.ts";
import { Floor } from "./floor.ts";
import { Locks } from "./locks.ts";
import type { Manners } from "./manners.ts";
import type { StatusView } from "./status_view.ts";
import { Wire } from "./wire.ts";

/** What the clients of one served instrument have in common. */
export class Instrument {
  readonly manners: Manners;
  readonly wire: Wire;
  readonly floor: Floor;
  readonly locks: Locks;
  /** One for each client. */
  readonly views: Set<StatusView> = new Set();
  /** The instrument has requested service, and may still be doing so. */
  mayRequest = false;
  #watching: Promise<void> | undefined;

  constructor(core: SessionCore, manners: Manners) {
    this.manners = manners;
    this.wire = new Wire(core, manners);
    this.floor = new Floor(this.wire, manners);
    this.locks = new Locks(core.locks);
    this.wire.tookRequest.subscribe(() => this.views.forEach((view) => view.owedRequest = true));
  }

  /** Starts passing service requests on to the clients, if the link has any. */
  watchRequests(call: Call): Promise<void> {
    const listener = {
      emit: (): void => {
        this.mayRequest = true;
        this.views.forEach((view) => view.serviceRequested());
      },
      fail: (): void => void (this.wire.lost = true),
    };
    return this.#watching ??= this.wire.core.eventSource.listen("serviceRequest", -1, listener, call).catch((error) => {
      if (isIoError(error, "VI_ERROR_INV_EVENT", "VI_ERROR_NSUP_OPER")) return;
      this.#watching = undefined;
      throw error;
    });
  }

  async close(): Promise<void> {
    this.floor.close();
    await this.wire.core.close();
  }
}
