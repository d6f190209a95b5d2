import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { promises } from "../../mod.ts";
import { IDENTITY } from "../support/echo_instrument.ts";
import { eventually, failure } from "../support/expect.ts";
import { enterNamespaces } from "../support/namespace.ts";
import { run, start } from "../support/run.ts";
import { serveEcho } from "../support/served.ts";

await enterNamespaces();

async function converse() {
  const session = await promises.open("TCPIP::127.0.0.1::hislip0::INSTR", { timeout: 20_000 });
  await session.query("*IDN?");
  await session.assertTrigger();
  await session.lock({ key: "bench" });
  await session.unlock();
  await session.controlRen("goLocal");
  await session.enableEvent("serviceRequest");
  await session.write("*ESE 1;*SRE 32;*OPC");
  await session.waitOnEvent("serviceRequest");
  await session.readStb();
  await session.setAttribute("hislipOverlapEnable", true);
  await session.query("ECHO? A");
  await session.close();
  await failure(promises.open("TCPIP::127.0.0.1::hislip9::INSTR"), "VI_ERROR_RSRC_NFOUND");
}

test("tshark decodes our client and server as the expected messages, with nothing malformed", async () => {
  const file = "/run/hislip.pcap";
  const capture = start("dumpcap", ["-i", "lo", "-P", "-w", file]);
  await capture.printed(/File: /);
  const served = await serveEcho({ socket: undefined, vxi11: undefined, hislip: 4880 });
  await converse().finally(served.close);
  await eventually(() => readFileSync(file).includes("the sub-address is"));
  capture.child.kill();
  await capture.finished;

  const fields = ["_ws.col.Protocol", "_ws.col.Info", "_ws.malformed", "hislip.wrongprologue", "hislip.msgnotnull"];
  const options = ["-d", "tcp.port==4880,hislip", "-Y", "tcp.len > 0 && !tcp.analysis.retransmission", "-T", "fields"];
  const { stdout } = await run("tshark", ["-r", file, ...options, ...fields.flatMap((field) => ["-e", field])]);
  const packets = stdout.trimEnd().split("\n").map((line) => line.split("\t"));
  assert.equal(packets.filter(([protocol, , ...faults]) => protocol !== "HiSLIP" || faults.some(Boolean)), []);
  const names = packets.map(([, info]) => info.split(" ")[0]);
  const expected = `Initialize InitializeResponse AsyncInitialize AsyncInitializeResponse AsyncMaximumMessageSize
    AsyncMaximumMessageSizeResponse DataEnd DataEnd Trigger AsyncLock AsyncLockResponse AsyncLock AsyncLockResponse
    AsyncRemoteLocalControl AsyncRemoteLocalResponse DataEnd AsyncServiceRequest AsyncStatusQuery AsyncStatusResponse
    AsyncDeviceClear AsyncDeviceClearAcknowledge DeviceClearComplete DeviceClearAcknowledge DataEnd DataEnd
    Initialize FatalError`;
  assert.equal(names, expected.split(/\s+/));
  const details = [
    IDENTITY,
    "Request Shared",
    "Success shared",
    "go to local",
    "STB (0x60)",
    "Overlapped",
    "Invalid Init",
  ];
  for (const detail of details) assert.match(stdout, detail);
});

test.run();
