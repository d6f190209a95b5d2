import { IoError } from "../../../platform/errors/io_error.ts";
import { type Address, lastError, NativeThread, POINTER_SIZE, readValue } from "../../../platform/runtime/ffi.ts";
import { INVALID_HANDLE_VALUE, type Kernel32, MAXDWORD } from "./kernel32.ts";

interface Member {
  readonly handle: Address;
  onCompletion(): void;
}

const members: Map<number, Member> = new Map();
let completionPort: Address | undefined;
let lastKey = 0;

async function dispatch(kernel: Kernel32, port: Address): Promise<never> {
  const thread = new NativeThread({
    interrupt() {
      // The program's memory is about to be freed, and a waiting read would still write to it.
      for (const { handle } of members.values()) kernel.CancelIoEx(handle, null);
      kernel.PostQueuedCompletionStatus(port, 0, 0, null);
    },
  });
  const [count, key, overlapped] = [4, POINTER_SIZE, POINTER_SIZE].map((size) => new Uint8Array(size));
  const wait = kernel.GetQueuedCompletionStatus.step(port, count, key, overlapped, MAXDWORD);
  while (true) {
    await thread.run([wait], { background: true });
    members.get(readValue(key, "size"))?.onCompletion();
  }
}

/**
 * Calls `onCompletion` whenever an overlapped transfer on `handle` ends. One thread waits for all ports, and never
 * keeps the program alive. Returns the function that stops it.
 */
export function watchCompletions(kernel: Kernel32, handle: Address, onCompletion: () => void): () => void {
  if (completionPort === undefined) {
    completionPort = kernel.CreateIoCompletionPort(INVALID_HANDLE_VALUE, null, 0, 1);
    void dispatch(kernel, completionPort);
  }
  const key = ++lastKey;
  if (kernel.CreateIoCompletionPort(handle, completionPort, key, 0) === 0n) {
    throw new IoError("VI_ERROR_SYSTEM_ERROR", `cannot wait for the port (Windows error ${lastError()})`);
  }
  members.set(key, { handle, onCompletion });
  return () => void members.delete(key);
}
