import type { Effect, Scope, Stream } from "../../platform/deps/effect.ts";
import type { IoError } from "../../platform/errors/io_error.ts";
import type { Handle } from "../../platform/seams/handle.ts";
import type { AttributeValue, RemoteMode } from "../../platform/seams/link.ts";
import type { CallOptions } from "../../platform/seams/operation.ts";
import type { AttributeName, Attributes, VisaAttribute, WritableAttributes } from "./attributes/table.ts";
import type { TriggerProtocol } from "./device_control.ts";
import type { Completion, CompletionOptions } from "./events/completion.ts";
import type { EventType, VisaEvent } from "./events/event_types.ts";
import type { LockOptions, LockResult } from "./locks/session_locks.ts";
import type { BlockArray, BlockArrays, BlockType } from "./messages/block_types.ts";
import type { Block, BlockOptions } from "./messages/read_block.ts";
import type { ReadResult } from "./messages/read_bytes.ts";
import type { NumberOptions } from "./messages/read_numbers.ts";
import type { TextOptions } from "./messages/read_text.ts";
import type { ReadOptions } from "./messages/reader.ts";
import type { WriteBlockOptions, WriteNumbersOptions } from "./messages/write_data.ts";
import type { Notice } from "./notices.ts";
import type { RegisterAccess } from "./registers/mod.ts";

/** Which API a session belongs to. TypeScript cannot derive generic methods, so their types are written for both. */
export type Api = "effect" | "promise";

type Io<M extends Api, A> = M extends "effect" ? Effect.Effect<A, IoError> : Promise<A>;
type With<M extends Api, Options> = M extends "effect" ? Options : Options & { readonly signal?: AbortSignal };

type Typed<Type extends BlockType> = BlockOptions<Type> & { readonly type: Type };

/** What the promise API adds to something that must be released. */
export interface Closable extends AsyncDisposable {
  close(): Promise<void>;
}

export interface EventOptions extends CallOptions {
  /** VISA's event mechanism. Only the queue, 1, exists. */
  readonly mechanism?: number;
}

export interface TriggerOptions extends CallOptions {
  /** "on", "off" and "sync" drive the VXI line that the attribute triggerId names. */
  readonly protocol?: TriggerProtocol;
}

/** An open connection to an instrument. Concurrent calls take turns, and each has one deadline. */
export interface MessageSession<M extends Api = "effect"> extends Handle {
  /** The full resource name. */
  readonly name: string;

  /** Sends text and the write termination. */
  write(text: string, options?: With<M, CallOptions>): Io<M, void>;
  /** Reads one reply, without its termination. After a time-out, it goes on waiting for the same reply. */
  read(options?: With<M, TextOptions>): Io<M, string>;
  /** Writes and reads as one step. */
  query(text: string, options?: With<M, TextOptions>): Io<M, string>;

  /** Sends a command followed by a list of numbers. */
  writeNumbers(command: string, values: ArrayLike<number>, options?: With<M, WriteNumbersOptions>): Io<M, void>;
  readNumbers(options?: With<M, NumberOptions>): Io<M, Float64Array>;
  queryNumbers(text: string, options?: With<M, NumberOptions>): Io<M, Float64Array>;
  /** A reply of exactly one number. */
  queryNumber(text: string, options?: With<M, NumberOptions>): Io<M, number>;
  /** A reply of exactly one whole number. */
  queryInteger(text: string, options?: With<M, NumberOptions>): Io<M, number>;

