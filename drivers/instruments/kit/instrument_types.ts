import type { Handle } from "../../platform/seams/handle.ts";
import type { CallOptions } from "../../platform/seams/operation.ts";
import type { Session } from "../../api/visa/session_types.ts";
import type { Description } from "./describe.ts";
import type { TemplateFunctions } from "./templates.ts";
import type { ArgumentsOf, Has, IoEffect, Limits, NoArguments, Procedure, TypeOf, Value } from "./types.ts";

/** The options of a setting's `set`. */
export interface SetOptions extends CallOptions {
  /** Take the nearest allowed number in place of error -1210. */
  readonly clamp?: boolean;
}

export interface OnChannel {
  /** The channel, as the instrument numbers it. */
  readonly channel: number;
}

/** A setting of an open instrument. */
export interface Setting<T> {
  /**
   * Asks the instrument.
   *
   * @throws INSTR_ERROR_BAD_RESPONSE for a reply that is no such value; INSTR_ERROR_UNSUPPORTED if it cannot be read;
   * VI_ERROR_TMO; INSTR_ERROR_HANDLE after closing.
   */
  get(options?: CallOptions): IoEffect<T>;
  /**
   * Checks the value, sends it, and checks for the instrument's errors. Gives the value that was sent.
   *
   * @throws INSTR_ERROR_OUT_OF_RANGE, and then nothing was set; INSTR_ERROR_DEVICE if the instrument reports an error;
   * VI_ERROR_TMO; INSTR_ERROR_HANDLE after closing.
   */
  set(value: T, options?: SetOptions): IoEffect<T>;
}

/** A setting that each channel has for itself. */
export interface ChannelSetting<T> {
  /** As {@link Setting.get}. A channel that it lacks is INSTR_ERROR_OUT_OF_RANGE. */
  get(options: OnChannel & CallOptions): IoEffect<T>;
  /** As {@link Setting.set}. A channel that it lacks is INSTR_ERROR_OUT_OF_RANGE. */
  set(value: T, options: OnChannel & SetOptions): IoEffect<T>;
}

/** Declared settings and functions, as an open instrument has them. */
export type Bound<Members> = {
  readonly [Name in keyof Members]: Members[Name] extends Value
    ? (Has<Members[Name], "channel"> extends true ? ChannelSetting<TypeOf<Members[Name]>>
      : Setting<TypeOf<Members[Name]>>)
    : Members[Name] extends Procedure<infer Args, infer A>
      ? (NoArguments extends ArgumentsOf<Args> ? (args?: Flat<ArgumentsOf<Args> & CallOptions>) => IoEffect<A>
        : (args: Flat<ArgumentsOf<Args> & CallOptions>) => IoEffect<A>)
    : never;
};

/** Makes an editor show the fields, and not how they were derived. */
export type Flat<T> = { [Key in keyof T]: T[Key] } & unknown;

/** What every open instrument has, whatever its driver. */
export interface Instrument extends Handle, Bound<TemplateFunctions> {
  /** The session underneath. */
  readonly session: Session;
  /** The driver's settings and functions as plain data. */
  describe(): Description;
  /**
   * Reads the setting of that name.
   *
   * @throws INSTR_ERROR_UNSUPPORTED for an unknown name; otherwise as {@link Setting.get}.
   */
  get(name: string, options?: Partial<OnChannel> & CallOptions): IoEffect<unknown>;
  /**
   * Changes the setting of that name.
   *
   * @throws INSTR_ERROR_UNSUPPORTED for an unknown name; otherwise as {@link Setting.set}.
   */
  set(name: string, value: unknown, options?: Partial<OnChannel> & SetOptions): IoEffect<unknown>;
  /**
   * The range that the setting of that name has now. It changes nothing.
   *
   * @throws INSTR_ERROR_UNSUPPORTED for an unknown name; otherwise as {@link Setting.get}.
   */
  limits(name: string, options?: Partial<OnChannel> & CallOptions): IoEffect<Limits>;
  /**
   * Calls the function of that name.
   *
   * @throws INSTR_ERROR_UNSUPPORTED for an unknown name; INSTR_ERROR_OUT_OF_RANGE for a bad or misspelt argument;
   * INSTR_ERROR_DEVICE; INSTR_ERROR_DRIVER_DEFINED; VI_ERROR_TMO; VI_ERROR_ABORT if a stop ends it.
   */
  call(name: string, args?: Readonly<Record<string, unknown>>): IoEffect<unknown>;
  /**
   * Ends the calls under way, sends the safe state and releases the resource. Closing the scope does the same.
   *
   * @throws INSTR_ERROR_CLOSE if the safe state is not confirmed, so that an output may still be on.
   */
  close(): IoEffect<void>;
}
