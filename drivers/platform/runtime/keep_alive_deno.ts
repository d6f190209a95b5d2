// Deno leaves the first keep-alive probe to the system, which waits two hours, and hides a socket's descriptor.
// Firewalls forget an idle connection sooner, so the descriptor is looked for by its ports and set through FFI.
import { setTimeout } from "node:timers";
import type { Endpoint } from "./tcp_types.ts";

/** Short-lived connections and programs never pay for the search. */
const DELAY_MS = 1000;
const IDLE_SECONDS = 10;
const MOST_DESCRIPTORS = 65_536;
const IPPROTO_TCP = 6;
/** The C library, and the number of TCP_KEEPIDLE or TCP_KEEPALIVE. */
const SYSTEMS: Readonly<Record<string, readonly [string, number]>> = {
  linux: ["libc.so.6", 4],
  darwin: ["libSystem.B.dylib", 0x10],
};
const ADDRESS_CALL = { parameters: ["i32", "buffer", "buffer"], result: "i32" } as const;

const waiting: Set<string> = new Set();
let timer: unknown;

/** Makes an idle connection probe early, if FFI is allowed. Returns the function to call when it closes. */
export function probeEarly(local: Endpoint, remote: Endpoint): () => void {
  const ports = `${local.port} ${remote.port}`;
  timer ??= setTimeout(setIdleTimes, DELAY_MS).unref();
  waiting.add(ports);
  return () => void waiting.delete(ports);
}

function setIdleTimes(): void {
  timer = undefined;
  const [path, option] = SYSTEMS[Deno.build.os] ?? [];
  try {
    if (waiting.size === 0 || path === undefined || Deno.permissions.querySync({ name: "ffi" }).state !== "granted") {
      return;
    }
    const library = Deno.dlopen(path, {
      getsockname: ADDRESS_CALL,
      getpeername: ADDRESS_CALL,
      setsockopt: { parameters: ["i32", "i32", "i32", "buffer", "u32"], result: "i32" },
    });
    const { getsockname, getpeername, setsockopt } = library.symbols;
    const address = new Uint8Array(128);
    const portBy = (ask: typeof getsockname, descriptor: number): number =>
      ask(descriptor, address, Uint32Array.of(address.length)) === 0 ? address[2] << 8 | address[3] : 0;
    for (let descriptor = 0; descriptor < MOST_DESCRIPTORS && waiting.size > 0; descriptor++) {
      const local = portBy(getsockname, descriptor);
      if (local === 0 || !waiting.delete(`${local} ${portBy(getpeername, descriptor)}`)) continue;
      setsockopt(descriptor, IPPROTO_TCP, option, Int32Array.of(IDLE_SECONDS), 4);
    }
    library.close();
  } catch {
    // Another C library. The system's interval holds.
  } finally {
    waiting.clear();
  }
}
