import { checkedChoice } from "../../platform/errors/arguments.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import { shown } from "../../platform/errors/quoted.ts";
import { Call } from "../../platform/seams/call.ts";
import { REMOTE_MODES, type RemoteMode, type TriggerRequest } from "../../platform/seams/link.ts";
import { ATTRIBUTE } from "../../transports/common/attribute_ids.ts";
import { transportOf } from "../../transports/names.ts";
import { COMMON_COMMANDS } from "./attributes/store.ts";
import type { TriggerProtocol } from "./call_options.ts";
import { number } from "./messages/methods.ts";
import type { SessionState } from "./session_state.ts";

const PROTOCOL_NUMBERS = { default: 0, on: 1, off: 2, sync: 5 } as const;

/** VISA's default for a break. */
const BREAK_MS = 250;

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

/** No output waits to be flushed first, since a write that fails takes back what it can. */
async function sendBreak(state: SessionState, call: Call): Promise<void> {
  const hold = (level: number, within: Call): Promise<boolean> | undefined =>
    state.link.setAttribute?.(ATTRIBUTE.ASRL_BREAK_STATE, level, within);
  try {
    if (!await hold(1, call)) throw unsupported(state, "break");
    await call.sleep(Math.min(BREAK_MS, call.remaining() / 2));
  } finally {
    await Call.run(4 * BREAK_MS, async (last) => await hold(0, last));
  }
}

export async function clear(state: SessionState, call: Call): Promise<void> {
  const { link, exchange } = state;
  if (link.clear !== undefined && !byCommonCommands(state)) return exchange.clearWith(() => link.clear!(call), call);
  const { isSerialLine, reset } = transportOf(state.name);
  // A transcript or an early trace has no break.
  if (!byCommonCommands(state) && isSerialLine && !link.isScripted) await sendBreak(state, call);
  else if (!byCommonCommands(state) && reset !== "reconnect") throw unsupported(state, "device clear");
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
