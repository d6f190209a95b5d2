import { test } from "uvu";
import * as assert from "uvu/assert";
import { getEnv } from "../../drivers/host/environment.ts";
import { NativeThread, openLibrary, SYSTEM_LIBRARY } from "../../drivers/host/ffi.ts";
import { listOptionalFolder, readOptionalText, readText, writeFile } from "../../drivers/host/files.ts";
import { tcp } from "../../drivers/host/tcp.ts";
import { listInterfaces, openUdp } from "../../drivers/host/udp.ts";
import { Call } from "../../drivers/seams/call.ts";
import { playScene, scene } from "../support/scene.ts";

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

test("native calls on a thread need --allow-ffi alone", async () => {
  assert.equal(await playScene(["thread"], [FOR_UVU, "--allow-ffi"]), { code: 0, output: "4\n" });
});

if (scene === undefined) test.run();
else if (scene[0] === "thread") {
  const { functions } = await openLibrary("libc", SYSTEM_LIBRARY, { abs: { parameters: ["i32"], result: "i32" } });
  console.log(String(await new NativeThread().run([functions.abs.step(-4)])));
} else {
  for (const [, attempt] of ATTEMPTS) {
    await Promise.resolve().then(attempt).catch((error) => console.log(error.symbol, error.message.split("; add ")[1]));
  }
  console.log(String(getEnv("PATH")));
}
