import { test } from "uvu";
import * as assert from "uvu/assert";
import { eventually } from "../../support/expect.ts";
import { enterNamespaces } from "../../support/namespace.ts";
import { openPty } from "../../support/pty.ts";
import { python } from "../../support/python.ts";
import { startCli } from "../../support/run.ts";
import { lineSplitter, scriptedSocket } from "../../support/scripted.ts";
import { serveEcho } from "../../support/served.ts";

// PyVISA-py asks port 111.
await enterNamespaces();

const pyvisa = (names) => `
import json, pyvisa
manager = pyvisa.ResourceManager("@py")
sessions = [manager.open_resource(name, timeout=20000) for name in ${JSON.stringify(names)}]
for session in sessions:
    session.write("*IDN?")
print(json.dumps([session.read().strip() for session in reversed(sessions)]))
manager.close()
`;

test("PyVISA-py reaches a socket, a serial and a HiSLIP instrument by the names that one serve prints", async () => {
  const [socket, pty, hislip] = [await scriptedSocket(() => "ON A SOCKET\n"), await openPty(), await serveEcho()];
  pty.onData(lineSplitter((line) => line === "*IDN?\r" && pty.write("ON A SERIAL LINE\n")));
  const resources = [socket.name, `ASRL${pty.path}::INSTR`, "writeTermination=\\r\\n", hislip.names.hislip];
  const serve = startCli(["serve", ...resources, "--vxi11", "0", "--port-mapper", "own"]);
  try {
    let printed = "";
    serve.child.stdout.on("data", (chunk) => printed += chunk);
    await eventually(() => printed.includes("inst2"), 60_000);
    const names = printed.trim().split("\n").map((line) => line.split(" ")[0]);
    assert.equal(names, [0, 1, 2].map((index) => `TCPIP::127.0.0.1::inst${index}::INSTR`));
    assert.equal(JSON.parse(await python(pyvisa(names))), ["ACME,M1,SN1,1.0", "ON A SERIAL LINE", "ON A SOCKET"]);
  } finally {
    serve.child.kill("SIGINT");
    await serve.finished;
    await Promise.all([socket.close(), pty.hangUp(), hislip.close()]);
  }
});

test.run();
