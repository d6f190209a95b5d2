import { execFileSync } from "node:child_process";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { linux } from "../../drivers/transports/serial/posix/linux.ts";
import { promises } from "../../mod.ts";
import { failure } from "../support/expect.ts";
import { openPty } from "../support/pty.ts";
import { PYTHON, python } from "../support/python.ts";
import { start } from "../support/run.ts";

const { Serial } = promises;

const READ_SPEED = `
import array, fcntl, os, sys
from serial import serialposix as posix
termios2 = array.array("i", [0] * 64)
fcntl.ioctl(os.open(sys.argv[1], os.O_RDWR | os.O_NOCTTY), posix.TCGETS2, termios2)
print(termios2[9], termios2[10], termios2[2] & posix.termios.CBAUD == posix.BOTHER)`;

const HOLD_PORT = `
import serial, sys
try:
    port = serial.Serial(sys.argv[1], exclusive=True)
    print("opened", flush=True)
    sys.stdin.read()
except serial.SerialException as error:
    print(error)`;

test("the kernel reports a non-standard speed as we set it, when asked with pyserial's numbers", async () => {
  const far = await openPty();
  await Serial.init(far.path, { baudRate: 123_456 });
  assert.is(await python(READ_SPEED, [far.path]), "123456 123456 True\n");
  await Serial.close(far.path);
  await far.hangUp();
});

test("pyserial and benchwire keep each other out of an open port", async () => {
  const far = await openPty();
  await Serial.init(far.path);
  assert.match(await python(HOLD_PORT, [far.path]), "Could not exclusively lock");
  await Serial.close(far.path);
  const peer = start(PYTHON, ["-c", HOLD_PORT, far.path], { input: null });
  await peer.printed(/opened/);
  await failure(Serial.init(far.path), "VI_ERROR_RSRC_BUSY", "is busy");
  peer.child.stdin.end();
  await peer.finished;
  await far.hangUp();
});

test("our constants, speeds and termios layout are those of the kernel's headers", () => {
  const { _POSIX_VDISABLE, ...constants } = linux.constants;
  const { size, ...fields } = linux.layout;
  const LINUX_NAMES = { TIOCGETA: "TCGETS2", CCTS_OFLOW: "CRTSCTS", CRTS_IFLOW: "CRTSCTS" };
  const facts = [
    ...Object.entries(constants).map(([name, value]) => `${LINUX_NAMES[name] ?? name} == ${value}`),
    ...Object.entries(fields).map(([name, offset]) => `offsetof(struct termios2, c_${name}) == ${offset}`),
    ...[50, 134, 9600, 38400, 57600, 921600, 4e6].map((speed) => `B${speed} == ${linux.speedFlags(speed)}`),
    `sizeof(struct termios2) == ${size}`,
    `BOTHER == ${linux.speedFlags(250_000)}`,
    `TCSETS2 == ${linux.requestsToSet(new Uint8Array(size))[0][0]}`,
  ];
  const includes = ["stddef.h", "asm/fcntl.h", "asm/termios.h"].map((header) => `#include <${header}>`);
  const input = [...includes, ...facts.map((fact) => `_Static_assert(${fact}, "${fact}");`)].join("\n");
  execFileSync("cc", ["-fsyntax-only", "-xc", "-"], { input });
});

test.run();
