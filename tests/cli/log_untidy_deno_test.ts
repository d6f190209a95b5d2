// The logger with instruments that are silent, slow, unterminated, or talk unasked.
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { BacklogFilter } from "../../cli/log/backlog.ts";
import { parseRow } from "../../cli/log/csv.ts";
import { Poller } from "../../cli/log/poller.ts";
import { RowQueue } from "../../cli/log/row_queue.ts";
import { Source } from "../../cli/log/source.ts";
import { promises } from "../../mod.ts";
import { eventually, sleep } from "../support/expect.ts";
import { openPty } from "../support/pty.ts";
import { startCli } from "../support/run.ts";
import { lineSplitter, scriptedSocket } from "../support/scripted.ts";

const cleanUps = [];
test.after.each(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});

async function socket(answer, options) {
  const server = await scriptedSocket(answer, options);
  cleanUps.push(server.close);
  return server;
}

function counter() {
  let count = 0;
  return socket(() => `${++count}\n`);
}

async function serial() {
  const pty = await openPty();
  cleanUps.push(pty.hangUp);
  return { ...pty, name: `ASRL${pty.path}::INSTR` };
}

function repeat(milliseconds, action) {
  const timer = setInterval(action, milliseconds);
  cleanUps.push(() => clearInterval(timer));
}

function startLog(...args) {
  const folder = mkdtempSync(join(tmpdir(), "benchwire-log-"));
  const path = join(folder, "log.csv");
  const { child, finished } = startCli(["log", ...args, "--out", path]);
  cleanUps.push(async () => {
    child.kill("SIGKILL");
    await finished;
    rmSync(folder, { recursive: true });
  });
  const rows = () => existsSync(path) ? readFileSync(path, "utf8").split("\n").slice(1, -1).map(parseRow) : [];
  return {
    rows,
    finished,
    signal: child.kill,
    column: (index) => rows().map((row) => row[index]).filter(Boolean),
    until: (condition) => eventually(() => condition(rows()), 30_000),
    interrupt() {
      child.kill("SIGINT");
      return finished;
    },
  };
}

const upTo = (count) => Array.from({ length: count }, (_, index) => `${index + 1}`);

test("a silent instrument keeps no row of a good one off the disk", async () => {
  let count = 0;
  const [good, silent] = [await socket(() => count < 57 ? `${++count}\n` : undefined), await socket(() => {})];
  const log = startLog(good.name, "N?", silent.name, "S?", "--every", "10ms", "--timeout", "1h");
  await log.until((rows) => rows.length === 57);
  assert.is((await log.interrupt()).code, 0);
  assert.equal(log.rows().map(([, value]) => value), upTo(57));
  assert.ok(log.rows().every(([, , value, note]) => value === "" && /S\?: (no reply yet|still busy)/.test(note)));
  assert.equal(silent.seen.lines, ["S?"]);
});

test("Ctrl-C writes the reading that waits for the rest of its row", async () => {
  const meter = await socket((line) => line === "N?" ? "1\n" : undefined);
  const log = startLog(meter.name, "N?", meter.name, "S?", "--every", "1h", "--timeout", "1h");
  await log.until(() => meter.seen.lines.includes("S?"));
  assert.is((await log.interrupt()).code, 0);
  assert.match(log.rows().join("\n"), /^[^,]+,1,,.*S\?: no reply before the log was stopped$/);
});

test("a reply that misses its row is kept, under the time at which it was asked for", async () => {
  const { promise: released, resolve: release } = Promise.withResolvers();
  let count = 0;
  const [good, slow] = [await counter(), await socket(() => ++count === 1 ? released : undefined)];
  const log = startLog(good.name, "N?", slow.name, "S?", "--every", "20ms", "--timeout", "1h");
  await log.until((rows) => rows.length >= 3);
  release("slow\n");
  await log.until(() => log.column(2).length > 0);
  const [time, value, reply, note] = log.rows().find((row) => row[2] !== "");
  assert.equal([time, value, reply], [log.rows()[0][0], "", "slow"]);
  assert.match(note, /late reply/);
});

