import { isIoError } from "../../../platform/errors/io_error.ts";
import { Call } from "../../../platform/seams/call.ts";
import { Signal } from "../../../platform/seams/signal.ts";
import { queryInteger, readStatusByte } from "../device_control.ts";
import type { CallQueue } from "../session_state.ts";
import type { EventListener } from "./event_source.ts";
import type { Completion } from "./event_types.ts";

const OPERATION_COMPLETE = 1;
const EVENT_SUMMARY = 32;
/** A request that someone else's serial poll has taken away is made up for by a slow poll. */
const MISSED_REQUEST_MS = 1000;
const TIDY_UP_MS = 250;

/** Waits until the instrument has done all that it was told, by IEEE 488.2's `*OPC`. Other callers get turns meanwhile. */
export async function waitForCompletion(queue: CallQueue, interval: number, call: Call): Promise<Completion> {
  const { state } = queue;
  const write = (text: string, within = call): Promise<void> =>
    queue.inTurn(within, () => state.exchange.write(text, within));
  const ask = (text: string): Promise<number> => queue.inTurn(call, () => queryInteger(state, text, call));

  // An old "complete" bit must not pass for the new one.
  let eventStatus = await ask("*ESR?") & ~OPERATION_COMPLETE;
  const pollUntilComplete = async (pause: () => Promise<void>): Promise<number> => {
    while (((eventStatus |= await ask("*ESR?")) & OPERATION_COMPLETE) === 0) await pause();
    return eventStatus;
  };

  const requested = new Signal();
  let requests = 0;
  const onRequest = (): void => {
    requests++;
    requested.notify();
  };
  const listener: EventListener = { emit: onRequest, fail: onRequest };
  try {
    await state.eventSource.listen("serviceRequest", -1, listener, call);
  } catch (error) {
    if (!isIoError(error, "VI_ERROR_INV_EVENT", "VI_ERROR_NSUP_OPER")) throw error;
    await write("*OPC");
    return { eventStatus: await pollUntilComplete(() => call.sleep(interval)), by: "polling" };
  }

  const nextRequest = async (): Promise<void> => {
    do {
      await Call.run(MISSED_REQUEST_MS, (slice) => requested.until(() => requests > 0, slice), call).catch(() => {});
      requests = 0;
    } while ((await queue.inTurn(call, () => readStatusByte(state, call)) & EVENT_SUMMARY) === 0);
  };
  let restore: string | undefined;
  try {
    restore = `*ESE ${await ask("*ESE?")};*SRE ${await ask("*SRE?")}`;
    await write(`*ESE ${OPERATION_COMPLETE};*SRE ${EVENT_SUMMARY};*OPC`);
    await nextRequest();
    return { eventStatus: await pollUntilComplete(nextRequest), by: "serviceRequest" };
  } finally {
    const tidying = Call.run(Math.max(TIDY_UP_MS, call.reason === undefined ? call.remaining() : 0), async (within) => {
      await state.eventSource.ignore("serviceRequest", listener, within);
      if (restore !== undefined) await write(restore, within);
    });
    await (call.reason === undefined ? tidying : tidying.catch(() => {}));
  }
}
