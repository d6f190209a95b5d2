import { HANDLE, type Handle } from "../../platform/seams/handle.ts";
import type { Members, Templates } from "./declaration.ts";
import { describe, type Description } from "./describe.ts";
import type { Bound, Instrument } from "./instrument_types.ts";
import { type AttachOptions, initialize, type InitializeOptions } from "./lifecycle.ts";
import type { NoArguments, Opening } from "./types.ts";
import { makeModel } from "./model.ts";
import {
  accepts,
  errorMessage,
  MESSAGE_FUNCTIONS,
  type MessageFunctions,
  templateFunctions,
  withDefaults,
} from "./templates.ts";

/** A driver. It keeps no state, so it can open any number of instruments. */
export interface Driver<Open = Instrument> extends Handle {
  /** A short name, such as "hp34401a". */
  readonly prefix: string;
  /** The maker and the model. */
  readonly title: string;
  /**
   * Initialize: opens the resource, checks the identity, resets if asked, and sends the set-up.
   *
   * @throws What `Visa.open` does; INSTR_ERROR_ID_QUERY for another instrument; INSTR_ERROR_DEVICE if it refuses the
   * reset or the set-up; VI_ERROR_INV_PARAMETER for a bad option.
   * @example
   * ```ts
   * import { promises } from "benchwire";
   *
   * await using supply = await promises.Instruments.rigolDp832.open("GPIB0::5::INSTR", { reset: true });
   * await supply.outputVoltage({ channel: 1, voltage: 3.3, currentLimit: 0.5 });
   * console.log(await supply.read({ channel: 1 })); // closing turns the output off
   * ```
   */
  open(resource: string, options?: InitializeOptions): Opening<Open>;
  /**
   * Opens the resource and changes nothing on the instrument, now or on closing.
   *
   * @throws What `Visa.open` does; INSTR_ERROR_ID_QUERY for another instrument; VI_ERROR_INV_PARAMETER for `reset`
   * or `safeState`.
   */
  attach(resource: string, options?: AttachOptions): Opening<Open>;
  /** Whether this identity is that of an instrument which it drives. */
  accepts(identity: string): boolean;
  /** Its settings and functions as plain data, with no instrument needed. */
  describe(): Description;
  /** The meaning of an error's code, the driver's own included. */
  errorMessage(code: number): string;
}

/** The type of the instrument that a driver opens. */
export type InstrumentOf<D> = D extends Driver<infer Open> ? Open : never;

export interface Groups<Configure, Action, Data, Utility, Application> {
  /** Settings, and functions that set several. */
  readonly configure?: Configure;
  /** What starts and stops the instrument's work, and tells how it stands. */
  readonly action?: Action;
  /** What moves readings and waveforms. */
  readonly data?: Data;
  readonly utility?: Utility;
  /** Whole tasks, built from the other groups. */
  readonly application?: Application;
}

/**
 * Makes a driver from its declaration.
 *
 * @throws VI_ERROR_INV_PARAMETER at once, naming the mistake in the declaration.
 * @example
 * ```ts
 * import { Driver, promises } from "benchwire";
 *
 * const driver = Driver.make({
 *   prefix: "smallMeter",
 *   title: "Small meter",
 *   help: "Two things that a 34401A can do.",
 *   identities: [",34401A,"],
 *   configure: { display: Driver.boolean({ command: "DISP", help: "Whether the display is on." }) },
 *   data: { volts: Driver.reading({ query: "MEAS:VOLT:DC?", unit: "V", help: "One reading." }) },
 * });
 * await using meter = await promises.from(driver).open("GPIB0::22::INSTR");
 * await meter.display.set(false);
 * console.log(await meter.volts());
 * ```
 */
export function make<
  Configure extends Members = NoArguments,
  Action extends Members = NoArguments,
  Data extends Members = NoArguments,
  Utility extends Members = NoArguments,
  Application extends Members = NoArguments,
  RegisterBased extends boolean = false,
>(
  declaration: Templates & Groups<Configure, Action, Data, Utility, Application> & {
    readonly registerBased?: RegisterBased;
  },
): Driver<
  & Instrument
  & Bound<NoInfer<Configure & Action & Data & Utility & Application>>
  & (RegisterBased extends true ? unknown : Bound<MessageFunctions>)
> {
  const complete = withDefaults(declaration);
  const templates = templateFunctions(complete);
  const model = makeModel(complete, { ...templates, ...!complete.registerBased && MESSAGE_FUNCTIONS });
  const driver: Driver = {
    [HANDLE]: true,
    prefix: model.prefix,
    title: model.title,
    open: (resource, options = {}) => initialize(model, templates, resource, options, false),
    attach: (resource, options = {}) => initialize(model, templates, resource, options, true),
    accepts: (identity) => accepts(model, identity),
    describe: () => describe(model),
    errorMessage: (code) => errorMessage(model, code),
  };
  return driver as Driver<never>;
}