test("an instrument that is slow to open holds up nobody, and its failure is in the note and the exit code", async () => {
  const sockets = [];
  const mute = createServer((each) => sockets.push(each.on("error", () => {})));
  await new Promise((resolve) => mute.listen(0, "127.0.0.1", resolve));
  const hangUp = () => {
    mute.close();
    sockets.forEach((each) => each.destroy());
  };
  cleanUps.push(hangUp);
  const name = `TCPIP::127.0.0.1::hislip0,${mute.address().port}::INSTR`;
  const log = startLog(name, "S?", (await counter()).name, "N?", "--every", "20ms", "--timeout", "1h");
  await log.until((rows) => rows.length >= 3);
  assert.match(log.rows()[0].join(), /,,1,.*still opening/);
  hangUp();
  await log.until((rows) => rows.some(([, , value, note]) => value !== "" && /RSRC_NFOUND/.test(note)));
  assert.is((await log.interrupt()).code, 1);
});

test("time-outs in a row do not make it close the port, which would forget the replies that are owed", async () => {
  const port = await serial();
  let asked = 0;
  // The third query shakes loose the reply to the second.
  port.onData(lineSplitter(() => ++asked >= 3 && port.write(asked === 3 ? "late\n3\n" : `${asked}\n`)));
  const log = startLog(port.name, "N?", "--every", "50ms", "--timeout", "700");
  await log.until(() => log.column(1).length >= 2);
  assert.not(log.column(1).includes("late"));
  assert.not.match(log.column(2).join(), /opened it again/);
});

test("a reply that outlives its connection is not logged as a later one's, and the note tells of the new one", async () => {
  let asked = 0;
  // A device server passes what the instrument says to whoever is connected.
  const say = (line) => server.sockets.forEach((each) => each.write(line));
  const server = await socket((_, { socket }) => {
    const number = ++asked;
    if (number === 2) socket.destroy();
    sleep(number === 1 ? 0 : 300).then(() => say(`${number}\n`));
  });
  const log = startLog(server.name, "N?", "--every", "20ms");
  await log.until(() => log.column(1).length >= 2);
  assert.equal(log.column(1).slice(0, 2), ["1", "3"]);
  assert.match(log.rows().find(([, value]) => value === "3")[2], /benchwire opened it again/);
});

test("a connection that has died without a word is replaced, after a pause for late replies", async () => {
  const server = await socket(() => server.seen.connections > 1 ? "1\n" : undefined);
  const written = [];
  const rows = new RowQueue(1, Infinity, ({ replies, notes }) => written.push([...replies, ...notes].join()));
  const source = new Source(promises, server.name, { timeout: 300, recover: false });
  const poller = new Poller(source, [{ title: "N?", index: 0, query: "N?" }], rows, Infinity);
  let skipped = 0;
  const now = performance.now.bind(performance);
  performance.now = () => now() + skipped;
  cleanUps.push(() => delete performance.now, () => source.close());
  for (const leap of [0, 0, 0, 0, 30_000, 0, 10_000]) {
    skipped += leap;
    await poller.sample(rows.begin(poller.columns));
  }
  assert.ok(written.slice(0, 5).every((row) => row.includes("VI_ERROR_TMO")));
  assert.match(written[5], /^,.*not opened again yet.*closed it after 5 rows/);
  assert.match(written[6], /^1,.*opened it again/);
});

for (const flags of [["--silence", "30ms"], ["--set", "silence=30"]]) {
  test(`${flags.join(" ")} reads replies that have no termination`, async () => {
    const port = await serial();
    port.onData(lineSplitter((line) => line === "VOUT1?" && port.write("05.00")));
    const log = startLog(port.name, "VOUT1?", "--every", "50ms", "--count", "3", "--timeout", "20s", ...flags);
    assert.is((await log.finished).code, 0);
    assert.equal(log.column(1), ["05.00", "05.00", "05.00"]);
  });
}

