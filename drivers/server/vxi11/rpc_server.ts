import { clearInterval, setInterval } from "node:timers";
import { IoError } from "../../platform/errors/io_error.ts";
import type { TcpConnection } from "../../platform/runtime/tcp_types.ts";
import { recordCollector } from "../../transports/vxi11/wire/records.ts";
import {
  decodeCall,
  encodeReply,
  encodeVersionDenial,
  type IncomingCall,
  type Program,
  RPC_VERSION,
} from "../../transports/vxi11/wire/rpc.ts";
import { WireError } from "../../transports/vxi11/wire/xdr.ts";

/** A connection that makes no progress for between one and two of these periods is dropped. */
const STALL_MS = 15_000;
/** Clients wait for each reply, but may send another call after giving up on one. */
const MOST_WAITING_CALLS = 64;
const INPUT_SIZE = 64 * 1024;
const NULL_PROCEDURE = 0;

export interface Results {
  readonly words: readonly number[];
  readonly data?: Uint8Array;
}

/** One program. `answer` gives undefined for a procedure that it lacks, and throws a WireError for bad arguments. */
export interface Service {
  readonly program: Program;
  answer(call: IncomingCall): Results | undefined | Promise<Results | undefined>;
}

export interface RpcRules {
  readonly longestRecord: number;
  /** Whether the client has a reason to stay connected while it says nothing. */
  mayIdle(): boolean;
  /** The client has gone, so the call under way should end. */
  onGone?(): void;
  readonly stall?: number;
}

/** The record that answers a call. */
export async function replyTo(call: IncomingCall, services: readonly Service[]): Promise<Uint8Array> {
  const { xid } = call;
  if (call.rpcVersion !== RPC_VERSION) return encodeVersionDenial(xid);
  const service = services.find(({ program }) => program.number === call.program);
  if (service === undefined) return encodeReply(xid, "PROG_UNAVAIL");
  const { version } = service.program;
  if (call.version !== version) return encodeReply(xid, "PROG_MISMATCH", [version, version]);
  if (call.procedure === NULL_PROCEDURE) return encodeReply(xid, "SUCCESS");
  try {
    const results = await service.answer(call);
    return results ? encodeReply(xid, "SUCCESS", results.words, results.data) : encodeReply(xid, "PROC_UNAVAIL");
  } catch (error) {
    if (error instanceof WireError) return encodeReply(xid, "GARBAGE_ARGS");
    throw error;
  }
}

/** Answers a connection's calls in order, until it ends. It reads on meanwhile, to notice a client that vanishes. */
export async function serveRpc(
  connection: TcpConnection,
  services: readonly Service[],
  rules: RpcRules,
): Promise<void> {
  const waiting: Uint8Array[] = [];
  let waitingBytes = 0;
  let answering: Promise<void> | undefined;
  let writing = false;
  let progressed = true;
  let failure: unknown;

  const drop = (reason: unknown): void => {
    failure ??= reason;
    connection.close();
  };

  async function answerAll(): Promise<void> {
    for (let record: Uint8Array | undefined; (record = waiting.shift()) !== undefined;) {
      waitingBytes -= record.length;
      const reply = await replyTo(decodeCall(record), services);
      writing = progressed = true;
      for (let sent = 0; sent < reply.length; progressed = true) {
        sent += await connection.write(sent === 0 ? reply : reply.subarray(sent));
      }
      writing = false;
    }
    answering = undefined;
  }

  const records = recordCollector(rules.longestRecord, (record) => {
    if (waiting.push(record) > MOST_WAITING_CALLS || (waitingBytes += record.length) > 2 * rules.longestRecord) {
      throw new WireError("it sends calls without waiting for their replies");
    }
    answering ??= answerAll().catch(drop);
  });

  const watchdog = setInterval(() => {
    const owes = writing || records.midRecord || (answering === undefined && !rules.mayIdle());
    if (owes && !progressed) drop(new IoError("VI_ERROR_TMO", "it stalled"));
    progressed = false;
  }, rules.stall ?? STALL_MS);

  try {
    const input = new Uint8Array(Math.min(INPUT_SIZE, rules.longestRecord));
    for (let count: number; (count = await connection.read(input)) > 0;) {
      progressed ||= !writing;
      records.push(input, count);
    }
  } catch (error) {
    failure ??= error;
  }
  const reason = failure;
  clearInterval(watchdog);
  waiting.length = 0;
  connection.close();
  rules.onGone?.();
  await answering;
  if (reason instanceof WireError) {
    throw new IoError("VI_ERROR_INV_PROT", `it broke the rules of RPC: ${reason.message}`);
  }
  if (reason !== undefined) throw reason;
}
