import { createRequire } from "node:module";
import process from "node:process";

/** Watches one file descriptor on the event loop. */
export interface KoffiPoll {
  start(wanted: { readable: boolean; writable: boolean }, callback: () => void): void;
  stop(): void;
  close(): void;
  unref(): void;
}

/** The part of koffi that benchwire uses. Its native addon offers all of this without the package's JavaScript. */
export interface Koffi {
  load(path: string): { symbol(name: string): bigint };
  proto(convention: string, name: null, result: string, parameters: readonly string[]): unknown;
  decode(address: bigint, type: unknown): unknown;
  address(memory: ArrayBufferView): bigint;
  view(address: bigint, length: number): ArrayBuffer;
  errno(): number;
  readonly node: {
    poll(fd: number, ...start: Parameters<KoffiPoll["start"]>): KoffiPoll;
  };
}

/** Loads koffi, on Node only. `addonPath` is its native addon, which a worker thread gives to `process.dlopen`. */
export async function loadKoffi(): Promise<{ readonly koffi: Koffi; readonly addonPath: string }> {
  const koffi = (await import("npm:koffi@3.3.4")).default as unknown as Koffi;
  const addonPath = Object.keys(createRequire(process.execPath).cache).find((path) => path.endsWith("koffi.node"));
  if (addonPath === undefined) throw new Error("koffi's native addon is not among the loaded modules");
  return { koffi, addonPath };
}
