import { mkdirSync, readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { promises } from "../../../mod.ts";
import { echoInstrument, IDENTITY } from "../../support/echo_instrument.ts";
import { eventually, failure } from "../../support/expect.ts";
import { enterNamespaces, system } from "../../support/namespace.ts";
import { python } from "../../support/python.ts";
import { CORE, MAPPER, rawClient } from "../../support/raw_rpc.ts";
import { run, start } from "../../support/run.ts";
import { serveSim } from "../../support/served.ts";

// Clients ask port 111, and lxi broadcasts.
await enterNamespaces();

const ECHO = "GPIB0::3::INSTR";

async function whileServing(options, body) {
  const served = await serveSim([ECHO], { instruments: { [ECHO]: echoInstrument() } }, { vxi11: 0, ...options });
  try {
    return await body(served.servers[ECHO].ports.vxi11);
  } finally {
    await served.close();
  }
}

const PYVISA = `
import json, struct, pyvisa
from pyvisa_py.protocols import vxi11

def error_of(action):
    try:
        action()
    except pyvisa.VisaIOError as error:
        return error.abbreviation

manager = pyvisa.ResourceManager("@py")
one, other = (manager.open_resource("TCPIP::127.0.0.1::INSTR", timeout=20000) for _ in range(2))
seen = {"identity": one.query("*IDN?")}
seen["block"] = one.query_binary_values("BLOCK? 300000", "B", container=bytes) == bytes(i % 251 for i in range(300000))
one.write_binary_values("STORE ", [10] * 5000, "B", termination="\\n")
seen["stored"] = one.query("SUM?")
one.write("*IDN?")
seen["status"] = [one.read_stb(), one.clear(), one.read_stb()]
one.assert_trigger()
one.lock_excl()
seen["locked"] = error_of(other.clear)
one.unlock()
other.timeout = 30
seen["silent"] = error_of(other.read)
seen["meter"] = manager.open_resource("TCPIP::127.0.0.1::gpib0,22::INSTR", timeout=20000).query("*IDN?")

core = vxi11.CoreClient("127.0.0.1")
bus = core.create_link(1, 0, 0, "gpib0")[1]
command = lambda number, width, data: core.device_docmd(bus, 0, 20000, 0, number, True, width, data)
own = struct.unpack("!H", command(0x20001, 2, struct.pack("!H", 8))[1])[0]
command(0x20000, 1, bytes([0x3F, 0x40 + own, 0x23]))
core.device_write(bus, 20000, 0, 8, b"ECHO? BUS")
command(0x20000, 1, bytes([0x3F, 0x20 + own, 0x43]))
error, reason, data = core.device_read(bus, 100, 20000, 0, 0, 0)
seen["bus"] = [error, reason, data.decode()]
manager.close()
print(json.dumps(seen))
`;

test("PyVISA-py finds the server by its port mapper, and works with devices and the bus", async () => {
  const { meter, ...seen } = JSON.parse(await whileServing({ portMapper: "own" }, () => python(PYVISA)));
  assert.match(meter, "34401A");
  assert.equal(seen, {
    identity: `${IDENTITY}\n`,
    block: true,
    stored: "5000,50000\n",
    status: [16, null, 0],
    locked: "VI_ERROR_RSRC_LOCKED",
    silent: "VI_ERROR_TMO",
    bus: [0, 4, "BUS\n"],
  });
});

test("lxi-tools query and discover it, and rpcinfo lists it", () =>
  whileServing({ portMapper: "own" }, async (port) => {
    assert.is((await run("lxi", ["scpi", "-a", "127.0.0.1", "-t", "20", "ECHO? LXI"])).stdout, "LXI\n");
    assert.match((await run("lxi", ["discover", "-t", "1"])).stdout, `Found "${IDENTITY}" on address 127.0.0.1`);
    assert.match((await run("/usr/sbin/rpcinfo", ["-p", "127.0.0.1"])).stdout, new RegExp(`395183 +1 +tcp +${port}`));
  }));

test("it registers with rpcbind, replaces a dead entry but no live one, and leaves none behind", async () => {
  mkdirSync("/run/rpcbind");
  const rpcbind = start("/usr/sbin/rpcbind", ["-f"]);
  const listed = () => system("rpcinfo", "-p", "127.0.0.1");
  try {
    let mapper;
    await eventually(async () => mapper = await rawClient(111).catch(() => undefined));
    await failure(promises.open("TCPIP::127.0.0.1::INSTR"), "VI_ERROR_RSRC_NFOUND", /no VXI-11 server is registered/);
    assert.equal((await mapper.call(MAPPER, 1, CORE, 1, 6, 9)).words, [1]);
    await mapper.close();
    await failure(whileServing({ portMapper: "own" }), "VI_ERROR_RSRC_BUSY", /register/);
    await whileServing({ portMapper: "register" }, async (port) => {
      assert.match(listed(), new RegExp(`395183 +1 +tcp +${port}`));
      await failure(whileServing({ portMapper: "register" }), "VI_ERROR_RSRC_BUSY", `${port}`);
      assert.is((await run("lxi", ["scpi", "-a", "127.0.0.1", "-t", "20", "ECHO? LXI"])).stdout, "LXI\n");
      const session = await promises.open("TCPIP::127.0.0.1::INSTR");
      assert.is(await session.query("*IDN?").finally(session.close), IDENTITY);
    });
    assert.not.match(listed(), "395183");
  } finally {
    rpcbind.child.kill();
    await rpcbind.finished;
  }
});

test("tshark decodes our client and server as the expected calls, with nothing malformed", async () => {
  const file = "/run/vxi11.pcap";
  const capture = start("dumpcap", ["-i", "lo", "-P", "-w", file]);
  await capture.printed(/File: /);
  await whileServing({ portMapper: "own" }, async () => {
    const session = await promises.open("TCPIP::127.0.0.1::INSTR", { timeout: 20_000 });
    await session.query("*IDN?");
    await session.lock();
    await session.unlock();
    await session.controlRen("goRemote");
    await session.controlRen("goLocal");
    await session.assertTrigger();
    await session.enableEvent("serviceRequest");
    await session.write("*ESE 1;*SRE 32;*OPC");
    await session.waitOnEvent("serviceRequest");
    await session.readStb();
    await session.disableEvent("serviceRequest");
    await failure(session.read({ signal: AbortSignal.timeout(200) }), "VI_ERROR_ABORT");
    await session.clear();
    await session.close();
    await (await promises.open("TCPIP::127.0.0.1::gpib0,22::INSTR")).close();
    await failure(promises.open("TCPIP::127.0.0.1::last::INSTR"), "VI_ERROR_RSRC_NFOUND");
  });
  await eventually(() => readFileSync(file).includes("last"));
  capture.child.kill();
  await capture.finished;

  const fields = ["_ws.col.Protocol", "_ws.col.Info", "_ws.malformed"].flatMap((field) => ["-e", field]);
  // A free port may be one that tshark knows for another protocol.
  const options = ["-o", "tcp.try_heuristic_first:TRUE", "-Y", "tcp.len > 0 && !tcp.analysis.retransmission"];
  const { stdout } = await run("tshark", ["-r", file, ...options, "-T", "fields", ...fields]);
  const packets = stdout.trimEnd().split("\n").map((line) => line.split("\t"));
  assert.equal(packets.filter(([protocol, , malformed]) => malformed || !/^(VXI-11|Portmap)/.test(protocol)), []);
  const calls = packets.flatMap(([, info]) => /(\w+) Call(?! In)/.exec(info)?.[1] ?? [])
    .filter((name, index, all) => name !== all[index - 1]);
  const expected = `GETPORT CREATE_LINK DEVICE_WRITE DEVICE_READ DEVICE_LOCK DEVICE_UNLOCK DEVICE_REMOTE DEVICE_LOCAL
    DEVICE_TRIGGER CREATE_INTR_CHAN DEVICE_ENABLE_SRQ DEVICE_WRITE DEVICE_INTR_SRQ DEVICE_READSTB DEVICE_ENABLE_SRQ
    DESTROY_INTR_CHAN DEVICE_READ DEVICE_ABORT DEVICE_CLEAR DESTROY_LINK GETPORT CREATE_LINK DESTROY_LINK GETPORT CREATE_LINK`;
  assert.equal(calls, expected.split(/\s+/));
  for (const detail of ["inst0", "gpib0,22", "*IDN?", IDENTITY, "Abort"]) assert.match(stdout, detail);
});

test.run();
