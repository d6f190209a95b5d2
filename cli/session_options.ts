import { Visa } from "../mod.ts";
import { unescape } from "./arguments.ts";
import { type Invocation, type Option, UsageError } from "./command.ts";
import { report } from "./output.ts";
import { printable } from "./printable.ts";

/** The options of every command that opens a session. */
export const SESSION_OPTIONS: Readonly<Record<string, Option>> = {
  timeout: { value: "MS", help: "Time for each call; 2000 ms unless given" },
  "read-termination": { value: "TEXT", help: "What ends a reply, such as '\\r\\n'" },
  "write-termination": { value: "TEXT", help: "What follows a command; '\\n' unless given" },
  baud: { value: "RATE", help: "The speed of a serial port; 9600 unless given" },
  set: { value: "NAME=VALUE", repeats: true, help: "Any attribute, such as parity=even or encoding=utf-8" },
  "on-connect": { value: "TEXT", repeats: true, help: "A command to send on each connection, such as a log-in" },
  "vendor-visa": { help: "Go through the installed VISA library" },
};

/** An attribute's value as a person types it. The session checks it. */
export function attributeValue(name: string, text: string): string | number | boolean {
  const known = Object.hasOwn(Visa.attributes, name) ? Visa.attributes[name as Visa.AttributeName] : undefined;
  if (known?.domain.is === "text") return unescape(text);
  // An acknowledgement such as "0" or "ON" is text.
  if (name === "acknowledge" && !/^(true|false)$/i.test(text)) return unescape(text);
  if (name === "greeting" && !/^(true|false|\d+)$/i.test(text)) return unescape(text);
  if (/^(true|on|false|off)$/i.test(text)) return /^(true|on)$/i.test(text);
  return text.trim() === "" || Number.isNaN(Number(text)) ? text : Number(text);
}

/** Says on standard error what benchwire did unasked. */
export function reportNotice({ resource, message }: Visa.Notice): void {
  report(printable(`${resource}: benchwire ${message}`));
}

/** What {@link SESSION_OPTIONS} ask for. */
export function openOptions(invocation: Invocation): Visa.OpenOptions {
  const escaped = (name: string): string | undefined => {
    const text = invocation.text(name);
    return text === undefined ? undefined : unescape(text);
  };
  const attributes = invocation.texts("set").map((assignment) => {
    const [, name, value] = /^\s*(\w+)\s*=(.*)$/s.exec(assignment) ?? [];
    if (name === undefined) throw new UsageError(`--set needs NAME=VALUE, not ${JSON.stringify(assignment)}`);
    return [name, attributeValue(name, value)];
  });
  const onConnect = invocation.texts("on-connect");
  return {
    timeout: invocation.duration("timeout"),
    readTermination: escaped("read-termination"),
    writeTermination: escaped("write-termination"),
    baudRate: invocation.integer("baud", 1, 0xffff_ffff),
    vendorVisa: invocation.flag("vendor-visa"),
    onNotice: reportNotice,
    ...onConnect.length > 0 && { onConnect },
    ...Object.fromEntries(attributes),
  };
}
