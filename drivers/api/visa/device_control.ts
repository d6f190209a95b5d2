import { checkedChoice } from "../../platform/errors/arguments.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import { shown } from "../../platform/errors/quoted.ts";
import type { Call } from "../../platform/seams/call.ts";
import { REMOTE_MODES, type RemoteMode, type TriggerRequest } from "../../platform/seams/link.ts";
import { transportOf } from "../../transports/names.ts";
import { COMMON_COMMANDS } from "./attributes/store.ts";
import { number } from "./messages/methods.ts";
import type { SessionState } from "./session_state.ts";

/** A trigger protocol by name, or by VISA's number. */
export type TriggerProtocol = TriggerRequest["protocol"] | 0 | 1 | 2 | 5;

const PROTOCOL_NUMBERS = { default: 0, on: 1, off: 2, sync: 5 } as const;

const byCommonCommands = (core: SessionState): boolean => core.attributes.values.ioProtocol === COMMON_COMMANDS;

function unsupported(core: SessionState, what: string): IoError {
  const advice = transportOf(core.name).ioProtocol === COMMON_COMMANDS
    ? "; set ioProtocol to 4 to send the 488.2 common command instead"
    : "";
  return new IoError("VI_ERROR_NSUP_OPER", `this resource has no ${what}${advice}`);
}

export async function queryInteger(core: SessionState, command: string, call: Call): Promise<number> {
  const silence = core.attributes.values.silence || undefined;
  return await core.exchange.query(command, number({ integers: true, silence }), call);
}

export async function clear(core: SessionState, call: Call): Promise<void> {
  const { link, exchange } = core;
  if (link.clear !== undefined && !byCommonCommands(core)) return exchange.clearWith(() => link.clear!(call), call);
  if (!byCommonCommands(core) && transportOf(core.name).reset !== "reconnect") throw unsupported(core, "device clear");
  await exchange.discard(call);
  if (byCommonCommands(core)) await exchange.write("*CLS", call);
}

export async function assertTrigger(core: SessionState, given: TriggerProtocol, call: Call): Promise<void> {
  const { triggerId } = core.attributes.values;
  const [protocol] = Object.entries(PROTOCOL_NUMBERS).find((pair) => pair.includes(given)) ?? [];
  if (protocol === undefined) {
    throw new IoError("VI_ERROR_INV_PROT", `${shown(given)} is no trigger protocol; use default, on, off or sync`);
  }
  if (protocol !== "default" && triggerId === -1) {
    throw new IoError("VI_ERROR_INV_PROT", `the ${protocol} protocol needs a VXI trigger line; set triggerId`);
  }
  if (byCommonCommands(core)) return await core.exchange.write("*TRG", call);
  if (core.link.trigger === undefined) throw unsupported(core, "trigger");
  await core.exchange.prepareToSignal(call);
  await core.link.trigger({ protocol: protocol as TriggerRequest["protocol"], triggerId }, call);
  core.resource.step.wrote();
}

export async function readStatusByte(core: SessionState, call: Call): Promise<number> {
  if (byCommonCommands(core)) return await queryInteger(core, "*STB?", call);
  if (core.link.readStatusByte === undefined) throw unsupported(core, "status byte");
  return core.link.readStatusByte(call);
}

export async function controlRemote(core: SessionState, mode: RemoteMode, call: Call): Promise<void> {
  checkedChoice("the mode", mode, REMOTE_MODES);
  if (core.link.remote === undefined) throw new IoError("VI_ERROR_NSUP_OPER", "this resource has no remote control");
  await core.link.remote(mode, call);
}
