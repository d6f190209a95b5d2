import { setImmediate } from "node:timers";
import { loadKoffi } from "../deps/koffi.ts";
import { IoError } from "../errors/io_error.ts";
import { platform, runtime } from "./environment.ts";
import { lastError, NativeThread, openLibrary, SYSTEM_LIBRARY } from "./ffi.ts";

export interface Interest {
  readonly readable: boolean;
  readonly writable: boolean;
}

/** Waits on a POSIX file descriptor at no cost in CPU or threads. It never keeps the program alive. */
export interface DescriptorWatch {
  /** Asks for one notice when the descriptor is ready or has failed. It replaces the request before it. */
  arm(interest: Interest): void;
  /** The descriptor may be closed once this settles. */
  close(): Promise<void>;
}

type Watcher = (fd: number, onReady: () => void) => DescriptorWatch;

let watcher: Promise<Watcher> | undefined;

export async function watchDescriptor(fd: number, onReady: () => void): Promise<DescriptorWatch> {
  watcher ??= (runtime === "node" ? eventLoopWatcher() : selectWatcher()).catch((thrown) => {
    watcher = undefined;
    throw thrown;
  });
  return (await watcher)(fd, onReady);
}

async function eventLoopWatcher(): Promise<Watcher> {
  const { koffi } = await loadKoffi();
  return (fd, onReady) => {
    let closed = false;
    const fire = (): void => {
      poll.stop();
      // koffi calls back outside Node's callback scope, where promises would not go on until some other event came.
      setImmediate(() => closed || onReady());
    };
    const poll = koffi.node.poll(fd, { readable: false, writable: false }, fire);
    poll.unref();
    return {
      arm: (interest) => {
        if (!closed) poll.start(interest, fire);
      },
      close() {
        closed = true;
        poll.close();
        return Promise.resolve();
      },
    };
  };
}

/** Apple's plain `select` refuses a descriptor from 1024 up. */
const SELECT = platform === "darwin" ? "select$DARWIN_EXTSN" : "select";
const F_SETFD = 2;
const FD_CLOEXEC = 1;

function bitsOf(fds: number[], limit: number): Uint8Array {
  const bits = new Uint8Array(Math.ceil(limit / 64) * 8);
  for (const fd of fds) bits[fd >> 3] |= 1 << (fd & 7);
  return bits;
}

/** Deno cannot watch a foreign descriptor, so one thread waits on them all. `poll` does not take devices on macOS. */
async function selectWatcher(): Promise<Watcher> {
  const { functions: c } = await openLibrary("the C library", SYSTEM_LIBRARY, {
    select: { name: SELECT, parameters: ["i32", "pointer", "pointer", "pointer", "pointer"], result: "i32" },
    pipe: { parameters: ["pointer"], result: "i32" },
    fcntl: { parameters: ["i32", "i32", "long"], result: "i32", fixed: 2 },
    read: { parameters: ["i32", "pointer", "size"], result: "i32" },
    write: { parameters: ["i32", "pointer", "size"], result: "i32" },
  });
  const pipe = new Int32Array(2);
  if (c.pipe(pipe) < 0) throw new IoError("VI_ERROR_ALLOC", `cannot make a pipe (errno ${lastError()})`);
  for (const end of pipe) c.fcntl(end, F_SETFD, FD_CLOEXEC);

  const thread = new NativeThread();
  const armed = new Map<number, Interest & { onReady(): void }>();
  const byte = new Uint8Array(1);
  let round: Promise<void> | undefined;
  let woken = false;
  let notifying = false;

  async function wait(): Promise<void> {
    const entries = [...armed];
    const limit = Math.max(pipe[0], ...armed.keys()) + 1;
    const readable = bitsOf([pipe[0], ...entries.filter(([, entry]) => entry.readable).map(([fd]) => fd)], limit);
    const writable = bitsOf(entries.filter(([, entry]) => entry.writable).map(([fd]) => fd), limit);
    // After a signal the sets are left full, and a needless notice does no harm.
    await thread.run([c.select.step(limit, readable, writable, null, null)], { background: true });
    if (woken) c.read(pipe[0], byte, 1);
    round = undefined;
    woken = false;
    notifying = true;
    for (const [fd, entry] of [...armed]) {
      if ((readable[fd >> 3] | writable[fd >> 3]) & (1 << (fd & 7)) && armed.delete(fd)) entry.onReady();
    }
    notifying = false;
    restart();
  }

  function restart(): void {
    if (round === undefined) round = armed.size > 0 && !notifying ? wait() : undefined;
    else if (!woken) woken = c.write(pipe[1], byte, 1) === 1;
  }

  return (fd, onReady) => {
    let closed = false;
    return {
      arm({ readable, writable }) {
        const before = armed.get(fd);
        if (closed || (before?.readable ?? false) === readable && (before?.writable ?? false) === writable) return;
        if (readable || writable) armed.set(fd, { readable, writable, onReady });
        else armed.delete(fd);
        restart();
      },
      async close() {
        closed = true;
        armed.delete(fd);
        if (round === undefined) return;
        restart();
        // An empty job queues behind the wait, and keeps the program alive until that has let go of the descriptor.
        await thread.run([]);
      },
    };
  };
}
