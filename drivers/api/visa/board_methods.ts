import type { Effect } from "../../platform/deps/effect.ts";
import { badArgument, checkedChoice, checkedInteger } from "../../platform/errors/arguments.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import type { BoardOrder } from "../../platform/seams/board_order.ts";
import type { BusAddress } from "../../platform/seams/bus.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { CallOptions } from "../../platform/seams/operation.ts";
import { afterCommands, UNADDRESSED } from "../../transports/bus/addressing.ts";
import { DCL, GET, packed, SDC, sendSetup } from "../../transports/bus/commands.ts";
import { parseName, transportOf } from "../../transports/names.ts";
import { ATN_MODES, type AtnMode, type BoardMethods, type GpibDevice } from "./board_types.ts";
import type { CallQueue, SessionState } from "./session_state.ts";

const ATN_ORDERS: Readonly<Record<AtnMode, BoardOrder>> = {
  deassert: { op: "standby", shadow: false },
  assert: { op: "take-control", immediately: false },
  deassertHandshake: { op: "standby", shadow: true },
  assertImmediate: { op: "take-control", immediately: true },
};

/** The talker that each session named last, by packed address. */
const talkers: WeakMap<SessionState, number> = new WeakMap();

/** The calls of a session to a GPIB board. */
export function boardMethods(queue: CallQueue): BoardMethods<"effect"> {
  const { state } = queue;
  const { link, name } = state;

  const run = (
    source: string,
    options: CallOptions | undefined,
    makeOrder: (call: Call) => BoardOrder | Promise<BoardOrder>,
  ): Effect.Effect<void, IoError> =>
    queue.run(source, options, async (call) => {
      if (link.board === undefined) {
        throw new IoError("VI_ERROR_NSUP_OPER", `${source} needs a session to a GPIB board, such as GPIB0::INTFC`);
      }
      const order = await makeOrder(call);
      if (order.op === "command") dropOutdatedInput(state, order.data);
      await link.board(order, call);
    });

  function addressOf(device: GpibDevice): BusAddress {
    if (typeof device === "number") return { primary: checkedInteger("the address", device, 0, 30) };
    const text = typeof device === "string" ? device : device?.name;
    const parsed = typeof text === "string" ? parseName(text) : undefined;
    if (parsed !== undefined && "secondary" in parsed && transportOf(parsed).isOnBus && parsed.board === name.board) {
      return { primary: parsed.primary, secondary: parsed.secondary };
    }
    throw badArgument("the device", `an address, or the name or session of a device on GPIB${name.board}`, text);
  }

  async function groupTrigger(devices: readonly GpibDevice[], call: Call): Promise<BoardOrder> {
    if (!Array.isArray(devices) || devices.length === 0) throw badArgument("the devices", "one or more", devices);
    const listeners = devices.map(addressOf);
    const primary = Number(await state.attributes.read("gpibPrimaryAddress", link, call));
    const secondary = Number(await state.attributes.read("gpibSecondaryAddress", link, call));
    const own = { primary, secondary: secondary === 0xffff ? undefined : secondary };
    return { op: "command", data: Uint8Array.from([...sendSetup(own, listeners), GET]) };
  }

  return {
    sendCommand: (bytes, options) => run("sendCommand", options, () => ({ op: "command", data: checkedBytes(bytes) })),
    sendIfc: (options) => run("sendIfc", options, () => ({ op: "ifc" })),
    controlAtn: (mode, options) =>
      run("controlAtn", options, () => ATN_ORDERS[checkedChoice("the mode", mode, ATN_MODES)]),
    passControl: (device, options) => run("passControl", options, () => ({ op: "pass-control", ...addressOf(device) })),
    groupExecuteTrigger: (devices, options) =>
      run("groupExecuteTrigger", options, (call) => groupTrigger(devices, call)),
  };
}

function checkedBytes(bytes: Uint8Array | readonly number[]): Uint8Array {
  if (!(bytes instanceof Uint8Array || Array.isArray(bytes)) || bytes.length === 0) {
    throw badArgument("the command", "one or more bytes, as Gpib.commandBytes gives them", bytes);
  }
  return Uint8Array.from(bytes, (byte) => checkedInteger("a command byte", byte, 0, 0xff));
}

/** The start of a message that was not read to its end must not be joined to another talker's, or to a new one. */
function dropOutdatedInput(state: SessionState, commands: Uint8Array): void {
  let isOutdated = false;
  const { talker } = afterCommands(UNADDRESSED, commands, (byte) => isOutdated ||= byte === SDC || byte === DCL);
  if (talker !== undefined) {
    isOutdated ||= talkers.get(state) !== packed(talker);
    talkers.set(state, packed(talker));
  }
  if (!isOutdated) return;
  state.link.discardInput?.();
  state.exchange.io.reader.reset();
}
