import { Buffer } from "node:buffer";
import { execFileSync } from "node:child_process";
import * as assert from "uvu/assert";
import { Call } from "../../../drivers/platform/seams/call.ts";
import { DEFAULT_PORT_SETTINGS } from "../../../drivers/platform/seams/port.ts";
import { bytes, eventually, failure, sleep, text } from "../../support/expect.ts";

export const stty = (path) => execFileSync("stty", ["-a", "-F", path], { encoding: "utf8" }).replaceAll("\n", " ");
export const soon = (work, timeout = 20_000) => Call.run(timeout, work);
export const configure = (port, settings) =>
  soon((call) => port.configure({ ...DEFAULT_PORT_SETTINGS, ...settings }, call));
export const write = (port, data, timeout?) =>
  soon((call) => port.write(typeof data === "string" ? bytes(data) : data, call), timeout);

export async function read(port, count, timeout?) {
  const data = new Uint8Array(count);
  for (let done = 0; done < count;) {
    const part = await soon((call) => port.read(count - done, call), timeout);
    data.set(part, done);
    done += part.length;
  }
  return data;
}

/** Every byte value, next to every other, with no short period. */
export function pattern(length) {
  const data = new Uint8Array(length);
  for (let index = 0; index < length; index++) data[index] = index + (index >> 8) * (index & 255) + (index >> 16);
  return data;
}

/**
 * What a real port must do on every system. `connect` gives `far`, the other end of a new terminal; `open`, which opens
 * it as a port; and `stty`, which reads its settings with that program. `volume` is the size of the bulk transfer.
 */
export function portCases(test, connect, volume) {
  const withPort = (title, settings, body) =>
    test(title, async () => {
      const line = await connect();
      const port = await soon(line.open);
      try {
        await configure(port, settings);
        await body(port, line);
      } finally {
        await port.close();
        await line.far.hangUp();
      }
    });

  withPort(`${volume} bytes of all values pass each way unchanged`, {}, async (port, { far }) => {
    const data = pattern(volume);
    far.write(data);
    const [received, , sent] = await Promise.all([
      read(port, volume),
      write(port, data, 60_000),
      far.read(volume, 60_000),
    ]);
    assert.is(Buffer.compare(received, data), 0);
    assert.is(Buffer.compare(sent, data), 0);
  });

  withPort(
    "stty reads back the speed, two stop bits, and raw mode with no flow control",
    {},
    async (port, { stty }) => {
      await configure(port, { baudRate: 115200, inputRts: true, outputCts: true });
      assert.match(await stty(), /speed 115200 baud.* -cstopb .* crtscts .*-ixon -ixoff/s);
      await configure(port, { baudRate: 1200, stopBits: 2 });
      const settings = await stty();
      assert.match(
        settings,
        /speed 1200 baud.* cstopb cread clocal -crtscts .*-icrnl -ixon -ixoff .*-opost .*-isig -icanon .* -echo /s,
      );
    },
  );

  withPort("stty reads back XON/XOFF in each direction, with the chosen bytes", {}, async (port, { stty }) => {
    await configure(port, { outputXonXoff: true, xonCharacter: 0x41, xoffCharacter: 0x42 });
    assert.match(await stty(), /start = A; stop = B;.* ixon -ixoff/s);
    await configure(port, { inputXonXoff: true });
    assert.match(await stty(), /start = \^Q; stop = \^S;.* -ixon ixoff/s);
  });

  withPort("what the device cannot do is refused by name, and nothing changes", {}, async (port, { stty }) => {
    await configure(port, { baudRate: 4800 });
    const before = await stty();
    for (
      const [settings, name] of [[{ dataBits: 7 }, "dataBits 7"], [{ parity: "even" }, "parity even"], [{
        outputDsr: true,
      }, "outputDsr"]]
    ) {
      await failure(configure(port, { baudRate: 300, ...settings }), "VI_ERROR_NSUP_ATTR_STATE", name);
      assert.is((await stty()).split(";")[0], before.split(";")[0]);
    }
  });

  withPort("a read times out, and loses nothing that comes later", {}, async (port, { far }) => {
    await failure(read(port, 1, 50), "VI_ERROR_TMO");
    far.write("late");
    await eventually(async () => await soon((call) => port.available(call)) === 4);
    assert.is(text(await read(port, 2)), "la");
    assert.is(await port.discardInput(), 2);
    far.write("!");
    assert.is(text(await read(port, 1)), "!");
  });

  withPort(
    "XOFF stops a write, which times out and is never sent; XON resumes",
    { outputXonXoff: true },
    async (port, { far }) => {
      far.write("\x13.");
      assert.is(text(await read(port, 1)), ".");
      const error = await failure(write(port, "OUTP ON\n", 100), "VI_ERROR_TMO", /0 of 8 bytes were sent.*XOFF/);
      assert.is(error.count, 0);
      const writing = write(port, "OUTP OFF\n");
      await sleep(30);
      assert.is(far.take().length, 0);
      far.write("\x11");
      await writing;
      assert.is(await far.readUntil("\n"), "OUTP OFF\n");
    },
  );

  withPort("a write that stalls half-way says exactly how much was sent", {}, async (port, { far }) => {
    far.pause();
    const data = pattern(4_000_000);
    const { count } = await failure(write(port, data, 500), "VI_ERROR_TMO", "part of a message");
    far.resume();
    await write(port, "end");
    assert.is(Buffer.compare(await far.read(count + 3), Buffer.concat([data.subarray(0, count), bytes("end")])), 0);
  });

  withPort("a full buffer holds the rest back", { bufferSize: 1 }, async (port, { far }) => {
    far.write("x".repeat(3000));
    await eventually(async () => await soon((call) => port.available(call)) >= 1024);
    assert.ok(await soon((call) => port.available(call)) < 3000);
    assert.is(text(await read(port, 3000)), "x".repeat(3000));
  });

  withPort("closing ends a waiting read, and the port opens again", {}, async (port, { far, open }) => {
    const reading = failure(read(port, 1), "VI_ERROR_CONN_LOST", "closed");
    await Promise.all([port.close(), port.close(), reading]);
    await failure(write(port, "x"), "VI_ERROR_CONN_LOST");
    const again = await soon(open);
    await write(again, "again\n");
    assert.is(await far.readUntil("\n"), "again\n");
    await again.close();
  });

  withPort("unplugging ends a waiting read, after the bytes that did arrive", {}, async (port, { far }) => {
    far.write("ab");
    await eventually(async () => await soon((call) => port.available(call)) === 2);
    assert.is(text(await read(port, 2)), "ab");
    const reading = failure(read(port, 1), "VI_ERROR_CONN_LOST", "plug it back in");
    await far.hangUp();
    await reading;
    await failure(write(port, "x"), "VI_ERROR_CONN_LOST");
  });
}
