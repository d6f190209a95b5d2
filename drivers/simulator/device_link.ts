import { IoError } from "../platform/errors/io_error.ts";
import type { Call } from "../platform/seams/call.ts";
import type { Link, Subscription } from "../platform/seams/link.ts";
import { Signal } from "../platform/seams/signal.ts";
import type { SimDevice } from "./device.ts";

/** A link straight to a simulated instrument. Once the instrument has been unplugged, this link stays lost. */
export function deviceLink(device: SimDevice): Link {
  const changed = new Signal();
  const subscriptions = new Set<Subscription>();
  let failure: IoError | undefined;
  let requesting = device.requestsService;

  const onChange = (): void => {
    if (!device.connected && failure === undefined) {
      failure = new IoError(
        "VI_ERROR_CONN_LOST",
        "the simulated instrument was unplugged; replug it and open it again",
      );
      for (const subscription of [...subscriptions]) subscription.fail(failure);
      subscriptions.clear();
    }
    const raised = device.requestsService && !requesting;
    requesting = device.requestsService;
    if (raised) [...subscriptions].forEach((subscription) => subscription.emit({ type: "serviceRequest" }));
    changed.notify();
  };
  const detach = device.changed.subscribe(onChange);
  onChange();

  const isReadable = (): boolean => failure !== undefined || device.hasOutput;
  // deno-lint-ignore require-await
  const act = async <A>(call: Call, action: () => A): Promise<A> => {
    if (failure !== undefined) throw failure;
    call.check();
    return action();
  };

  return {
    hasEnd: true,
    write: (data, end, call) => act(call, () => device.receive(data, end)),
    async read(into, call, termination) {
      while (!isReadable()) await changed.until(isReadable, call);
      if (failure !== undefined) throw failure;
      return device.send(into, termination);
    },
    recover: (call) => act(call, () => device.clear()),
    clear: (call) => act(call, () => device.clear()),
    readStatusByte: (call) => act(call, () => device.serialPoll()),
    trigger: ({ protocol, triggerId }, call) =>
      act(call, () => {
        if (protocol !== "default") {
          throw new IoError("VI_ERROR_INV_PROT", "only the default trigger protocol works here");
        }
        if (triggerId !== -1) {
          throw new IoError("VI_ERROR_NSUP_OPER", "this instrument has no trigger lines");
        }
        device.trigger();
      }),
    subscribe: (subscription, call) =>
      act(call, () => {
        if (subscription.type !== "serviceRequest") {
          throw new IoError("VI_ERROR_INV_EVENT", `this instrument has no ${subscription.type} events`);
        }
        subscriptions.add(subscription);
        if (device.requestsService) subscription.emit({ type: "serviceRequest" });
        return () => Promise.resolve(void subscriptions.delete(subscription));
      }),
    close() {
      failure ??= new IoError("VI_ERROR_CONN_LOST", "the link was closed");
      detach();
      subscriptions.clear();
      changed.notify();
      return Promise.resolve();
    },
  };
}
