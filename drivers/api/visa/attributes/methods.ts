import type { Call } from "../../../platform/seams/call.ts";
import type { AttributeValue } from "../../../platform/seams/link.ts";
import type { CallQueue } from "../session_state.ts";
import type { MessageSession } from "../session_types.ts";
import { ATTRIBUTES } from "./table.ts";
import { attributeOf, fromVisaValue } from "./values.ts";

type AttributeMethods = Pick<MessageSession, "getAttribute" | "setAttribute" | "setAttributes">;

const EXCLUSIVE_LOCK = 1;

/** The calls that get and set attributes. */
export function attributeMethods(queue: CallQueue): AttributeMethods {
  const { state } = queue;
  const { attributes, link } = state;

  /** An instrument that has locks of its own may know of other computers' (VPP-4.3, rule 3.6.6). */
  async function lockState(call: Call): Promise<AttributeValue> {
    const here = await state.resource.locks.state();
    if (here === EXCLUSIVE_LOCK || link.lock === undefined || link.isScripted) return here;
    return await link.getAttribute?.(ATTRIBUTES.resourceLockState.visa![0], call) || here;
  }

  async function get(key: string | number, call: Call): Promise<AttributeValue> {
    const name = attributeOf(key, state.name);
    if (name === "resourceLockState") return await lockState(call);
    if (name === "repliesOwed") return link.isScripted ? 0 : state.resource.step.owed;
    const value = await attributes.read(name, link, call);
    // Bytes that the session has taken from the port are still unread, as the caller sees it.
    if (name === "bytesAtPort") return Number(value) + state.exchange.io.reader.input.length;
    return key === name ? fromVisaValue(name, value) : value;
  }

  async function set(key: string | number, value: unknown, call: Call): Promise<void> {
    const change = attributes.check(key, value);
    const apply = (): Promise<void> => attributes.apply(change, link, call);
    await (attributes.needsLink(change) ? queue.inTurn(call, apply) : apply());
  }

  return {
    getAttribute: (key, options) => queue.aside("getAttribute", options, (call) => get(key, call)) as never,
    setAttribute: (key, value, options) => queue.aside("setAttribute", options, (call) => set(key, value, call)),
    setAttributes: (values, options) =>
      queue.aside("setAttributes", options, async (call) => {
        for (const [key, value] of Object.entries(values)) if (value !== undefined) await set(key, value, call);
      }),
  };
}
