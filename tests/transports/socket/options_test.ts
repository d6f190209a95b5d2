import { readdirSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { openLibrary, SYSTEM_LIBRARY } from "../../../drivers/platform/runtime/ffi.ts";
import { eventually } from "../../support/expect.ts";
import { scriptedSocket } from "../../support/scripted.ts";
import { withInstrument } from "../../support/wires.ts";

// Linux's numbers.
const [SOL_SOCKET, SO_KEEPALIVE, IPPROTO_TCP, TCP_NODELAY, TCP_KEEPIDLE] = [1, 9, 6, 1, 4];

const { functions: libc } = await openLibrary("the C library", SYSTEM_LIBRARY, {
  getpeername: { parameters: ["i32", "pointer", "pointer"], result: "i32" },
  getsockopt: { parameters: ["i32", "i32", "i32", "pointer", "pointer"], result: "i32" },
});

function peerPort(descriptor) {
  const address = new Uint8Array(128);
  return libc.getpeername(descriptor, address, Uint32Array.of(128)) === 0 && address[2] << 8 | address[3];
}

test("the kernel shows Nagle's algorithm off, and keep-alive on and due within a minute", () =>
  withInstrument(scriptedSocket, {}, {}, (_session, { port }) => {
    const descriptor = readdirSync("/proc/self/fd").map(Number).find((each) => peerPort(each) === port);
    for (const [level, option] of [[IPPROTO_TCP, TCP_NODELAY], [SOL_SOCKET, SO_KEEPALIVE]]) {
      const value = new Int32Array(1);
      assert.equal([libc.getsockopt(descriptor, level, option, value, Uint32Array.of(4)), value[0]], [0, 1]);
    }
    const idle = new Int32Array(1);
    return eventually(() =>
      libc.getsockopt(descriptor, IPPROTO_TCP, TCP_KEEPIDLE, idle, Uint32Array.of(4)) === 0 && idle[0] <= 60
    );
  }));

test.run();
