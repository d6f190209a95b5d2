import { existsSync, mkdtempSync, readdirSync, renameSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { runTool } from "../tools.ts";

/** What the host runs, or lends to the guest. */
const INSTALLED = ["qemu-system-x86", "gcc", "libc6-dev", "libusb-1.0-0", "libkmod2"];
/** What only the guest runs, besides the kernel. Installing these would change how the host boots. */
const UNPACKED = ["busybox-static", "udev"];

const succeeds = (work: Promise<unknown>): Promise<boolean> => work.then(() => true, () => false);

function apt(args: string[], cwd: string = tmpdir()): Promise<string> {
  const options = ["-qq", "-o", "DPkg::Lock::Timeout=300", "-o", "Dpkg::Options::=--force-unsafe-io"];
  return runTool("apt-get", [...options, ...args], { cwd, env: { DEBIAN_FRONTEND: "noninteractive" } });
}

/** A new machine has no package lists, or old ones. */
async function withPackageLists(work: () => Promise<unknown>): Promise<void> {
  if (await succeeds(work())) return;
  await apt(["update"]);
  await work();
}

export async function installHostPackages(): Promise<void> {
  const states = await runTool("dpkg-query", ["-W", "-f=${db:Status-Status}\n", ...INSTALLED]).catch(() => "none");
  if (states.trim().split("\n").every((state) => state === "installed")) return;
  await withPackageLists(() => apt(["install", "-y", "--no-install-recommends", ...INSTALLED]));
}

/** The folder that holds the files of Debian's kernel, busybox and udev. They are unpacked once for each computer. */
export async function unpackGuestPackages(): Promise<string> {
  const cache = join(tmpdir(), `benchwire-guest-packages-${Deno.uid()}`);
  if (existsSync(cache)) return cache;
  const draft = mkdtempSync(`${cache}-`);
  try {
    await withPackageLists(async () => {
      const kernel = /Depends: (linux-image-\S+)/.exec(await runTool("apt-cache", ["depends", "linux-image-amd64"]));
      if (kernel === null) throw new Error("linux-image-amd64 names no kernel; this task needs Debian on x86-64");
      await apt(["download", kernel[1], ...UNPACKED], draft);
    });
    for (const archive of readdirSync(draft)) await runTool("dpkg-deb", ["-x", archive, "files"], { cwd: draft });
    if (!existsSync(cache)) renameSync(join(draft, "files"), cache);
    return cache;
  } finally {
    rmSync(draft, { recursive: true });
  }
}
