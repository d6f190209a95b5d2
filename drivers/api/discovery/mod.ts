import { CurrentBackend } from "../backend/current.ts";
import { Effect } from "../../platform/deps/effect.ts";
import { badArgument, checkedTime } from "../../platform/errors/arguments.ts";
import type { IoError } from "../../platform/errors/io_error.ts";
import { operation } from "../../platform/seams/operation.ts";
import { open } from "../visa/open.ts";
import { printable, type Protocol } from "./response.ts";
import type { Located } from "./search.ts";

export type { Protocol };

/** Where and how long to search. */
export interface DiscoverOptions {
  /** The network interfaces to search, each by its name or its IPv4 address. All of them if left out. */
  readonly interfaces?: readonly string[];
  /** Milliseconds to wait for answers: 1000 unless given. Asking for identities takes up to 4 s more. */
  readonly timeout?: number;
  /** Whether to send `*IDN?` to the instruments that do not announce their identity. True unless given. */
  readonly identify?: boolean;
}

/** One way to reach an instrument. An instrument with three protocols is found three times. */
export interface Found {
  /** The resource name to open. */
  readonly name: string;
  /** Maker, model, serial number and version; undefined if the instrument did not say. */
  readonly identity: string | undefined;
  /** The protocol that `name` opens it by. */
  readonly protocol: Protocol;
  /** Its IP address. */
  readonly address: string;
  /** Its mDNS name, if it has one. */
  readonly hostName: string | undefined;
  /** The name of the network interface that it was found on. */
  readonly interface: string;
  /** Why asking for its identity failed, if it did. */
  readonly problem: string | undefined;
}

const SEARCH_MS = 1000;
const LONGEST_SEARCH_MS = 3_600_000;
const IDENTIFYING_MS = 4000;
/** For opening one instrument, and again for its reply. */
const STEP_MS = 1500;
const HOSTS_AT_ONCE = 64;
const LONGEST_IDENTITY = 4096;

/**
 * Finds LAN instruments by VXI-11 broadcast and mDNS. Under the simulator it sends nothing, and finds nothing.
 *
 * @throws VI_ERROR_INV_PARAMETER for an unknown interface, or a time-out above an hour.
 * @example
 * ```ts
 * import { promises } from "benchwire";
 *
 * for (const { name, identity } of await promises.Lan.discover({ timeout: 500 })) console.log(name, identity);
 * ```
 */
export function discover(options: DiscoverOptions = {}): Effect.Effect<Found[], IoError> {
  return Effect.gen(function* () {
    const { shared } = yield* CurrentBackend;
    const located = yield* operation("discover", undefined, () => Infinity, async (call) => {
      const duration = checkedTime("timeout", options.timeout ?? SEARCH_MS);
      if (duration > LONGEST_SEARCH_MS) throw badArgument("timeout", "an hour at most", options.timeout);
      return shared ? await (await import("./search.ts")).search(options.interfaces, duration, call) : [];
    });
    const deadline = performance.now() + IDENTIFYING_MS;
    // Many instruments take one client at a time, so the names of one host are asked in turn.
    const hosts = [...new Set(located.map(({ address }) => address))];
    const found = yield* Effect.forEach(
      hosts,
      (host) =>
        Effect.forEach(
          located.filter(({ address }) => address === host),
          (each) => options.identify === false ? Effect.succeed(asFound(each)) : identified(each, deadline),
        ),
      { concurrency: HOSTS_AT_ONCE },
    );
    return found.flat();
  });
}

function asFound(located: Located, problem?: string): Found {
  const { name, identity, protocol, address, hostName } = located;
  return { name, identity, protocol, address, hostName, interface: located.interface, problem };
}

function identified(located: Located, deadline: number): Effect.Effect<Found> {
  return Effect.suspend(() => {
    if (located.identity !== undefined) return Effect.succeed(asFound(located));
    if (located.isProxied) {
      return Effect.succeed(asFound(located, "another computer announced it, so it was not asked"));
    }
    const timeout = Math.floor(Math.min(STEP_MS, (deadline - performance.now()) / 2));
    if (timeout <= 0) return Effect.succeed(asFound(located, "there was no time left to ask it"));
    return open(located.name, { timeout, openTimeout: timeout, maxMessageSize: LONGEST_IDENTITY }).pipe(
      Effect.flatMap((session) => session.query("*IDN?")),
      Effect.scoped,
      Effect.match({
        onSuccess: (reply) => {
          const identity = printable(reply);
          return identity === "" ? asFound(located, "its reply was empty") : asFound({ ...located, identity });
        },
        onFailure: (error) => asFound(located, `${error.symbol}: ${error.detail}`),
      }),
    );
  });
}
