import type { Effect, Scope, Stream } from "../../platform/deps/effect.ts";
import type { IoError } from "../../platform/errors/io_error.ts";
import type { Handle } from "../../platform/seams/handle.ts";
import type { AttributeValue, ControlRequest, RemoteMode } from "../../platform/seams/link.ts";
import type { CallOptions } from "../../platform/seams/operation.ts";
import type { AttributeName, Attributes, VisaAttribute, WritableAttributes } from "./attributes/table.ts";
import type { BoardMethods } from "./board_types.ts";
import type { CompletionOptions, EventOptions, TriggerOptions } from "./call_options.ts";
import type { Completion, EventType, VisaEvent } from "./events/event_types.ts";
import type { FlushMask } from "./flush.ts";
import type { LockOptions, LockResult } from "./locks/session_locks.ts";
import type { BlockArray, BlockArrays, BlockType } from "./messages/block_types.ts";
import type { Block, BlockOptions } from "./messages/read_block.ts";
import type { ReadResult } from "./messages/read_bytes.ts";
import type { NumberOptions } from "./messages/read_numbers.ts";
import type { TextOptions } from "./messages/read_text.ts";
import type { ReadOptions } from "./messages/reader.ts";
import type { Destination, Source } from "./messages/stream_ends.ts";
import type { WriteFromOptions } from "./messages/write_from.ts";
import type { WriteBlockOptions, WriteNumbersOptions } from "./messages/write_data.ts";
import type { Notice } from "./notices.ts";
import type { RegisterAccess } from "./registers/types.ts";

/** Which API a session belongs to. TypeScript cannot derive generic methods, so their types are written for both. */
export type Api = "effect" | "promise";

type Io<M extends Api, A> = M extends "effect" ? Effect.Effect<A, IoError> : Promise<A>;
type With<M extends Api, Options> = M extends "effect" ? Options : Options & { readonly signal?: AbortSignal };

type Typed<Type extends BlockType> = BlockOptions<Type> & { readonly type: Type };

/** What the promise API adds to something that must be released. */
export interface Closable extends AsyncDisposable {
  /** Releases it. A second call does nothing. */
  close(): Promise<void>;
}

/**
 * An open connection to an instrument. Concurrent calls take turns, and each has one deadline. Besides its own errors,
 * a call can fail with VI_ERROR_TMO, VI_ERROR_CONN_LOST, VI_ERROR_RSRC_LOCKED, or VI_ERROR_INV_OBJECT once the session
 * is closed.
 */
export interface MessageSession<M extends Api = "effect"> extends Handle, BoardMethods<M> {
  /** The full resource name. */
  readonly name: string;

  /**
   * Sends text and the write termination. A command that asks nothing goes at once, whatever failed before.
   * @throws VI_ERROR_INV_PARAMETER for a character that the encoding lacks; VI_ERROR_RAW_WR_PROT_VIOL after a write
   * that was cut off; INSTR_ERROR_BAD_RESPONSE for a wrong echo or acknowledgement.
   * @example
   * ```ts
   * import { promises } from "benchwire";
   *
   * await using meter = await promises.open("GPIB0::22::INSTR");
   * await meter.write("CONF:VOLT:DC 10");
   * ```
   */
  write(text: string, options?: With<M, CallOptions>): Io<M, void>;
  /**
   * Reads one reply, without its termination. After a time-out, it goes on waiting for the same reply.
   * @throws INSTR_ERROR_BAD_RESPONSE for binary data or a stray line; VI_ERROR_IO if the reply may be an earlier
   * query's.
   */
  read(options?: With<M, TextOptions>): Io<M, string>;
  /**
   * Writes and reads as one step, so that the reply is this question's.
   * @throws VI_ERROR_TMO if no reply comes, and as `write` and `read` do.
   * @example
   * ```ts
   * import { promises } from "benchwire";
   *
   * await using meter = await promises.open("GPIB0::22::INSTR");
   * console.log(await meter.query("*IDN?", { timeout: 5000 }));
   * ```
   */
  query(text: string, options?: With<M, TextOptions>): Io<M, string>;

