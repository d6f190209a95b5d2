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
  readonly channel: number;
}

/** A setting of an open instrument. */
export interface Setting<T> {
  /** Asks the instrument. */
  get(options?: CallOptions): IoEffect<T>;
  /** Checks the value, sends it, and checks for the instrument's errors. Gives the value that was sent. */
  set(value: T, options?: SetOptions): IoEffect<T>;
}

/** A setting that each channel has for itself. */
export interface ChannelSetting<T> {
  get(options: OnChannel & CallOptions): IoEffect<T>;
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
  describe(): Description;
  /** Reads the setting of that name. */
  get(name: string, options?: Partial<OnChannel> & CallOptions): IoEffect<unknown>;
  /** Changes the setting of that name. */
  set(name: string, value: unknown, options?: Partial<OnChannel> & SetOptions): IoEffect<unknown>;
  /** The range that the setting of that name has now. It changes nothing. */
  limits(name: string, options?: Partial<OnChannel> & CallOptions): IoEffect<Limits>;
  /** Calls the function of that name. */
  call(name: string, args?: Readonly<Record<string, unknown>>): IoEffect<unknown>;
  /** Ends the calls under way, sends the safe state and releases the resource. Closing the scope does the same. */
  close(): IoEffect<void>;
}
