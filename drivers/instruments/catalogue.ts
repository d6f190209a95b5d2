import { traitsOf } from "../transports/names.ts";
import { Effect } from "../platform/deps/effect.ts";
import { IoError, isIoError } from "../platform/errors/io_error.ts";
import { quoted } from "../platform/errors/quoted.ts";
import * as Visa from "../api/visa/mod.ts";
import { isIdentity } from "../api/visa/step/stray_lines.ts";
import * as all from "./all.ts";
import { sessionOptions } from "./kit/lifecycle.ts";
import type { Opening } from "./kit/types.ts";
import type * as Driver from "./kit/mod.ts";
import { moduleIdentity } from "./kit/registers.ts";
import type { Meter } from "./classes/meter.ts";

/** The prefix of one of benchwire's own drivers. */
export type DriverName = keyof typeof all;

/** Every driver, by its prefix. */
export const drivers: Readonly<Record<DriverName, Driver.Driver>> = { ...all };

const METERS: readonly Driver.Driver<Meter>[] = [all.hp34401a, all.fluke45];
const IDENTIFY = "*IDN?";
const MESSAGE_BASED_CLASS = 2;
const SERIAL_SILENCE_MS = 250;
const MOST_LINES_BEFORE_IDENTITY = 4;

/** The name of the driver for an instrument with this identity, if there is one. */
export function driverFor(identity: string): DriverName | undefined {
  return (Object.keys(drivers) as DriverName[]).find((name) => drivers[name].accepts(identity));
}

/** For an instrument that echoes or prompts, before a driver that knows this has been chosen. */
function identityAmongLines(session: Visa.Session, reading: { readonly silence?: number }): Driver.IoEffect<string> {
  return Effect.gen(function* () {
    yield* session.write(IDENTIFY);
    for (let count = 0; count < MOST_LINES_BEFORE_IDENTITY; count++) {
      const line = (yield* session.read(reading)).trim();
      if (isIdentity(line)) return line;
    }
    return yield* new IoError("INSTR_ERROR_ID_QUERY", "no line of the answer is an identity");
  });
}

/**
 * An instrument's reply to `*IDN?`, or a register-based module's maker and model codes. It changes nothing.
 *
 * @throws What `Visa.open` does; VI_ERROR_TMO if the instrument does not answer.
 * @example
 * ```ts
 * import { Instruments, promises } from "benchwire";
 *
 * const identity = await promises.Instruments.identify("GPIB0::22::INSTR");
 * console.log(identity, Instruments.driverFor(identity)); // ends with hp34401a
 * ```
 */
export function identify(resource: string, options: Visa.OpenOptions = {}): Driver.IoEffect<string> {
  return Effect.scoped(Effect.gen(function* () {
    const session = yield* Visa.open(resource, options);
    if (traitsOf(session.name).hasBackplane) {
      const id = yield* session.in16("A16", 0);
      if (id >> 14 !== MESSAGE_BASED_CLASS) return moduleIdentity(id, yield* session.in16("A16", 2));
    }
    // Some instruments end a serial reply with CR alone.
    const reading = traitsOf(session.name).isSerialLine ? { silence: SERIAL_SILENCE_MS } : {};
    const reply = (yield* Effect.catch(
      session.query(IDENTIFY, reading),
      (error) =>
        isIoError(error, "INSTR_ERROR_BAD_RESPONSE") || isIoError(error, "VI_ERROR_IO")
          ? Effect.mapError(identityAmongLines(session, reading), () => error)
          : Effect.fail(error),
    )).trim();
    return reply === IDENTIFY ? (yield* session.read(reading)).trim() : reply;
  }));
}

/** For the functions that choose a driver by the identity. */
export interface ChoosingOptions {
  /** Drivers of your own, which are tried first. */
  readonly drivers?: readonly Driver.Driver[];
}

function choose<Open>(
  resource: string,
  options: Driver.InitializeOptions,
  among: readonly Driver.Driver<Open>[],
): Driver.IoEffect<Driver.Driver<Open>> {
  return Effect.flatMap(identify(resource, sessionOptions(options)), (identity) => {
    const driver = among.find((each) => each.accepts(identity));
    if (driver !== undefined) return Effect.succeed(driver);
    const detail = `the identity is ${quoted(identity, 120)}, which is none of these: ` +
      among.map(({ title }) => title).join(", ");
    return Effect.fail(new IoError("INSTR_ERROR_ID_QUERY", detail, { resource, source: "open" }));
  });
}

/**
 * Opens an instrument with the driver that its identity calls for.
 *
 * @throws INSTR_ERROR_ID_QUERY if no driver accepts the identity; otherwise as a driver's own `open`.
 * @example
 * ```ts
 * import { promises } from "benchwire";
 *
 * await using instrument = await promises.Instruments.open("GPIB0::10::INSTR");
 * console.log(instrument.describe().title, await instrument.get("frequency"));
 * ```
 */
export function open(
  resource: string,
  { drivers: own = [], ...options }: Driver.InitializeOptions & ChoosingOptions = {},
): Opening<Driver.Instrument> {
  const driver = choose(resource, options, [...own, ...Object.values(drivers)]);
  return Effect.flatMap(driver, ({ open }) => open(resource, options));
}

/**
 * As {@link open}, but it changes nothing on the instrument, now or on closing.
 *
 * @throws INSTR_ERROR_ID_QUERY if no driver accepts the identity; otherwise as a driver's own `attach`.
 */
export function attach(
  resource: string,
  { drivers: own = [], ...options }: Driver.AttachOptions & ChoosingOptions = {},
): Opening<Driver.Instrument> {
  const driver = choose(resource, options, [...own, ...Object.values(drivers)]);
  return Effect.flatMap(driver, ({ attach }) => attach(resource, options));
}

/**
 * Opens a 34401A or a Fluke 45, whichever is there.
 *
 * @throws INSTR_ERROR_ID_QUERY if it is neither; otherwise as a driver's own `open`.
 * @example
 * ```ts
 * import { promises } from "benchwire";
 *
 * await using meter = await promises.Instruments.openMeter("GPIB0::22::INSTR");
 * console.log(await meter.measure({ function: "dcVoltage", range: 10 }));
 * ```
 */
export function openMeter(resource: string, options: Driver.InitializeOptions = {}): Opening<Meter> {
  return Effect.flatMap(choose(resource, options, METERS), ({ open }) => open(resource, options));
}
