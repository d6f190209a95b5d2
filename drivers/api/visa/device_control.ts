import { checkedChoice } from "../../platform/errors/arguments.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import { shown } from "../../platform/errors/quoted.ts";
import type { Call } from "../../platform/seams/call.ts";
import { REMOTE_MODES, type RemoteMode, type TriggerRequest } from "../../platform/seams/link.ts";
import { transportOf } from "../../transports/names.ts";
import { COMMON_COMMANDS } from "./attributes/store.ts";
import type { TriggerProtocol } from "./call_options.ts";
import { number } from "./messages/methods.ts";
import { sendBreak } from "./messages/serial_break.ts";
import type { SessionState } from "./session_state.ts";

const PROTOCOL_NUMBERS = { default: 0, on: 1, off: 2, sync: 5 } as const;

const byCommonCommands = (state: SessionState): boolean => state.attributes.values.ioProtocol === COMMON_COMMANDS;

function unsupported(state: SessionState, what: string): IoError {
  const advice = transportOf(state.name).ioProtocol === COMMON_COMMANDS
    ? "; set ioProtocol to 4 to send the 488.2 common command instead"
    : "";
  return new IoError("VI_ERROR_NSUP_OPER", `this resource has no ${what}${advice}`);
}

export async function queryInteger(state: SessionState, command: string, call: Call): Promise<number> {
  const silence = state.attributes.values.silence || undefined;
  return await state.exchange.query(command, number({ integers: true, silence }), call);
}

export async function clear(state: SessionState, call: Call): Promise<void> {
  const { link, exchange } = state;
  if (link.clear !== undefined && !byCommonCommands(state)) return exchange.clearWith(() => link.clear!(call), call);
  const { isSerialLine, reset } = transportOf(state.name);
  // A write that fails takes back what it can, so no output is left to flush. A transcript or an early trace has no break.
  if (!byCommonCommands(state) && isSerialLine && !link.isScripted) {
    await sendBreak(link, Math.min(state.attributes.values.breakLength, call.remaining() / 2), call);
  } else if (!byCommonCommands(state) && reset !== "reconnect") throw unsupported(state, "device clear");
  await exchange.discard(call);
  if (byCommonCommands(state)) await exchange.write("*CLS", call);
}

export async function assertTrigger(state: SessionState, given: TriggerProtocol, call: Call): Promise<void> {
  const { triggerId } = state.attributes.values;
  const [protocol] = Object.entries(PROTOCOL_NUMBERS).find((pair) => pair.includes(given)) ?? [];
  if (protocol === undefined) {
    throw new IoError("VI_ERROR_INV_PROT", `${shown(given)} is no trigger protocol; use default, on, off or sync`);
  }
  if (protocol !== "default" && triggerId === -1) {
    throw new IoError("VI_ERROR_INV_PROT", `the ${protocol} protocol needs a VXI trigger line; set triggerId`);
  }
  if (byCommonCommands(state)) return await state.exchange.write("*TRG", call);
  if (state.link.trigger === undefined) throw unsupported(state, "trigger");
  await state.exchange.prepareToSignal(call);
  await state.link.trigger({ protocol: protocol as TriggerRequest["protocol"], triggerId }, call);
  state.resource.step.wrote();
}

export async function readStatusByte(state: SessionState, call: Call): Promise<number> {
  if (byCommonCommands(state)) return await queryInteger(state, "*STB?", call);
  if (state.link.readStatusByte === undefined) throw unsupported(state, "status byte");
  return state.link.readStatusByte(call);
}

export async function controlRemote(state: SessionState, mode: RemoteMode, call: Call): Promise<void> {
  checkedChoice("the mode", mode, REMOTE_MODES);
  if (state.link.remote === undefined) throw new IoError("VI_ERROR_NSUP_OPER", "this resource has no remote control");
  await state.link.remote(mode, call);
}
