/**
 * Native libraries on Deno and Node alike.
 *
 * ```ts
 * const { functions: c } = await openLibrary("the C library", SYSTEM_LIBRARY, {
 *   read: { parameters: ["i32", "pointer", "size"], result: "ssize" },
 * });
 * if (c.read(fd, bytes, bytes.length) < 0) lastError(); // here and now
 * const [count, errno] = await new NativeThread().run([c.read.step(fd, bytes, bytes.length), LAST_ERROR]);
 * ```
 *
 * @module
 */
export { lastError, openLibrary } from "./ffi/library.ts";
export type { Functions, Library, NativeFunction, Signatures } from "./ffi/library.ts";
export { addressOf, peek, readCString, readMemory, readValue, sizeOf, viewMemory } from "./ffi/memory.ts";
export { finishOffLoop, runOffLoop } from "./ffi/shared_thread.ts";
export { LAST_ERROR, NativeThread } from "./ffi/thread.ts";
export type { Results, RunOptions } from "./ffi/thread.ts";
export { LONG_SIZE, POINTER_SIZE, SYSTEM_LIBRARY } from "./ffi/types.ts";
export type { Address, Scalar, Signature, Step } from "./ffi/types.ts";
