import type { Call } from "../../../platform/seams/call.ts";
import type { AttributeValue } from "../../../platform/seams/link.ts";
import type { CallQueue } from "../session_state.ts";
import type { MessageSession } from "../session_types.ts";
import { attributeOf, fromVisaValue } from "./values.ts";

type AttributeMethods = Pick<MessageSession, "getAttribute" | "setAttribute" | "setAttributes">;

/** The calls that get and set attributes. */
export function attributeMethods(channel: CallQueue): AttributeMethods {
  const { core } = channel;
  const { attributes, link } = core;

  async function get(key: string | number, call: Call): Promise<AttributeValue> {
    const name = attributeOf(key, core.name);
    if (name === "resourceLockState") return core.resource.locks.state();
    if (name === "repliesOwed") return link.isScripted ? 0 : core.resource.step.owed;
    const value = await attributes.read(name, link, call);
    // Bytes that the session has taken from the port are still unread, as the caller sees it.
    if (name === "bytesAtPort") return Number(value) + core.exchange.line.reader.input.length;
    return key === name ? fromVisaValue(name, value) : value;
  }

  async function set(key: string | number, value: unknown, call: Call): Promise<void> {
    const change = attributes.check(key, value);
    const apply = (): Promise<void> => attributes.apply(change, link, call);
    await (attributes.needsLink(change) ? channel.inTurn(call, apply) : apply());
  }

  return {
    getAttribute: (key, options) => channel.aside("getAttribute", options, (call) => get(key, call)) as never,
    setAttribute: (key, value, options) => channel.aside("setAttribute", options, (call) => set(key, value, call)),
    setAttributes: (values, options) =>
      channel.aside("setAttributes", options, async (call) => {
        for (const [key, value] of Object.entries(values)) if (value !== undefined) await set(key, value, call);
      }),
  };
}
