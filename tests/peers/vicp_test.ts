import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { promises } from "../../mod.ts";
import { eventually } from "../support/expect.ts";
import { enterNamespaces } from "../support/namespace.ts";
import { run, start } from "../support/run.ts";
import { vicpScope } from "../support/vicp_scope.ts";

await enterNamespaces();

test("tshark decodes our VICP blocks with the expected operations, numbers and lengths", async () => {
  const file = "/run/vicp.pcap";
  const capture = start("dumpcap", ["-i", "lo", "-P", "-w", file]);
  await capture.printed(/File: /);
  const scope = await vicpScope({ port: 1861 });
  const session = await promises.open("VICP::127.0.0.1::INSTR", { timeout: 20_000 });
  await session.query("*IDN?");
  await session.readStb();
  await session.controlRen("goRemote");
  await session.clear();
  await session.query("ECHO? LAST");
  await session.close().finally(scope.close);
  await eventually(() => readFileSync(file).includes("ECHO? LAST"));
  capture.child.kill();
  await capture.finished;

  const fields = ["vicp.operation", "vicp.version", "vicp.sequence", "vicp.length", "_ws.malformed"];
  const ours = "tcp.dstport == 1861 && tcp.len > 0 && !tcp.analysis.retransmission";
  const options = ["-Y", ours, "-T", "fields", ...fields.flatMap((field) => ["-e", field])];
  const { stdout } = await run("tshark", ["-r", file, ...options]);
  const blocks = stdout.trim().split("\n").map((line) => line.trim().split("\t").map(Number));
  assert.equal(blocks, [[0x81, 1, 1, 6], [0x84, 1, 2, 0], [0xc0, 1, 2, 0], [0xd0, 1, 2, 0], [0xc1, 1, 1, 11]]);
});

test.run();
