import { test } from "uvu";
import * as assert from "uvu/assert";
import { promises } from "../../../mod.ts";
import { failure } from "../../support/expect.ts";
import { enterNamespaces } from "../../support/namespace.ts";
import { serveEcho } from "../../support/served.ts";

// The names below mean ports 111 and 4880.
await enterNamespaces();

test("a name without a device opens an instrument that has only HiSLIP, and inst0 does not", async () => {
  await failure(
    promises.open("TCPIP::127.0.0.1::INSTR"),
    "VI_ERROR_RSRC_NFOUND",
    /port mapper.*hislip0::INSTR was tried/,
  );
  const served = await serveEcho({ vxi11: undefined, hislip: 4880 });
  try {
    await using session = await promises.open("TCPIP::127.0.0.1::INSTR", { timeout: 20_000 });
    assert.equal([await session.query("ECHO? A"), await session.getAttribute("isHislip")], ["A", true]);
    await failure(promises.open("TCPIP::127.0.0.1::inst0::INSTR"), "VI_ERROR_RSRC_NFOUND", /port mapper/);
  } finally {
    await served.close();
  }
});

test.run();
