// Linux's own usbtmc driver, as a second opinion on the device.
import { Buffer } from "node:buffer";
import * as assert from "uvu/assert";
import { bytes, text } from "../support/expect.ts";

const { symbols: libc } = Deno.dlopen("libc.so.6", {
  open: { parameters: ["buffer", "i32"], result: "i32" },
  close: { parameters: ["i32"], result: "i32" },
  read: { parameters: ["i32", "buffer", "usize"], result: "isize" },
  write: { parameters: ["i32", "buffer", "usize"], result: "isize" },
  ioctl: { parameters: ["i32", "u64", "buffer"], result: "i32" },
});

const O_RDWR = 2;
/** From linux/usb/tmc.h. */
const REQUESTS = {
  CLEAR: 0x5b02,
  SET_TIMEOUT: 0x40045b0a,
  READ_STB: 0x80015b12,
  TRIGGER: 0x5b16,
  WAIT_SRQ: 0x40045b17,
};

export function openWithLinux(path) {
  const file = libc.open(bytes(`${path}\0`), O_RDWR);
  assert.ok(file >= 0, `cannot open ${path}`);
  const driver = {
    /** Gives the argument as the driver has left it. */
    control(name, value = 0) {
      const argument = Uint32Array.of(value);
      assert.is(libc.ioctl(file, REQUESTS[name], argument), 0, name);
      return argument[0];
    },
    write: (command) => assert.is(Number(libc.write(file, bytes(command), command.length)), command.length),
    /** Undefined if the read fails. */
    query(command) {
      driver.write(command);
      const into = Buffer.alloc(200_000);
      const count = Number(libc.read(file, into, into.length));
      return count < 0 ? undefined : text(into.subarray(0, count));
    },
    [Symbol.dispose]: () => libc.close(file),
  };
  driver.control("SET_TIMEOUT", 60_000);
  return driver;
}