  /**
   * Sends a command followed by a list of numbers.
   * @throws VI_ERROR_INV_PARAMETER for a value that is not finite.
   */
  writeNumbers(command: string, values: ArrayLike<number>, options?: With<M, WriteNumbersOptions>): Io<M, void>;
  /**
   * Reads a list of numbers.
   * @throws INSTR_ERROR_BAD_RESPONSE for a field that is no number.
   */
  readNumbers(options?: With<M, NumberOptions>): Io<M, Float64Array>;
  /**
   * Asks for a list of numbers. SCPI's overload is Infinity.
   * @throws INSTR_ERROR_BAD_RESPONSE for a field that is no number; the options `header` and `unit` allow for text
   * around them.
   * @example
   * ```ts
   * import { promises } from "benchwire";
   *
   * await using meter = await promises.open("GPIB0::22::INSTR");
   * console.log(await meter.queryNumbers("SAMP:COUN 3;:READ?"));
   * ```
   */
  queryNumbers(text: string, options?: With<M, NumberOptions>): Io<M, Float64Array>;
  /**
   * Asks for exactly one number.
   * @throws INSTR_ERROR_BAD_RESPONSE for anything else.
   * @example
   * ```ts
   * import { promises } from "benchwire";
   *
   * await using meter = await promises.open("GPIB0::22::INSTR");
   * console.log(await meter.queryNumber("MEAS:VOLT:DC?"));
   * ```
   */
  queryNumber(text: string, options?: With<M, NumberOptions>): Io<M, number>;
  /**
   * Asks for exactly one whole number.
   * @throws INSTR_ERROR_BAD_RESPONSE for anything else.
   */
  queryInteger(text: string, options?: With<M, NumberOptions>): Io<M, number>;

  /**
   * Sends a command followed by a block. A typed array gives its own type.
   * @throws VI_ERROR_INV_PARAMETER for a value that the type cannot hold; VI_ERROR_INV_LENGTH if the header cannot
   * hold the length.
   */
  writeBlock(
    command: string,
    values: BlockArray | readonly number[],
    options?: With<M, WriteBlockOptions>,
  ): Io<M, void>;
  // Only the option `type` makes other elements than bytes, so a type argument without it does not compile.
  /**
   * Reads one block, as an array of the option `type`.
   * @throws INSTR_ERROR_BAD_RESPONSE if the reply is no block, is cut short or has surplus after it; VI_ERROR_ALLOC
   * above `maxMessageSize`.
   */
  readBlock<Type extends "u8" = "u8">(options?: With<M, BlockOptions<Type>>): Io<M, Uint8Array>;
  /**
   * Reads one block, as an array of the option `type`.
   * @throws INSTR_ERROR_BAD_RESPONSE if the reply is no block, is cut short or has surplus after it; VI_ERROR_ALLOC
   * above `maxMessageSize`.
   */
  readBlock<Type extends BlockType>(options: With<M, Typed<Type>>): Io<M, BlockArrays[Type]>;
  /**
   * Reads one block, as an array of the option `type`.
   * @throws INSTR_ERROR_BAD_RESPONSE if the reply is no block, is cut short or has surplus after it; VI_ERROR_ALLOC
   * above `maxMessageSize`.
   */
  readBlock(options?: With<M, BlockOptions>): Io<M, BlockArray>;
  /**
   * Asks for one block, as an array of the option `type`.
   * @throws INSTR_ERROR_BAD_RESPONSE if the reply is no block, is cut short or has surplus after it; VI_ERROR_ALLOC
   * above `maxMessageSize`.
   * @example
   * ```ts
   * import { promises } from "benchwire";
   *
   * await using scope = await promises.open("GPIB0::7::INSTR");
   * console.log((await scope.queryBlock(":WAV:DATA?", { type: "u8" })).length);
   * ```
   */
  queryBlock<Type extends "u8" = "u8">(text: string, options?: With<M, BlockOptions<Type>>): Io<M, Uint8Array>;
  /**
   * Asks for one block, as an array of the option `type`.
   * @throws INSTR_ERROR_BAD_RESPONSE if the reply is no block, is cut short or has surplus after it; VI_ERROR_ALLOC
   * above `maxMessageSize`.
   */
  queryBlock<Type extends BlockType>(text: string, options: With<M, Typed<Type>>): Io<M, BlockArrays[Type]>;
  /**
   * Asks for one block, as an array of the option `type`.
   * @throws INSTR_ERROR_BAD_RESPONSE if the reply is no block, is cut short or has surplus after it; VI_ERROR_ALLOC
   * above `maxMessageSize`.
   */
  queryBlock(text: string, options?: With<M, BlockOptions>): Io<M, BlockArray>;
  /**
   * Asks for every block of a reply, each with the text before it.
   * @throws INSTR_ERROR_BAD_RESPONSE if the reply is no block, is cut short or has surplus after it; VI_ERROR_ALLOC
   * above `maxMessageSize`.
   */
  queryBlocks<Type extends "u8" = "u8">(text: string, options?: With<M, BlockOptions<Type>>): Io<M, Block<"u8">[]>;
  /**
   * Asks for every block of a reply, each with the text before it.
   * @throws INSTR_ERROR_BAD_RESPONSE if the reply is no block, is cut short or has surplus after it; VI_ERROR_ALLOC
   * above `maxMessageSize`.
   */
  queryBlocks<Type extends BlockType>(text: string, options: With<M, Typed<Type>>): Io<M, Block<Type>[]>;
  /**
   * Asks for every block of a reply, each with the text before it.
   * @throws INSTR_ERROR_BAD_RESPONSE if the reply is no block, is cut short or has surplus after it; VI_ERROR_ALLOC
   * above `maxMessageSize`.
   */
  queryBlocks(text: string, options?: With<M, BlockOptions>): Io<M, Block[]>;

