import { IoError } from "../../platform/errors/io_error.ts";
import type { Link, Subscription } from "../../platform/seams/link.ts";
import { Signal } from "../../platform/seams/signal.ts";
import type { Slot } from "./slot.ts";
import { slotRegisters } from "./slot_registers.ts";
import { REQUEST } from "./word_serial_codes.ts";
import { WordSerialCommander } from "./word_serial_commander.ts";

/** A link to a simulated module. Once the module has been pulled out, this link stays lost. */
export function slotLink(slot: Slot): Link {
  const { lines, module: { servant, memory } } = slot;
  const owner = {};
  const changed = new Signal();
  const subscriptions = new Set<Subscription>();
  let failure: IoError | undefined;

  const checkLink = (): void => {
    if (failure !== undefined) throw failure;
  };
  const registers = slotRegisters(slot, owner, checkLink);
  const commander = servant && new WordSerialCommander(registers, changed);
  const messages = async <A>(what: string, use: (commander: WordSerialCommander) => Promise<A>): Promise<A> => {
    if (commander !== undefined) return await use(commander);
    throw new IoError("VI_ERROR_NSUP_OPER", `a register-based module has no ${what}`);
  };

  const onSignal = (statusId: number): void => {
    for (const { type, emit } of [...subscriptions]) {
      if (type === "vxiSignal") emit({ type, statusId });
      if (type === "serviceRequest" && statusId >> 8 === REQUEST.true) emit({ type });
    }
  };
  slot.signalListeners.add(onSignal);
  const ignoreLines = lines.watch((line) => {
    for (const { type, triggerId, emit } of [...subscriptions]) {
      if (type === "trigger" && triggerId === line) emit({ type, triggerId });
    }
  });
  const ignoreServant = servant?.changed.subscribe(() => {
    if (!slot.present && failure === undefined) {
      failure = new IoError("VI_ERROR_CONN_LOST", "the simulated module was unplugged; replug it and open it again");
      for (const subscription of subscriptions) subscription.fail(failure);
      subscriptions.clear();
    }
    changed.notify();
  });

  return {
    hasEnd: true,
    registers,
    write: (data, end, call) => messages("messages; use out16", (module) => module.write(data, end, call)),
    read: (into, call, stop) => messages("messages; use in16", (module) => module.read(into, call, stop)),
    recover: async (call) => await commander?.clear(call),
    clear: (call) => messages("device clear", (module) => module.clear(call)),
    readStatusByte: (call) => messages("status byte", (module) => module.readStatusByte(call)),

    async trigger(request, call) {
      checkLink();
      if (request.triggerId !== -1) return lines.drive(request, owner);
      await messages("software trigger; set triggerId to a line", (module) => module.trigger(call));
    },

    // deno-lint-ignore require-await
    async subscribe(subscription) {
      checkLink();
      const { type, triggerId } = subscription;
      if (type === "trigger" && triggerId === -1) {
        throw new IoError("VI_ERROR_INV_SETUP", "trigger events need a line to watch; set triggerId to 0-9 first");
      }
      if (type === "serviceRequest" && servant === undefined) {
        throw new IoError("VI_ERROR_INV_EVENT", "a register-based module has no service requests; enable vxiSignal");
      }
      subscriptions.add(subscription);
      if (type === "serviceRequest" && servant?.device.requestsService) subscription.emit({ type });
      return () => Promise.resolve(void subscriptions.delete(subscription));
    },

    getAttribute: (id) => Promise.resolve(slot.attributes.get(id)),

    close() {
      failure ??= new IoError("VI_ERROR_CONN_LOST", "the link was closed");
      slot.signalListeners.delete(onSignal);
      ignoreLines();
      ignoreServant?.();
      lines.release(owner);
      memory?.free(owner);
      changed.notify();
      return Promise.resolve();
    },
  };
}