/** Sends the time of day in lines, each of which it begins 125 ms before it ends it. */
function talk(send) {
  let count = 0;
  repeat(125, () => send(`${++count} ${Date.now()}\r\nT=`));
}

function assertFreshAndWhole(rows) {
  for (const [time, line] of rows) {
    assert.match(line, /^T=\d+ \d{13}$/);
    assert.ok(Date.parse(time) - Number(line.split(" ")[1]) < 1500, `${line} was logged at ${time}`);
  }
}

test("each whole line of an instrument that talks unasked gets a row, and nothing is sent", async () => {
  const port = await serial();
  const log = startLog(port.name, "--count", "5");
  talk(port.write);
  assert.is((await log.finished).code, 0);
  assertFreshAndWhole(log.rows());
  const numbers = log.column(1).map((line) => parseInt(line.slice(2)));
  assert.equal(numbers, [0, 1, 2, 3, 4].map((step) => numbers[0] + step));
  assert.match(log.rows()[0][2], /dropped \d+ line/);
});

test("no backlog is stamped as new: not one from before opening, nor one from while the logger was suspended", async () => {
  const talker = await socket(() => {}, {
    onConnect({ send }) {
      send(`0\r\n${"T=0 1000000000000\r\n".repeat(200)}T=`);
      talk(send);
    },
  });
  const log = startLog(talker.name);
  await log.until((rows) => rows.length >= 2);
  log.signal("SIGSTOP");
  await sleep(2500);
  const before = log.rows().length;
  log.signal("SIGCONT");
  await log.until((rows) => rows.length >= before + 3);
  assert.is((await log.interrupt()).code, 0);
  assertFreshAndWhole(log.rows());
  assert.is(talker.seen.raw, "");
});

test("with --every, a row takes a line of its own time, beside the replies to queries", async () => {
  const talker = await socket(() => {}, { onConnect: ({ send }) => talk(send) });
  const log = startLog(talker.name, (await counter()).name, "N?", "--every", "1s", "--count", "3");
  assert.is((await log.finished).code, 0);
  assert.equal(log.column(2), upTo(3));
  const heard = log.rows().filter(([, line]) => line !== "");
  assert.ok(heard.length >= 2);
  for (const [time, line] of heard) assert.ok(Number(line.split(" ")[1]) > Date.parse(time) - 500);
});

test("a talker whose lines never end gets a note that names the cure, and --for ends the run", async () => {
  const talker = await socket(() => {}, { onConnect: ({ send }) => repeat(20, () => send("1.5\r")) });
  const log = startLog(talker.name, "--timeout", "100", "--for", "2s");
  assert.is((await log.finished).code, 0);
  assert.match(log.rows().join("\n"), /^[^,]+,,.*give --read-termination or --silence$/);
});

test("a line that was waiting is no fresher because the computer was busy", async () => {
  const filter = new BacklogFilter(0);
  const stalled = filter.watchRead();
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60);
  assert.equal([filter.accepts(200), filter.accepts(260, stalled())], [false, false]);
  const idle = filter.watchRead();
  await sleep(30).then(() => sleep(30));
  assert.ok(filter.accepts(400, idle()));
});

test("a first line is dropped however late it comes, and a fast talker is heard after a second", () => {
  const accepted = (times) => {
    const filter = new BacklogFilter(0);
    return times.filter((time) => filter.accepts(time));
  };
  assert.equal(accepted([900, 901, 1025, 1026]), [1025, 1026]);
  assert.equal(accepted([1, 50, 99, 130, 2000, 2001, 2200]), [130, 2200]);
  assert.equal(accepted(Array.from({ length: 102 }, (_, index) => 10 * index)), [1000, 1010]);
});

test.run();
