import { Effect, type Scope } from "../../platform/deps/effect.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import { Mutex } from "../../platform/seams/mutex.ts";
import { messageMethods } from "../visa/messages/methods.ts";
import { makeSession } from "../visa/session.ts";
import { CallQueue } from "../visa/session_state.ts";
import type { Session } from "../visa/session_types.ts";
import { type Client, makeClient } from "./client.ts";
import { openLine } from "./open.ts";
import type { Options } from "./options.ts";

const clients: WeakMap<Session, Client> = new WeakMap();

const refuse = (): Effect.Effect<never, IoError> =>
  Effect.fail(new IoError("VI_ERROR_NSUP_OPER", "a Modbus line takes no text; nothing was sent"));

/** A session for the driver kit, which refuses text. It and its reservations each have a Modbus client. */
export function openDriverSession(resource: string, options: Options): Effect.Effect<Session, IoError, Scope.Scope> {
  return Effect.map(openLine(resource, options), ({ queue, line, client }) => {
    const { state } = queue;
    const textCalls = [
      ...Object.keys(messageMethods(queue)),
      "clear",
      "flush",
      "readStb",
      "assertTrigger",
      "waitForCompletion",
    ];
    const withoutText = (plain: Session, own: Client): Session => {
      const session: Session = Object.freeze(
        {
          ...plain,
          ...Object.fromEntries(textCalls.map((name) => [name, refuse])),
          // A write that succeeded has had its reply.
          confirm: () => Effect.succeed(true),
          reserve: (given) =>
            Effect.map(
              plain.reserve(given),
              (reserved) => withoutText(reserved, makeClient(new CallQueue(state, turnOfReserved), line, options)),
            ),
        } satisfies Session,
      );
      clients.set(session, own);
      return session;
    };
    const turnOfReserved = new Mutex();
    return withoutText(makeSession(queue, () => state.close()), client);
  });
}

export function clientOf(session: Session): Client {
  const client = clients.get(session);
  if (client === undefined) {
    throw new IoError("VI_ERROR_NSUP_OPER", "the driver must declare modbus, such as { unit: 1 }");
  }
  return client;
}
