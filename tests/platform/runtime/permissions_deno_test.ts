import { test } from "uvu";
import * as assert from "uvu/assert";
import { getEnv } from "../../../drivers/platform/runtime/environment.ts";
import { openLibrary, SYSTEM_LIBRARY } from "../../../drivers/platform/runtime/ffi.ts";
import { listOptionalFolder, readOptionalText, readText, writeFile } from "../../../drivers/platform/runtime/files.ts";
import { tcp } from "../../../drivers/platform/runtime/tcp.ts";
import { listInterfaces, openUdp } from "../../../drivers/platform/runtime/udp.ts";
import { Call } from "../../../drivers/platform/seams/call.ts";
import { playScene, scene } from "../../support/scene.ts";

const LOOPBACK = { host: "127.0.0.1", port: 0 };
const raise = (result: object) => "error" in result ? Promise.reject(result.error) : result;

const ATTEMPTS: [string, () => unknown][] = [
  ["--allow-net=127.0.0.1", () => Call.run(5000, (call) => tcp.connect({ ...LOOPBACK, port: 5025 }, call))],
  ["--allow-net=[::1]", () => tcp.listen({ host: "::1", port: 0 })],
  ["--allow-net=127.0.0.1", () => openUdp(LOOPBACK, { onDatagram() {} })],
  ["--allow-sys=networkInterfaces", listInterfaces],
  ["--allow-read=a.toml", () => readOptionalText("a.toml").then(raise)],
  ["--allow-read=a.toml", () => readText("a.toml")],
  ["--allow-write=a.csv", () => writeFile("a.csv", "", "create")],
  ["--allow-all", () => listOptionalFolder("/sys/class").then(raise)],
  ["--allow-ffi", () => openLibrary("the C library", SYSTEM_LIBRARY, {})],
];

// uvu's colours read these as it loads.
const FOR_UVU = "--allow-env=FORCE_COLOR,NODE_DISABLE_COLORS,NO_COLOR,TERM";

test("each missing permission names its flag, and the environment reads as empty", async () => {
  const expected = ATTEMPTS.map(([flag]) => `VI_ERROR_NPERMISSION ${flag}\n`).join("");
  assert.equal(await playScene(["refused"], [FOR_UVU]), { code: 0, output: `${expected}undefined\n` });
  assert.type(getEnv("PATH"), "string");
});

test("a session on a serial port, with its threads, needs --allow-ffi alone", async () => {
  const far = await (await import("../../support/pty.ts")).openPty();
  void far.readUntil("?\n").then(() => far.write("4\n"));
  const ended = await playScene(["port", far.path], [FOR_UVU, "--allow-ffi"]).finally(far.hangUp);
  assert.equal(ended, { code: 0, output: "4 ffi\n" });
});

if (scene === undefined) test.run();
else if (scene[0] === "port") {
  const { promises } = await import("../../../mod.ts");
  const session = await promises.open(scene[1], { timeout: 20_000 });
  // Deno gives a child everything if it sees no permission in its command line, and the test would then prove nothing.
  const granted = ["read", "write", "net", "env", "sys", "run", "ffi"]
    .filter((name) => Deno.permissions.querySync({ name }).state === "granted");
  console.log(await session.query("A?").finally(session.close), granted.join());
} else {
  for (const [, attempt] of ATTEMPTS) {
    await Promise.resolve().then(attempt).catch((error) => console.log(error.symbol, error.message.split("; add ")[1]));
  }
  console.log(String(getEnv("PATH")));
}
