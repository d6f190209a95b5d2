import type { Backend } from "../../platform/seams/backend.ts";

/** A back end whose code is loaded when it is first used. */
export function lazyBackend(shared: boolean, load: () => Promise<Backend>): Backend {
  let loading: Promise<Backend> | undefined;
  const loaded = (): Promise<Backend> => loading ??= load();
  return {
    shared,
    aliases: async () => (await loaded()).aliases(),
    open: async (name, options, call) => (await loaded()).open(name, options, call),
    bus: async (board, call) => (await loaded()).bus(board, call),
    port: async (port, call) => (await loaded()).port(port, call),
    list: async (call) => (await loaded()).list(call),
  };
}
