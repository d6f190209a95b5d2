import { isIoError, toIoError } from "../../platform/errors/io_error.ts";
import { Call } from "../../platform/seams/call.ts";
import type { Handle, Pending } from "./libusb/handle.ts";
import { Notifications } from "./notifications.ts";
import type { Action, Outcome, Procedure, TmcInterface } from "./usbtmc/actions.ts";

const OPTIONAL_MS = 1000;
const DONE: Outcome = { status: "ok", data: new Uint8Array(0) };
const SILENT: Outcome = { ...DONE, status: "silent" };

/** Opening makes three optional requests, and must go on even if none is answered. */
const optionalTime = (call: Call): number => Math.ceil(Math.min(OPTIONAL_MS, call.remaining() / 4 + 1));

/** Carries out the protocol's actions on the endpoints of one claimed interface. */
export class Pipes {
  readonly notifications: Notifications | undefined;
  readonly #handle: Handle;
  readonly #interface: TmcInterface;
  /** A read outlives its call, because cancelling one can lose the packets that it has taken. */
  #listening: Pending | undefined;

  constructor(handle: Handle, tmcInterface: TmcInterface) {
    this.#handle = handle;
    this.#interface = tmcInterface;
    this.notifications = tmcInterface.interruptIn && new Notifications(handle, tmcInterface.interruptIn);
  }

  async run<A>(procedure: Procedure<A>, call: Call): Promise<A> {
    let step = procedure.next();
    while (!step.done) {
      step = await this.#perform(step.value, call).then(
        (outcome) => procedure.next(outcome),
        (error) => procedure.throw(error),
      );
    }
    return step.value;
  }

  async close(): Promise<void> {
    await Promise.all([this.#stopListening(), this.notifications?.close()]);
  }

  async #perform(action: Action, call: Call): Promise<Outcome> {
    const outcome = await this.#attempt(action, call) ?? DONE;
    if (outcome.status === "fault") await this.#handle.checkPresent(call);
    return outcome;
  }

  async #attempt(action: Action, call: Call): Promise<Outcome | void> {
    if (action.do !== "listen") call.check();
    switch (action.do) {
      case "control":
        return await this.#handle.control(action.setup, call, action.isOptional ? optionalTime(call) : undefined);
      case "send":
        return await this.#send(action.data, call);
      case "listen":
        return void this.#listen(action.length);
      case "receive":
        return await this.#receive(action.length, action.within, call);
      case "stopListening":
        return await this.#stopListening();
      case "clearHalt":
        return await this.#handle.clearHalt(action.endpoint, call);
      case "pause":
        return await call.sleep(action.milliseconds);
      case "awaitStatusByte":
        return { status: "ok", data: Uint8Array.of(await this.notifications!.statusByte(action.tag, call)) };
    }
  }

  /** An aborted write is cancelled, so that the command cannot arrive after its caller was told that it failed. */
  async #send(data: Uint8Array, call: Call): Promise<Outcome> {
    const { outcome, cancel } = this.#handle.transfer("bulk", this.#interface.bulkOut.address, data);
    try {
      return await call.race(outcome);
    } catch (thrown) {
      await cancel();
      const { data: sent } = await Promise.race([outcome, SILENT]);
      if (sent.length === data.length) return { status: "ok", data };
      throw toIoError(thrown).with({ count: sent.length });
    }
  }

  #listen(length: number): Pending {
    return this.#listening ??= this.#handle.transfer("bulk", this.#interface.bulkIn.address, new Uint8Array(length));
  }

  async #receive(length: number, within: number | undefined, call: Call): Promise<Outcome> {
    const { outcome } = this.#listen(length);
    try {
      const received = await (within === undefined ? call.race(outcome) : Call.run(within, (brief) =>
        brief.race(outcome), call));
      this.#listening = undefined;
      return received;
    } catch (error) {
      if (call.reason === undefined && isIoError(error, "VI_ERROR_TMO")) return SILENT;
      throw error;
    }
  }

  async #stopListening(): Promise<void> {
    const listening = this.#listening;
    this.#listening = undefined;
    await listening?.cancel();
  }
}
