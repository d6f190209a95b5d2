import { isIoError, toIoError } from "../../platform/errors/io_error.ts";
import { Call } from "../../platform/seams/call.ts";
import * as codec from "../../transports/hislip/codec.ts";
import { type Header, TYPE } from "../../transports/hislip/codec.ts";
import { RefusedReply } from "../replies.ts";
import { OPENING_MS } from "../options.ts";
import { Fatal, type HislipSession } from "./session.ts";

const INPUT_SIZE = 64 * 1024;
const OUTPUT_SIZE = 256 * 1024;

/** Works through the synchronous channel, until it fails or closes. */
export async function serveMessages(session: HislipSession): Promise<never> {
  const { channel, lifetime } = session;
  const input = new Input(session);
  let header = await firstHeader(session);
  for (startReplies(session);; header = await channel.next(lifetime)) {
    const { type } = header;
    if (codec.isData(type) || type === TYPE.Trigger) await input.take(header);
    else if (type === TYPE.DeviceClearComplete) {
      input.tooLarge = false;
      await completeClear(session, header);
    } else if (type === TYPE.FatalError) throw codec.peerError(header, await channel.payload(lifetime));
    else if (type === TYPE.Initialize) throw new Fatal("invalid initialization sequence", "Initialize came twice");
    else if (type !== TYPE.Error) await channel.send(codec.unrecognized(type), lifetime);
  }
}

async function firstHeader(session: HislipSession): Promise<Header> {
  const lacking = new Fatal(
    "attempt to use connection without both channels established",
    "AsyncInitialize has not come",
  );
  const { channel, lifetime } = session;
  const early = await Call.run(OPENING_MS, (call) => channel.next(call), lifetime).catch((error) => {
    if (!isIoError(error, "VI_ERROR_TMO")) throw error;
  });
  if (session.control === undefined) throw lacking;
  return early ?? channel.next(lifetime);
}

/** The client's Data, DataEnd and Trigger messages. */
class Input {
  /** The client has been told that the message under way is too large. */
  tooLarge = false;
  readonly #session: HislipSession;
  readonly #buffer: Uint8Array = new Uint8Array(INPUT_SIZE);

  constructor(session: HislipSession) {
    this.#session = session;
  }

  async take({ type, control, parameter }: Header): Promise<void> {
    const session = this.#session;
    const { untilClear, channel, client, lifetime } = session;
    if (untilClear.reason !== undefined) return;
    session.receivedId = parameter;
    session.checkDelivery((control & codec.RMT_DELIVERED) !== 0);
    const serial = ++session.serial;
    session.changed.notify();
    try {
      if (type === TYPE.Trigger) await client.trigger(untilClear, serial);
      else await this.#write(type === TYPE.DataEnd, serial, untilClear);
    } catch (error) {
      if (isIoError(error, "VI_ERROR_NSUP_OPER")) {
        await channel.send(codec.plainError("unidentified error", error.detail), lifetime);
      } else if (untilClear.reason === undefined) throw error;
    }
    session.doneId = parameter;
    session.changed.notify();
  }

  async #write(ends: boolean, serial: number, call: Call): Promise<void> {
    const { channel, client } = this.#session;
    do {
      const count = channel.remaining === 0 ? 0 : await channel.read(this.#buffer, call);
      call.check();
      const end = ends && channel.remaining === 0;
      try {
        await client.write(this.#buffer.subarray(0, count), end, call, serial);
      } catch (error) {
        if (!isIoError(error, "VI_ERROR_ALLOC")) throw error;
        if (!this.tooLarge) await channel.send(codec.plainError("message too large", error.detail), call);
        this.tooLarge = !end;
      }
    } while (channel.remaining > 0);
  }
}

async function completeClear(session: HislipSession, { control }: Header): Promise<void> {
  const { client, channel, lifetime } = session;
  session.beginClear();
  // A client that is locked out clears its own messages, and leaves the instrument alone.
  await client.clear(lifetime).catch((error) => isIoError(error, "VI_ERROR_RSRC_LOCKED") || Promise.reject(error));
  session.endClear((control & codec.OVERLAPPED) !== 0);
  await channel.send({ type: TYPE.DeviceClearAcknowledge, control: control & codec.OVERLAPPED }, lifetime);
  startReplies(session);
}

function startReplies(session: HislipSession): void {
  const { untilClear } = session;
  sendReplies(session, untilClear).catch((thrown) => {
    if (untilClear.reason !== undefined) return;
    const error = toIoError(thrown);
    // Nothing of those replies went out, and the next one is known by its id, so the session can go on.
    if (error instanceof RefusedReply && !session.overlapped) {
      session.channel.send(codec.plainError("unidentified error", error.detail), untilClear).catch(() => {});
      return startReplies(session);
    }
    // A client that hangs up without reading still has its commands carried out.
    if (error.symbol === "VI_ERROR_CONN_LOST" && error.resource === undefined) session.client.stopListening();
    else session.end(error);
  });
}

async function sendReplies(session: HislipSession, call: Call): Promise<void> {
  const { client, channel } = session;
  while (call.reason === undefined) {
    const { data: payload, end, tag } = await client.read(Math.min(session.payloadLimit, OUTPUT_SIZE), call);
    const type = end ? TYPE.DataEnd : TYPE.Data;
    if (call.reason !== undefined) return;
    if (session.overlapped) {
      await channel.send({ type, parameter: session.sentId = codec.nextId(session.sentId), payload }, call);
    } else if (tag === session.serial) {
      session.unread = true;
      session.expectsDelivery ||= end;
      await channel.send({ type, parameter: session.receivedId, payload }, call);
    } else if (end) {
      const parameter = session.receivedId;
      // A client that has hung up was not going to read it.
      if (client.presence === "here") session.reportInterrupted("the client went on before the reply had come");
      await session.control?.send({ type: TYPE.AsyncInterrupted, parameter }, call);
      await channel.send({ type: TYPE.Interrupted, parameter }, call);
    }
  }
}