  /** Sends a command followed by a block. A typed array gives its own type. */
  writeBlock(
    command: string,
    values: BlockArray | readonly number[],
    options?: With<M, WriteBlockOptions>,
  ): Io<M, void>;
  // Only the option `type` makes other elements than bytes, so a type argument without it does not compile.
  readBlock<Type extends "u8" = "u8">(options?: With<M, BlockOptions<Type>>): Io<M, Uint8Array>;
  readBlock<Type extends BlockType>(options: With<M, Typed<Type>>): Io<M, BlockArrays[Type]>;
  readBlock(options?: With<M, BlockOptions>): Io<M, BlockArray>;
  queryBlock<Type extends "u8" = "u8">(text: string, options?: With<M, BlockOptions<Type>>): Io<M, Uint8Array>;
  queryBlock<Type extends BlockType>(text: string, options: With<M, Typed<Type>>): Io<M, BlockArrays[Type]>;
  queryBlock(text: string, options?: With<M, BlockOptions>): Io<M, BlockArray>;
  /** Every block of a reply, each with the text before it. */
  queryBlocks<Type extends "u8" = "u8">(text: string, options?: With<M, BlockOptions<Type>>): Io<M, Block<"u8">[]>;
  queryBlocks<Type extends BlockType>(text: string, options: With<M, Typed<Type>>): Io<M, Block<Type>[]>;
  queryBlocks(text: string, options?: With<M, BlockOptions>): Io<M, Block[]>;

  /** VISA Write: sends exactly these bytes, and gives their count. */
  writeBytes(data: Uint8Array, options?: With<M, CallOptions>): Io<M, number>;
  /** VISA Read: stops at `count` bytes, at END, or at the termination character if that is enabled. */
  readBytes(count: number, options?: With<M, ReadOptions>): Io<M, ReadResult>;

  /** An attribute by name; or by VISA's number or VI_ATTR_ name, with VISA's own numbers for values. */
  getAttribute<Name extends AttributeName | VisaAttribute>(
    name: Name,
    options?: With<M, CallOptions>,
  ): Io<M, Name extends AttributeName ? Attributes[Name] : AttributeValue>;
  setAttribute<Name extends keyof WritableAttributes | VisaAttribute>(
    name: Name,
    value: Name extends keyof WritableAttributes ? WritableAttributes[Name] : AttributeValue,
    options?: With<M, CallOptions>,
  ): Io<M, void>;
  /** Sets several in order, and stops at the first error. */
  setAttributes(values: Partial<WritableAttributes>, options?: With<M, CallOptions>): Io<M, void>;

  /** Device clear. On a raw socket it discards the input. */
  clear(options?: With<M, CallOptions>): Io<M, void>;
  assertTrigger(options?: With<M, TriggerOptions>): Io<M, void>;
  /** The status byte, by serial poll. */
  readStb(options?: With<M, CallOptions>): Io<M, number>;
  /** Puts the instrument under remote or local control, or locks its front panel. */
  controlRen(mode: RemoteMode, options?: With<M, CallOptions>): Io<M, void>;

  enableEvent(type: EventType, options?: With<M, EventOptions>): Io<M, void>;
  /** Stops queueing. The events that are waiting stay. */
  disableEvent(type: EventType, options?: With<M, EventOptions>): Io<M, void>;
  /** Drops the waiting events, and gives their count. */
  discardEvents(type: EventType, options?: With<M, EventOptions>): Io<M, number>;
  waitOnEvent(type: EventType, options?: With<M, CallOptions>): Io<M, VisaEvent>;
  /** The events of the queue as they come. If the type is not enabled, it is for as long as the stream runs. */
  events(
    type: EventType,
    options?: With<M, object>,
  ): M extends "effect" ? Stream.Stream<VisaEvent, IoError> : AsyncIterable<VisaEvent>;
  /** Waits until the instrument has finished its work: by service request where there is one, or else by polling. */
  waitForCompletion(options?: With<M, CompletionOptions>): Io<M, Completion>;

  /** What benchwire does unasked from now on, until the session closes. The option `onNotice` hears the same. */
  notices(options?: With<M, object>): M extends "effect" ? Stream.Stream<Notice> : AsyncIterable<Notice>;
  /**
   * Waits until the instrument has taken every command written so far, by asking its marker question on the same
   * connection. Gives false, and sends nothing, if it has none: see the attribute `sync`.
   */
  confirm(options?: With<M, CallOptions>): Io<M, boolean>;

  /** Keeps other sessions and processes off the resource. */
  lock(options?: With<M, LockOptions>): Io<M, LockResult>;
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
