import { traitsOf, transportOf } from "../../transports/names.ts";
import { openDriverSession } from "../../api/modbus/driver_session.ts";
import type { LineOptions } from "../../api/modbus/options.ts";
import { CurrentBackend } from "../../api/backend/current.ts";
import { Effect } from "../../platform/deps/effect.ts";
import { open, type OpenOptions, resolveName } from "../../api/visa/open.ts";
import type { Session } from "../../api/visa/session_types.ts";
import type { Model } from "./declaration.ts";
import type { Opening } from "./types.ts";

/** These act while the session opens, so the baud rate and the terminations must be right by then. */
const OPENING_OPTIONS = ["greeting", "prompt", "acknowledge", "openDelay", "onConnect", "onNotice"];

function openModbus(model: Model, resource: string, given: OpenOptions & { modbus?: LineOptions }): Opening<Session> {
  const { modbus, ...own } = given;
  return Effect.gen(function* () {
    const backend = yield* CurrentBackend;
    const name = yield* Effect.promise(() => resolveName(backend, resource).catch(() => undefined));
    const serial = name && transportOf(name).isSerialLine ? model.serial : {};
    return yield* openDriverSession(resource, { ...model.session, ...serial, ...model.modbus, ...own, ...modbus });
  });
}

/** Opens a session with the driver's options under the caller's own. */
export function openSession(model: Model, resource: string, own: OpenOptions): Opening<Session> {
  if (model.modbus) return openModbus(model, resource, own);
  const { session: usual, serial } = model;
  const all = { ...usual, ...serial, ...own };
  if (serial !== undefined && OPENING_OPTIONS.some((name) => name in all)) {
    return Effect.gen(function* () {
      const backend = yield* CurrentBackend;
      // A bad name is left for `open` to report.
      const name = yield* Effect.promise(() => resolveName(backend, resource).catch(() => undefined));
      return yield* open(resource, name && transportOf(name).isSerialLine ? all : { ...usual, ...own });
    });
  }
  return Effect.tap(open(resource, { ...usual, ...own }), (session) => {
    const more = Object.entries(traitsOf(session.name).isSerialLine ? serial ?? {} : {});
    return session.setAttributes(Object.fromEntries(more.filter(([name]) => !(name in own))));
  });
}
