import { observeCommands } from "../transports/bus/device_link.ts";
import type { Link } from "../platform/seams/link.ts";

type Listener = (names: string) => void;

const listeners: WeakMap<Link, Listener> = new WeakMap();

/** Hears the bus commands behind a link: one on a bus, one that another trace wraps, or one that is replayed. */
export function hearCommands(link: Link, listener: Listener): void {
  listeners.set(link, listener);
  observeCommands(link, listener);
}

export function tellCommands(link: Link, names: string): void {
  listeners.get(link)?.(names);
}
