import { Context, Effect, Exit, Layer, Scope } from "../platform/deps/effect.ts";
import * as Lan from "../api/discovery/mod.ts";
import { diagnose } from "../api/doctor/mod.ts";
import * as Ieee4882 from "../api/gpib/ieee4882/mod.ts";
import * as Gpib from "../api/gpib/traditional/mod.ts";
import * as Instruments from "../instruments/mod.ts";
import * as Modbus from "../api/modbus/mod.ts";
import * as Serial from "../api/serial/mod.ts";
import * as Server from "../server/mod.ts";
import * as Visa from "../api/visa/mod.ts";
import type { Closable, LacksRegisters, MessageSession, Session } from "../api/visa/session_types.ts";
import { promised, type Services, settle, withClose } from "./adapter.ts";
import type { Promised } from "./promised.ts";

/** An open instrument in the promise API. */
export type PromiseSession<Name extends string = string> =
  & Promised<LacksRegisters<Name> extends true ? MessageSession : Session>
  & Closable;

type Open = <Name extends string>(
  resource: Name,
  options?: Visa.OpenOptions & { readonly signal?: AbortSignal },
) => Promise<PromiseSession<Name>>;

type Serve = <Given extends keyof Server.Options | "signal" = Server.Protocol>(
  resource: Server.Resources,
  options: Server.OptionsWith<Given> & { readonly signal?: AbortSignal },
) => Promise<Server.Running<Extract<Given, Server.Protocol>> & Closable>;

/** All of benchwire as promises. Every call takes an AbortSignal as the option `signal`. */
export interface Promises {
  /** Opens an instrument. Close it with `close()` or `await using`. */
  readonly open: Open;
  /** Sessions by resource name, and finding them. */
  readonly Visa: Omit<Promised<typeof Visa>, "open"> & Pick<Promises, "open">;
  /** The traditional GPIB functions. */
  readonly Gpib: Promised<typeof Gpib>;
  /** The IEEE 488.2 controller routines. */
  readonly Ieee4882: Promised<typeof Ieee4882>;
  /** Serial ports by number or name. */
  readonly Serial: Promised<typeof Serial>;
  /** A Modbus client. */
  readonly Modbus: Promised<typeof Modbus>;
  /** Ready-made drivers. */
  readonly Instruments: Promised<typeof Instruments>;
  /** Shares an instrument over the network. */
  readonly Server: Omit<Promised<typeof Server>, "start"> & {
    /** Starts serving. Stop it with `close()` or `await using`. */
    readonly start: Serve;
  };
  /** Finds LAN instruments. */
  readonly Lan: Promised<typeof Lan>;
  /** The checks of `benchwire doctor`. */
  readonly diagnose: Promised<typeof diagnose>;
  /** Converts Effect functions of your own, or a driver of your own. */
  from<T>(api: T): Promised<T>;
  /** The same API with a layer, such as `Sim.layer` or `spanLayer`. Closing it releases the layer. */
  withLayer(layer: Layer.Layer<never, unknown>): Promises & Closable;
}

function make(services: Services): Promises {
  const from = <T>(api: T): Promised<T> => promised(api, services);
  const visa = from(Visa) as unknown as Promises["Visa"];
  return {
    open: visa.open,
    Visa: visa,
    Gpib: promised(Gpib, services, { source: "Gpib" }),
    Ieee4882: promised(Ieee4882, services, { source: "Ieee4882" }),
    Serial: promised(Serial, services, { source: "Serial" }),
    Modbus: promised(Modbus, services, { source: "Modbus" }),
    Instruments: from(Instruments),
    Server: from(Server) as Promises["Server"],
    Lan: from(Lan),
    diagnose: from(diagnose),
    from,
    withLayer(layer) {
      const scope = Scope.makeUnsafe();
      const build = async (): Promise<Context.Context<never>> => {
        const outer = await services();
        return built = Context.merge(outer, await settle(Effect.provide(Layer.buildWithScope(layer, scope), outer)));
      };
      let built: ReturnType<Services> | undefined;
      return withClose(make(() => built ??= build()), async () => {
        // Even a layer that no call used has its say on closing: a transcript reports what is left over.
        await Promise.resolve(built ??= build()).catch(() => {});
        await settle(Scope.close(scope, Exit.void));
      });
    },
  };
}

/**
 * benchwire for programs that use promises and not Effect. A call that fails rejects with an `IoError`.
 *
 * @example
 * ```ts
 * import { promises } from "benchwire";
 *
 * await using meter = await promises.open("GPIB0::22::INSTR");
 * console.log(await meter.query("*IDN?"));
 * ```
 */
export const promises: Promises = make(Context.empty);
