import { Buffer } from "node:buffer";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { promises } from "../../../mod.ts";
import { pattern } from "../../support/echo_instrument.ts";
import { serveEcho } from "../../support/served.ts";

const SIZE = 3_000_000;

function collector() {
  const parts = [];
  const stream = new WritableStream({ write: (part) => void parts.push(Buffer.from(part)) });
  return { stream, all: () => Buffer.concat(parts) };
}

for (const protocol of ["vxi11", "hislip"]) {
  const using = (title, body) =>
    test(`${protocol}: ${title}`, async () => {
      const served = await serveEcho();
      const session = await promises.open(served.names[protocol], { timeout: 20_000 });
      try {
        await body(session);
        assert.is(await session.query("ECHO? NEXT"), "NEXT");
      } finally {
        await session.close().finally(served.close);
      }
    });

  using("a block and a whole reply go into a stream", async (session) => {
    const [block, reply] = [collector(), collector()];
    await session.queryBlockTo(`BLOCK? ${SIZE}`, block.stream);
    assert.ok(block.all().equals(pattern(SIZE)));
    await session.queryTo("NUMBERS? 4", reply.stream);
    assert.is(reply.all().toString().trim(), "0,1,2,3");
  });

  using("a block comes from a stream as one message", async (session) => {
    const data = pattern(SIZE);
    await session.writeBlockFrom("STORE ", new Blob([data]).stream(), { count: SIZE });
    assert.is(await session.query("SUM?"), `${SIZE},${data.reduce((sum, byte) => sum + byte, 0)}`);
  });

  using("a reply that was flushed in part is no other query's", async (session) => {
    await session.write("ECHO? FLUSHED");
    await session.readBytes(2);
    await session.flush("input");
  });
}

test.run();
