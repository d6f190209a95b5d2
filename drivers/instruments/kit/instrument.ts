import { Effect } from "../../platform/deps/effect.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import { shown } from "../../platform/errors/quoted.ts";
import { HANDLE } from "../../platform/seams/handle.ts";
import type { Caller } from "./caller.ts";
import { checkedChannel, checkKeys, narrowed } from "./checks.ts";
import { isSetting, type Member } from "./declaration.ts";
import { describe } from "./describe.ts";
import type { Instrument } from "./instrument_types.ts";
import { presentLimits, readSetting, writeSetting } from "./settings.ts";
import type { IoEffect, Limits, ValueSpec } from "./types.ts";

type ByName = Pick<Instrument, "get" | "set" | "limits" | "call">;

function rangeOf(spec: ValueSpec, limits: Limits | undefined): Limits {
  if (spec.kind !== "number") return {};
  const { min, max, values } = narrowed(spec, limits);
  return { ...min > -Infinity && { min }, ...max < Infinity && { max }, ...values && { values } };
}

function byName(caller: Caller): ByName {
  const { members, prefix } = caller.connection.model;
  const find = <Found extends Member>(name: string, kind: string, is: (member: Member) => member is Found): Found => {
    const member = members.get(name);
    if (member !== undefined && is(member)) return member;
    const known = [...members].filter(([, each]) => is(each)).map(([key]) => key).join(", ");
    throw new IoError("INSTR_ERROR_UNSUPPORTED", `${prefix} has no ${kind} named ${shown(name)}; it has ${known}`);
  };
  const specOf = (name: string, options: unknown, ...more: string[]): ValueSpec => {
    const { spec } = find(name, "setting", isSetting);
    checkKeys(name, options, ["channel", "timeout", ...more]);
    return spec;
  };

  return {
    get: (name, options = {}) =>
      caller.run(
        { name, timeout: options?.timeout },
        (io) => readSetting(io, name, specOf(name, options), options.channel),
      ),
    set: (name, value, options = {}) =>
      caller.run(
        { name, timeout: options?.timeout },
        (io) => writeSetting(io, name, specOf(name, options, "clamp"), value, options),
      ),
    limits: (name, options = {}) =>
      caller.run({ name, timeout: options?.timeout }, (io) => {
        const spec = specOf(name, options);
        const present = presentLimits(io, spec, checkedChannel(name, spec, options.channel));
        return Effect.map(present, ({ limits }) => rangeOf(spec, limits));
      }),
    call(name, args = {}) {
      const member = members.get(name);
      const explainsSilence = member !== undefined && !isSetting(member) && member.procedure.effects !== "none";
      const stops = member !== undefined && !isSetting(member) && member.procedure.stops;
      return caller.run({ name, timeout: args?.timeout, explainsSilence, stops }, (io) => {
        const found = find(name, "function", (each) => "procedure" in each);
        checkKeys(name, args, [...Object.keys(found.procedure.args ?? {}), "timeout"]);
        return io.call(found, args);
      });
    },
  };
}

/** An open instrument: each declared setting and function as a member, and all of them by name too. */
export function makeInstrument(caller: Caller, close: IoEffect<void>): Instrument {
  const { model } = caller.connection;
  const named = byName(caller);
  const members = [...model.members].map(([name, member]) => [
    name,
    isSetting(member)
      ? { get: named.get.bind(null, name), set: named.set.bind(null, name) }
      : named.call.bind(null, name),
  ]);
  // Frozen, so that `supply.voltage = 3` is an error, and not a command that was never sent.
  return Object.freeze({
    ...Object.fromEntries(members),
    ...named,
    [HANDLE]: true,
    session: caller.session,
    describe: () => describe(model),
    close: () => close,
  });
}