  /**
   * Reads one reply, with its termination, into a file or stream in flat memory, and gives the count of bytes.
   * @throws VI_ERROR_FILE_ACCESS. After any error, whose `count` says how much was passed on, a file is as it was
   * and a stream is aborted.
   */
  readTo(to: Destination, options?: With<M, ReadOptions>): Io<M, number>;
  /**
   * Asks, and reads the reply as `readTo` does.
   * @throws As `readTo` does.
   */
  queryTo(text: string, to: Destination, options?: With<M, ReadOptions>): Io<M, number>;
  /**
   * Reads the data of one block into a file or stream in flat memory, and gives the count of bytes.
   * @throws As `readTo` does; INSTR_ERROR_BAD_RESPONSE if the reply is no whole block.
   */
  readBlockTo(to: Destination, options?: With<M, ReadOptions>): Io<M, number>;
  /**
   * Asks, and reads the block as `readBlockTo` does.
   * @throws As `readBlockTo` does.
   */
  queryBlockTo(text: string, to: Destination, options?: With<M, ReadOptions>): Io<M, number>;
  /**
   * Sends exactly the bytes of a file or stream as one message in flat memory, and gives their count.
   * @throws VI_ERROR_FILE_ACCESS. An error's `count` says how much went out.
   */
  writeFrom(from: Source, options?: With<M, CallOptions>): Io<M, number>;
  /**
   * Sends a command followed by a file or stream as a block, and gives the count of its bytes.
   * @throws As `writeFrom` does; VI_ERROR_INV_LENGTH if the source does not hold `count` bytes.
   */
  writeBlockFrom(command: string, from: Source, options?: With<M, WriteFromOptions>): Io<M, number>;

  /**
   * VISA Write: sends exactly these bytes, and gives their count.
   * @throws VI_ERROR_TMO, whose `count` says how many went out.
   */
  writeBytes(data: Uint8Array, options?: With<M, CallOptions>): Io<M, number>;
  /**
   * VISA Read: stops at `count` bytes, at END, or at the termination character if that is enabled.
   * @throws VI_ERROR_TMO, whose `partial` holds what came.
   */
  readBytes(count: number, options?: With<M, ReadOptions>): Io<M, ReadResult>;

  /**
   * Gives an attribute by name; or by VISA's number or VI_ATTR_ name, with VISA's own numbers for values.
   * @throws VI_ERROR_NSUP_ATTR if this resource has no such attribute.
   */
  getAttribute<Name extends AttributeName | VisaAttribute>(
    name: Name,
    options?: With<M, CallOptions>,
  ): Io<M, Name extends AttributeName ? Attributes[Name] : AttributeValue>;
  /**
   * Sets an attribute, named as in `getAttribute`.
   * @throws VI_ERROR_NSUP_ATTR, VI_ERROR_ATTR_READONLY, or VI_ERROR_NSUP_ATTR_STATE for a value that it cannot have.
   */
  setAttribute<Name extends keyof WritableAttributes | VisaAttribute>(
    name: Name,
    value: Name extends keyof WritableAttributes ? WritableAttributes[Name] : AttributeValue,
    options?: With<M, CallOptions>,
  ): Io<M, void>;
  /**
   * Sets several attributes in order, and stops at the first error.
   * @throws As `setAttribute` does.
   */
  setAttributes(values: Partial<WritableAttributes>, options?: With<M, CallOptions>): Io<M, void>;

