import process from "node:process";
import { test } from "uvu";
import * as assert from "uvu/assert";
import * as Lan from "../../../drivers/api/discovery/mod.ts";
import { promises, Sim } from "../../../mod.ts";
import { echoInstrument, IDENTITY } from "../../support/echo_instrument.ts";
import { failure } from "../../support/expect.ts";
import { addComputer, enterNamespaces, system } from "../../support/namespace.ts";
import { PYTHON } from "../../support/python.ts";
import { cli } from "../../support/run.ts";
import { scene } from "../../support/scene.ts";
import { serveSim } from "../../support/served.ts";

const ECHO = "GPIB0::3::INSTR";

/** An LXI instrument's announcements by python-zeroconf, and sockets of which one answers and one never does. */
const ZEROCONF = `
import asyncio, socket
from zeroconf import ServiceInfo
from zeroconf.asyncio import AsyncZeroconf

async def answer(reader, writer):
    if await reader.readline() == b"*IDN?\\n":
        writer.write(b"ACME,\\x1b[2JRAW,7,1.0\\n")

async def ignore(reader, writer):
    await reader.read()

async def main():
    await asyncio.start_server(answer, "10.2.0.2", 5025)
    await asyncio.start_server(ignore, "10.2.0.2", 5026)
    zeroconf = AsyncZeroconf(interfaces=["10.2.0.2"]).zeroconf
    await zeroconf.async_wait_for_start()
    identity = {"txtvers": "1", "Manufacturer": "ACME", "Model": "SCOPE", "SerialNumber": "42", "FirmwareVersion": "2.0"}
    for kind, port, text in [("hislip", 4880, identity), ("vxi-11", 111, identity), ("scpi-raw", 5025, {}), ("scpi-raw", 5026, {})]:
        service = f"_{kind}._tcp.local."
        address = socket.inet_aton("10.2.0.2")
        zeroconf.registry.async_add(ServiceInfo(service, f"Scope {port}.{service}", port, properties=text, server="scope.local.", addresses=[address]))
    print("ready", flush=True)
    await asyncio.Event().wait()

asyncio.run(main())
`;

if (scene) {
  const options = { vxi11: 0, portMapper: "own", host: scene[0] };
  await serveSim([ECHO], { instruments: { [ECHO]: echoInstrument() } }, options);
  console.log("ready");
} else {
  await enterNamespaces();
  const { discover } = promises.from(Lan);
  const summary = (found) => found.map((each) => [each.name, each.identity, each.interface]);
  const sentOn = (name) => JSON.parse(system("ip", "-s", "-j", "link", "show", name))[0].stats64.tx.packets;
  const programs = [];

  test.before(async () => {
    const serve = ["run", "--quiet", "-A", process.argv[1], "--scene", "10.1.0.2"];
    programs.push(addComputer("lab1", "10.1.0").start(process.execPath, serve));
    programs.push(addComputer("lab2", "10.2.0").start(PYTHON, ["-c", ZEROCONF]));
    // A card whose network has no broadcast address, and one by which nothing can be sent.
    system("ip", "address", "add", "10.3.0.1/32", "dev", "lo", "label", "lo:lone");
    addComputer("barred", "10.4.0");
    system("ip", "route", "replace", "prohibit", "10.4.0.255", "table", "local");
    await Promise.all(programs.map((program) => program.printed(/ready/)));
  });

  test.after(() => programs.forEach(({ child }) => child.kill("SIGKILL")));

  test("instruments on every network are found with their identities, despite bad cards and a mute one", async () => {
    const found = await discover();
    assert.equal(summary(found), [
      ["TCPIP0::10.1.0.2::inst0::INSTR", IDENTITY, "lab1"],
      ["TCPIP0::10.2.0.2::inst0::INSTR", "ACME,SCOPE,42,2.0", "lab2"],
      ["TCPIP0::10.2.0.2::hislip0::INSTR", "ACME,SCOPE,42,2.0", "lab2"],
      ["TCPIP0::10.2.0.2::5025::SOCKET", "ACME, [2JRAW,7,1.0", "lab2"],
      ["TCPIP0::10.2.0.2::5026::SOCKET", undefined, "lab2"],
    ]);
    assert.is(found[1].hostName, "scope.local");
    assert.match(found[4].problem, "VI_ERROR_TMO");
  });

  test("only the chosen interfaces are searched, and nobody is asked who is not to be", async () => {
    const found = await discover({ interfaces: ["10.1.0.1"], identify: false, timeout: 500 });
    assert.equal(summary(found), [["TCPIP0::10.1.0.2::inst0::INSTR", undefined, "lab1"]]);
    await failure(discover({ interfaces: ["eth9"] }), "VI_ERROR_INV_PARAMETER", /lab1 \(10\.1\.0\.1\)/);
  });

  test("list --lan prints each name with its identity, or with why it has none", async () => {
    const list = (...args) => cli(["list", "--lan", ...args]);
    const [all, chosen, none, unknown] = await Promise.all([
      list(),
      list("--interface", "lab1", "--interface", "lo", "--json"),
      list("--interface", "lo", "--timeout", "10"),
      list("--interface", "eth9"),
    ]);
    const rows = all.stdout.trimEnd().split("\n").map((line) => /^(\S+) +(.*)$/.exec(line).slice(1));
    assert.equal([all.code, rows.length, rows[0]], [0, 5, ["TCPIP0::10.1.0.2::inst0::INSTR", IDENTITY]]);
    assert.match(rows[4].join(" "), /5026::SOCKET \(VI_ERROR_TMO: .*\)$/);
    assert.equal(summary(JSON.parse(chosen.stdout)), [["TCPIP0::10.1.0.2::inst0::INSTR", IDENTITY, "lab1"]]);
    assert.equal([none.code, none.stdout, unknown.code], [0, "", 1]);
    assert.match(none.stderr, /Nothing was found.*router/);
    assert.match(unknown.stderr, /"eth9" is no IPv4 interface/);
  });

  test("service requests come back across the network", async () => {
    const session = await promises.open("TCPIP::10.1.0.2::INSTR", { timeout: 20_000 });
    await session.enableEvent("serviceRequest");
    await session.write("*ESE 1;*SRE 32;*OPC");
    assert.is((await session.waitOnEvent("serviceRequest").finally(session.close)).type, "serviceRequest");
  });

  test("the simulator sends nothing, and a search can be cancelled", async () => {
    const before = sentOn("lo");
    assert.equal(await promises.withLayer(Sim.layer).from(Lan).discover(), []);
    assert.is(sentOn("lo"), before);
    await failure(discover({ timeout: 60_000, signal: AbortSignal.timeout(100) }), "VI_ERROR_ABORT");
    assert.ok(sentOn("lo") > before);
  });

  test.run();
}
