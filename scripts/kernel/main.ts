// Runs tests/kernel in an emulated computer with no network, on Debian's kernel and libusb: main.ts [usb | serial]
import { spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { tally } from "../tally.ts";
import { runTool } from "../tools.ts";
import { buildImage, type Image } from "./image.ts";
import { installHostPackages, unpackGuestPackages } from "./packages.ts";

const GUEST_LIMIT_MS = 420_000;
const SUITES = ["usb", "serial"];

/** Shows the guest's console as it comes, and gives all of it. `loop` is a pipe that returns what ttyS1 sends. */
function runGuest({ kernel, initrd }: Image, loop: string, suites: string[]): Promise<string> {
  const guest = spawn("qemu-system-x86_64", [
    ..."-accel tcg -cpu Nehalem -smp 1 -m 1536 -nodefaults -display none -nic none -no-reboot".split(" "),
    ...["-kernel", kernel, "-initrd", initrd, "-serial", "stdio", "-serial", `pipe:${loop}`],
    ...["-append", `console=ttyS0 loglevel=1 panic=-1 mitigations=off cryptomgr.notests -- ${suites.join(" ")}`],
  ], { stdio: ["ignore", "pipe", "inherit"] });
  let output = "";
  guest.stdout.setEncoding("utf8").on("data", (text) => {
    output += text;
    process.stdout.write(text.replaceAll("\r", ""));
  });
  const stop = (why: string): void => {
    console.log(`\nStopped ${why}.`);
    guest.kill("SIGKILL");
  };
  const limit = setTimeout(() => stop(`after ${GUEST_LIMIT_MS / 1000} s`), GUEST_LIMIT_MS);
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => stop(`by ${signal}`));
  return new Promise<string>((resolve, reject) => guest.on("error", reject).on("close", () => resolve(output)))
    .finally(() => clearTimeout(limit));
}

const unknown = Deno.args.find((name) => !SUITES.includes(name));
if (unknown !== undefined) throw new Error(`There is no suite ${unknown}. Name ${SUITES.join(" or ")}, or none.`);

await installHostPackages();
const packages = await unpackGuestPackages();
const folder = mkdtempSync(join(tmpdir(), "benchwire-guest-"));
let output: string;
try {
  const loop = join(folder, "loop");
  await runTool("mkfifo", [loop]);
  output = await runGuest(await buildImage(packages, folder), loop, Deno.args.length > 0 ? Deno.args : SUITES);
} finally {
  rmSync(folder, { recursive: true });
}
const [, code] = /^The tests ended with (\d+)/m.exec(output) ?? [];
const { passed, failed } = tally(code === undefined ? null : Number(code), output);
console.log(`${passed} passed, ${failed} failed`);
Deno.exit(failed === 0 ? 0 : 1);
