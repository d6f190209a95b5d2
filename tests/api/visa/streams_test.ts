import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import process from "node:process";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { promises } from "../../../mod.ts";
import { failure } from "../../support/expect.ts";
import { WIRES, withInstrument } from "../../support/wires.ts";

const DATA = "ab\ncd".repeat(20_000);
const LIST = "1,".repeat(50_000) + "2\n";
const REPLIES = { "D?": `#6100000${DATA}\n`, "L?": LIST, "CUT?": "#3100ab\ncd", "B?": "7\n" };
const PATIENT = { timeout: 60_000 };

async function inFolder(body) {
  const folder = mkdtempSync(`${tmpdir()}/benchwire-streams-`);
  await body(folder, `${folder}/data`).finally(() => rmSync(folder, { recursive: true }));
}

async function withServer(onSocket, body) {
  const server = createServer((socket) => onSocket(socket.on("error", () => {})));
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const session = await promises.open(`TCPIP::127.0.0.1::${server.address().port}::SOCKET`, PATIENT);
  await body(session).finally(() => session.close().catch(() => {})).finally(() => server.close());
}

for (const [title, wire] of Object.entries(WIRES)) {
  test(`replies go to files, and a failure leaves the old file and the session whole on a ${title}`, () =>
    inFolder((folder, file) =>
      withInstrument(wire, REPLIES, PATIENT, async (session) => {
        assert.is(await session.queryTo("L?", file), LIST.length);
        assert.ok(readFileSync(file, "latin1") === LIST);
        assert.is(await session.queryBlockTo("D?", file), DATA.length);
        const full = new WritableStream({ write: () => Promise.reject(new Error("disk full")) });
        await failure(session.queryBlockTo("D?", full), "VI_ERROR_FILE_ACCESS", /disk full/);
        assert.is(await session.query("B?"), "7");
        assert.is((await failure(session.queryBlockTo("CUT?", file, { timeout: 1500 }), "VI_ERROR_TMO")).count, 5);
        await failure(session.read(), "VI_ERROR_IO", /given up/);
        assert.equal(readdirSync(folder), ["data"]);
        assert.ok(readFileSync(file, "latin1") === DATA);
        assert.is(await session.query("B?", { timeout: 5000 }), "7");
      })
    ));
}

test("a file is sent as a block or bare, and no command is joined to a source that ended early", () =>
  inFolder(async (_, file) => {
    const connections = [];
    const onSocket = (socket) => {
      const index = connections.push("") - 1;
      socket.on("data", (data) => (connections[index] += data).endsWith("B?\n") && socket.write("7\n"));
    };
    writeFileSync(file, DATA.repeat(6));
    await withServer(onSocket, async (session) => {
      assert.is(await session.writeBlockFrom("STORE ", file), 600_000);
      assert.is(await session.writeFrom(file), 600_000);
      assert.is(await session.query("B?"), "7");
      assert.ok(connections[0] === `STORE #6600000${DATA.repeat(6)}\n${DATA.repeat(6)}B?\n`);
      const { count } = await failure(
        session.writeBlockFrom("STORE ", file, { count: 600_001 }),
        "VI_ERROR_INV_LENGTH",
      );
      assert.ok(count > 0);
      assert.is(await session.query("B?"), "7");
      assert.equal(connections.slice(1), ["B?\n"]);
    });
  }));

test("600 MB go each way in flat memory", async () => {
  const [piece, pieces] = [new Uint8Array(1_000_000), 600];
  const size = piece.length * pieces;
  const before = process.memoryUsage().rss;
  let [most, arrived, given, taken] = [0, 0, 0, 0];
  const measure = () => most = Math.max(most, process.memoryUsage().rss - before);
  const onSocket = (socket) =>
    socket.on("data", async ({ length }) => {
      if ((arrived += length) !== `S #9${size}\nD?\n`.length + size) return;
      socket.write(`#9${size}`);
      for (let index = 0; index < pieces; index++) await new Promise((resolve) => socket.write(piece, resolve));
      socket.write("\n");
    });
  await withServer(onSocket, async (session) => {
    const pull = (stream) => measure() >= 0 && given++ < pieces ? stream.enqueue(piece) : stream.close();
    await session.writeBlockFrom("S ", new ReadableStream({ pull }), { count: size });
    const write = ({ length }) => void (taken += length);
    assert.is(await session.queryBlockTo("D?", new WritableStream({ write }), { onProgress: measure }), size);
  });
  assert.is(taken, size);
  assert.ok(most < size / 2, `grew by ${most}`);
});

test.run();
