import { suite } from "uvu";
import * as assert from "uvu/assert";
import { promises } from "../../mod.ts";
import { holdReply, IDENTITY, pattern } from "./echo_instrument.ts";
import { eventually, failure, sleep, text } from "./expect.ts";
import { faultRun } from "./fault_run.ts";

let lateReplies = 0;

/**
 * Asks for a reply that comes only after `release`, and lets a read time out on it. An instrument written in C has only
 * its timer. If that wins on a busy computer, the reply must be right, and it is asked for again with a longer delay.
 */
async function timeOutOnLateReply(session) {
  for (const delay of [150, 1000, 5000]) {
    const token = `SLOW${lateReplies++}`;
    const release = holdReply(token);
    await session.write(`LATE? ${delay},${token}`);
    const reading = session.read({ timeout: 40 });
    if (await reading.then((reply) => reply === token, () => false)) continue;
    await failure(reading, "VI_ERROR_TMO");
    return { token, release, delay };
  }
  assert.unreachable("a read of 40 ms never timed out");
}

/**
 * What every transport must do, against the instrument of echo_instrument.ts. `start()` runs before each test and gives
 *   name        the resource name
 *   received()  the tokens that the instrument has had, in order
 *   close()
 * and, if it likes,
 *   api         the promise API to open it with
 *   options     for opening
 *   blockSize   the size of the large block, if 300,000 is too slow
 *   disturb(random), repair(), patience    for the fault run; see fault_run.ts
 */
export function linkSuite(title, start) {
  const test = suite(`${title}: the Link suite`);
  const opener = (served) => () => (served.api ?? promises).open(served.name, { timeout: 20_000, ...served.options });

  function sessionTest(name, body) {
    test(name, async () => {
      const served = await start();
      try {
        const session = await opener(served)();
        await body(session, served).finally(() => session.close());
      } finally {
        await served.close();
      }
    });
  }

  sessionTest("text, numbers and blocks go both ways with no options", async (session, { blockSize = 300_000 }) => {
    assert.is(await session.query("*IDN?"), IDENTITY);
    await session.write("SET A1");
    await session.write("GET?");
    assert.is(await session.read(), "A1");
    assert.equal([...await session.queryNumbers("NUMBERS? 2000")], Array.from({ length: 2000 }, (_, index) => index));
    for (const size of [0, 11, 52, 64, blockSize]) {
      assert.is(text(await session.queryBlock(`BLOCK? ${size}`)), text(pattern(size)));
      assert.is(await session.query("ECHO? AFTER"), "AFTER");
    }
    const data = pattern(5000);
    await session.writeBlock("STORE", data);
    assert.is(await session.query("SUM?"), `5000,${data.reduce((sum, byte) => sum + byte)}`);
  });

  sessionTest("readBytes stops at its count, and the rest comes with the next read", async (session) => {
    await session.write("ECHO? ABCDEF");
    const first = await session.readBytes(4);
    assert.equal([text(first.data), first.reason], ["ABCD", "count"]);
    assert.is(await session.read(), "EF");
  });

  sessionTest("concurrent callers each get their own reply", async (session) => {
    const tokens = Array.from({ length: 20 }, (_, index) => `C${index}`);
    assert.equal(await Promise.all(tokens.map((token) => session.query(`ECHO? ${token}`))), tokens);
  });

  sessionTest("a late reply never reaches the next query, and nothing is sent twice", async (session, served) => {
    await session.query("*IDN?");
    const { release, delay } = await timeOutOnLateReply(session);
    const next = session.query("ECHO? NEXT");
    // A turn of the event loop, in which a session that did not recover would send the query.
    await sleep(0);
    release();
    assert.is(await next, "NEXT");
    await sleep(delay);
    assert.is(await session.query("ECHO? LAST"), "LAST");
    const received = await served.received();
    assert.equal(received.filter((token) => !token.startsWith("SLOW")), ["NEXT", "LAST"]);
    assert.is(new Set(received).size, received.length);
  });

  sessionTest("a read after a time-out goes on waiting for the same reply", async (session) => {
    const { release, token } = await timeOutOnLateReply(session);
    release();
    assert.is(await session.read(), token);
  });

  sessionTest("a cancelled query ends at once, and the session goes on", async (session, served) => {
    const controller = new AbortController();
    const pending = failure(session.query("MUTE? M1", { signal: controller.signal }), "VI_ERROR_ABORT");
    await eventually(async () => (await served.received()).includes("M1"));
    controller.abort();
    await pending;
    assert.is(await session.query("ECHO? NEXT"), "NEXT");
  });

  sessionTest("closing ends a waiting read, and the resource opens again", async (session, served) => {
    const pending = failure(session.read(), "VI_ERROR_INV_OBJECT");
    await sleep(20);
    await session.close();
    await pending;
    const again = await opener(served)();
    assert.is(await again.query("ECHO? AGAIN").finally(again.close), "AGAIN");
  });

  test("a seeded fault run gives no wrong answer, second command or hang", async () => {
    const served = await start();
    await faultRun(opener(served), served).finally(served.close);
  });

  test.run();
}
