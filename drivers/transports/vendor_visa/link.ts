import type { Call } from "../../platform/seams/call.ts";
import { type AttributeValue, type Link, REMOTE_MODES } from "../../platform/seams/link.ts";
import { ATTRIBUTE } from "../common/attribute_ids.ts";
import { type ResourceName, transportOf } from "../names.ts";
import { FragmentGuard } from "../serial/fragment_guard.ts";
import { orderBoard } from "./board.ts";
import { TRIGGER_PROTOCOL, VI_ASRL_END_NONE } from "./constants.ts";
import { EventPump } from "./events.ts";
import { need, type Visa } from "./library.ts";
import { NativeLocks } from "./locks.ts";
import { NativeSession } from "./native_session.ts";
import { nativeRegisters } from "./registers.ts";
import { isStatus } from "./status.ts";
import { Transfers } from "./transfers.ts";

/** Opens a resource through a VISA library. If that fails, nothing stays open. */
export async function openLink(visa: Visa, name: ResourceName, call: Call): Promise<Link> {
  const session = new NativeSession(visa);
  try {
    await session.openManager(call);
    await session.connect(vendorName(name), call);
    // The session finds the ends of messages itself.
    if (transportOf(name).isSerialLine) await session.set(ATTRIBUTE.ASRL_END_IN, VI_ASRL_END_NONE, call);
    return linkOver(session, name);
  } catch (error) {
    await session.close();
    throw error;
  }
}

/** Vendors know COM3 as ASRL3. */
function vendorName({ canonical }: ResourceName): string {
  return canonical.replace(/^ASRLCOM/i, "ASRL");
}

function linkOver(session: NativeSession, name: ResourceName): Link {
  const { visa } = session;
  const { hasEnd, isSerialLine, reset } = transportOf(name);
  const transfers = new Transfers(session, hasEnd);
  const locks = new NativeLocks(session);
  const events = new EventPump(session);
  const fragments = isSerialLine ? new FragmentGuard("open the port again") : undefined;
  let closing: Promise<void> | undefined;
  const isModule = "logicalAddress" in name;

  async function write(data: Uint8Array, end: boolean, call: Call): Promise<void> {
    if (fragments === undefined) return await transfers.write(data, end, call);
    await session.settled(call);
    call.check();
    await fragments.write(data, () => transfers.write(data, end, call));
  }

  async function setAttribute(id: number, value: AttributeValue, call: Call): Promise<boolean> {
    const applied = typeof value !== "string" && await session.set(id, value, call);
    if (applied && id === ATTRIBUTE.ASRL_BREAK_STATE && value === 1) fragments?.forget();
    return applied;
  }

  async function clear(call: Call, isOptional = false): Promise<void> {
    await transfers.forget(call);
    const status = await session.run(need(visa, "viClear").step(session.id), call);
    if (!(isOptional && isStatus(status, "VI_ERROR_NSUP_OPER"))) await session.check("viClear", status, call);
  }

  async function recover(call: Call, quiet: number): Promise<void> {
    // A register-based module refuses the clear, and has no messages to be rid of.
    if (hasEnd) return clear(call, isModule);
    if (reset === "none") return transfers.drain(quiet, call);
    await transfers.forget(call);
    await session.connect(vendorName(name), call);
    await locks.restore(call);
  }

  const signals: Partial<Link> = {
    clear,
    async trigger({ protocol, triggerId }, call) {
      const step = need(visa, "viAssertTrigger").step(session.id, TRIGGER_PROTOCOL[protocol]);
      await session.ensure(ATTRIBUTE.TRIG_ID, triggerId, -1, call);
      await session.must("viAssertTrigger", step, call);
    },
    async readStatusByte(call) {
      const status = new Uint16Array(1);
      await session.must("viReadSTB", need(visa, "viReadSTB").step(session.id, status), call);
      return status[0];
    },
    async remote(mode, call) {
      const step = need(visa, "viGpibControlREN").step(session.id, REMOTE_MODES.indexOf(mode));
      await session.must("viGpibControlREN", step, call);
    },
    subscribe: (subscription, call) => events.subscribe(subscription, call),
  };
  const board: Partial<Link> = {
    board: (order, call) => orderBoard(session, order, call),
    discardInput: () => transfers.discardInput(),
  };
  // Without the library's locks, benchwire's own still hold.
  const locking: Partial<Link> = visa.viLock && visa.viUnlock
    ? { lock: (key, call) => locks.lock(key, call), unlock: (key, call) => locks.unlock(key, call) }
    : {};

  return {
    hasEnd,
    write,
    read: (into, call, termination) => transfers.read(into, call, termination),
    recover,
    ...hasEnd ? signals : { discardInput: () => transfers.discardInput(), reconnects: reset === "reconnect" },
    ...locking,
    ...transportOf(name).isBoard ? board : {},
    getAttribute: (id, call) => session.get(id, call),
    setAttribute,
    registers: isModule ? nativeRegisters(session, name.logicalAddress) : undefined,
    close: () => closing ??= events.close().then(() => session.close()),
  };
}