  /**
   * Device clear. On a raw socket it discards the input.
   * @throws VI_ERROR_NSUP_OPER where the cable has none.
   */
  clear(options?: With<M, CallOptions>): Io<M, void>;
  /**
   * Triggers the instrument. A reply that is being waited for can still be read afterwards.
   * @throws VI_ERROR_NSUP_OPER on a socket or serial line, unless `ioProtocol` is 4; VI_ERROR_INV_PROT for a protocol
   * that the cable lacks.
   */
  assertTrigger(options?: With<M, TriggerOptions>): Io<M, void>;
  /**
   * Gives the status byte, by serial poll.
   * @throws VI_ERROR_NSUP_OPER on a socket or serial line, unless `ioProtocol` is 4.
   */
  readStb(options?: With<M, CallOptions>): Io<M, number>;
  /**
   * Puts the instrument under remote or local control, or locks its front panel.
   * @throws VI_ERROR_NSUP_OPER where the cable cannot.
   */
  controlRen(mode: RemoteMode, options?: With<M, CallOptions>): Io<M, void>;
  /**
   * VISA Flush. "input" drops what has come and gives up the replies that are owed. No output is held back, so the
   * masks for output do nothing.
   * @throws VI_ERROR_INV_MASK
   */
  flush(mask: FlushMask, options?: With<M, CallOptions>): Io<M, void>;
  /**
   * Reads up to `length` bytes by a USB control transfer.
   * @throws VI_ERROR_IO if the device refuses it; VI_ERROR_INV_MASK for the wrong direction; VI_ERROR_NSUP_OPER on
   * another cable.
   */
  controlIn(request: ControlRequest, length: number, options?: With<M, CallOptions>): Io<M, Uint8Array>;
  /**
   * Sends a USB control transfer, whose data may be empty.
   * @throws As `controlIn` does.
   */
  controlOut(request: ControlRequest, data: Uint8Array, options?: With<M, CallOptions>): Io<M, void>;

  /**
   * Starts queueing events of a type.
   * @throws VI_ERROR_INV_EVENT if the resource has none of that type.
   */
  enableEvent(type: EventType, options?: With<M, EventOptions>): Io<M, void>;
  /** Stops queueing. The events that are waiting stay. */
  disableEvent(type: EventType, options?: With<M, EventOptions>): Io<M, void>;
  /** Drops the waiting events, and gives their count. */
  discardEvents(type: EventType, options?: With<M, EventOptions>): Io<M, number>;
  /**
   * Takes the next event from the queue, and holds up no other call while it waits.
   * @throws VI_ERROR_NENABLED if the type is not enabled; VI_ERROR_TMO.
   * @example
   * ```ts
   * import { promises } from "benchwire";
   *
   * await using meter = await promises.open("GPIB0::22::INSTR");
   * await meter.enableEvent("serviceRequest");
   * await meter.write("*CLS;*ESE 1;*SRE 32;*OPC");
   * console.log(await meter.waitOnEvent("serviceRequest"));
   * ```
   */
  waitOnEvent(type: EventType, options?: With<M, CallOptions>): Io<M, VisaEvent>;
  /** The events of the queue as they come. If the type is not enabled, it is for as long as the stream runs. */
  events(
    type: EventType,
    options?: With<M, object>,
  ): M extends "effect" ? Stream.Stream<VisaEvent, IoError> : AsyncIterable<VisaEvent>;
  /**
   * Waits until the instrument has finished its work: by service request where there is one, or else by polling.
   * @throws VI_ERROR_TMO if it is still at work.
   */
  waitForCompletion(options?: With<M, CompletionOptions>): Io<M, Completion>;

  /** What benchwire does unasked from now on, until the session closes. The option `onNotice` hears the same. */
  notices(options?: With<M, object>): M extends "effect" ? Stream.Stream<Notice> : AsyncIterable<Notice>;
  /**
   * Waits until the instrument has taken every command written so far, by asking its marker question on the same
   * connection. Gives false, and sends nothing, if it has none: see the attribute `sync`.
   */
  confirm(options?: With<M, CallOptions>): Io<M, boolean>;

  /**
   * Keeps other sessions and processes off the resource, until `unlock` or `close`. Locks nest.
   * @throws VI_ERROR_TMO if another holds it all that time; VI_ERROR_RSRC_LOCKED with a time-out of 0.
   */
  lock(options?: With<M, LockOptions>): Io<M, LockResult>;
  /**
   * Gives up the latest lock.
   * @throws VI_ERROR_SESN_NLOCKED if the session holds none.
   */
  unlock(options?: With<M, CallOptions>): Io<M, void>;
  /** Holds the turn for several calls: until it is released, only the session that this gives can talk. */
  reserve(
    options?: With<M, CallOptions>,
  ): M extends "effect" ? Effect.Effect<this, IoError, Scope.Scope> : Promise<this & Closable>;

  /**
   * Ends the calls under way, delivers what was written and releases the resource. Closing the scope does the same. If
   * commands may not have arrived, the promise rejects and the Effect dies with an IoError. On a reserved session, it
   * hands the turn back.
   */
  close(): M extends "effect" ? Effect.Effect<void> : Promise<void>;
}

/** A session that may have registers too. */
export interface Session extends MessageSession, RegisterAccess {}

/** Whether a resource name shows that there are no registers. */
export type LacksRegisters<Name extends string> = Uppercase<Name> extends `GPIB-VXI${string}` ? false
  : Uppercase<Name> extends `GPIB${string}::${string}` | `ASRL${string}` | `COM${number}` | `/${string}` ? true
  : Uppercase<Name> extends `${"TCPIP" | "USB"}${string}::${string}` ? true
  : false;
