import { Effect } from "../../platform/deps/effect.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import { statusDescription } from "../../api/visa/status_description.ts";
import { perform, performSteps } from "./code.ts";
import type { InstrumentError, SelfTest, Templates } from "./declaration.ts";
import { takeErrors } from "./error_queue.ts";
import { MODBUS_TEMPLATES } from "./modbus.ts";
import { REGISTER_TEMPLATES } from "./registers.ts";
import { procedure } from "./functions.ts";
import type { Code, Io, IoEffect, NoArguments, Procedure, Value } from "./types.ts";
import { number, text } from "./values.ts";

/** What `revisionQuery` gives. */
export interface Revisions {
  readonly driver: string;
  readonly firmware: string;
}

/** The functions that every driver has. */
export type TemplateFunctions = {
  /** The instrument's identity, as it gives it. */
  readonly identify: Procedure<NoArguments, string>;
  /** Puts the instrument in its default state. */
  readonly reset: Procedure<NoArguments, void>;
  /** Runs the instrument's self-test, and gives its result. */
  readonly selfTest: Procedure<NoArguments, SelfTest>;
  /** Empties the instrument's error queue, and gives what it held. */
  readonly errorQuery: Procedure<NoArguments, InstrumentError[]>;
  /** The text for an error code. */
  readonly errorMessage: Procedure<{ readonly code: Value<number, never> }, string>;
  /** The revisions of the driver and of the firmware. */
  readonly revisionQuery: Procedure<NoArguments, Revisions>;
};

/** The functions that every message-based driver has, for commands that it does not declare. */
export type MessageFunctions = {
  /** Sends a command as it is written. */
  readonly sendMessage: Procedure<{ readonly message: Value<string, never> }, void>;
  /** Reads one reply. */
  readonly receiveMessage: Procedure<NoArguments, string>;
  /** Sends a question as it is written, and reads its reply. */
  readonly queryMessage: Procedure<{ readonly message: Value<string, never> }, string>;
};

const NOT_AVAILABLE = "Not Available";
const RESET_MS = 15_000;
const SELF_TEST_MS = 60_000;
const VALUE = { kind: "value" } as const;

const unsupported = (what: string): IoEffect<never> =>
  Effect.fail(new IoError("INSTR_ERROR_UNSUPPORTED", `this instrument has no ${what}`));
const asked = (io: Io, how: string | ((io: Io) => Code<string>)): IoEffect<string> =>
  typeof how === "string" ? Effect.map(io.query(how), (reply) => reply.trim()) : perform(() => how(io));

/** The templates that a declaration leaves out, for its kind of instrument. */
export function withDefaults<T extends Templates>(declaration: T): T {
  const given = Object.entries(declaration).filter(([, value]) => value !== undefined);
  return {
    ...declaration.registerBased && REGISTER_TEMPLATES,
    ...declaration.modbus && MODBUS_TEMPLATES,
    ...Object.fromEntries(given),
  } as T;
}

export function accepts({ identities }: Templates, identity: string): boolean {
  return identities.some((wanted) =>
    typeof wanted === "string" ? identity.toUpperCase().includes(wanted.toUpperCase()) : identity.search(wanted) >= 0
  );
}

export function errorMessage({ errors = {} }: Templates, code: number): string {
  return code === 0 ? "No error" : errors[code] ?? statusDescription(code);
}

export function templateFunctions(templates: Templates): TemplateFunctions {
  const { identify = "*IDN?", reset = "*RST", selfTest = "*TST?", setup, firmware, revision = "1.0" } = templates;
  return {
    identify: procedure({
      help: "The instrument's identity.",
      effects: "none",
      returns: VALUE,
      run: (io) => asked(io, identify),
    }),
    reset: procedure({
      help: `Puts the instrument in its default state${templates.resetState ? `: ${templates.resetState}` : ""}.`,
      timeout: RESET_MS,
      run: (io) => Effect.andThen(performSteps(io, reset), performSteps(io, setup)),
    }),
    selfTest: procedure({
      help: selfTest === null ? "This instrument has no self-test: error -1260." : "Runs the self-test.",
      returns: VALUE,
      timeout: SELF_TEST_MS,
      *run(io) {
        if (selfTest === null) return yield* unsupported("self-test");
        if (typeof selfTest === "function") return yield* perform(() => selfTest(io));
        const code = yield* io.queryNumber(selfTest);
        return { passed: code === 0, code, message: code === 0 ? "Passed" : `Failed with code ${code}` };
      },
    }),
    errorQuery: procedure({
      help: templates.errorQuery === null
        ? "This instrument has no error query: error -1260."
        : "Takes the instrument's errors that no call has reported, oldest first.",
      returns: VALUE,
      run: (io) => templates.errorQuery === null ? unsupported("error query") : takeErrors(io, templates),
    }),
    errorMessage: procedure({
      help: "The meaning of an error's code, the driver's own included.",
      args: { code: number({ integer: true, help: "The code of an IoError." }) },
      effects: "none",
      returns: VALUE,
      run: (_, { code }) => Effect.succeed(errorMessage(templates, code)),
    }),
    revisionQuery: procedure({
      help: "The revisions of the driver and of the firmware.",
      effects: "none",
      returns: VALUE,
      *run(io) {
        const reply = firmware === null ? "" : yield* asked(io, firmware ?? identify);
        const found = firmware === undefined ? reply.split(",").slice(3).join(",").trim() : reply;
        // IEEE 488.2 has an instrument give 0 for a field that it does not know.
        return { driver: revision, firmware: found === "" || found === "0" ? NOT_AVAILABLE : found };
      },
    }),
  };
}

const message = text({ help: "The message, sent as it is." });

export const MESSAGE_FUNCTIONS: MessageFunctions = {
  sendMessage: procedure({
    help: "Sends any message, with no error check.",
    args: { message },
    run: (io, { message }) => io.send(message),
  }),
  receiveMessage: procedure({
    help: "Reads the next reply.",
    returns: VALUE,
    run: (io) => io.session.read({ timeout: io.timeout }),
  }),
  queryMessage: procedure({
    help: "Sends any message and reads its reply.",
    args: { message },
    returns: VALUE,
    run: (io, { message }) => io.query(message),
  }),
};
