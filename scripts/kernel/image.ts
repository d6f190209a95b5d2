import { copyFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { KOFFI } from "../bundle_for_node.ts";
import { ROOT, runTool } from "../tools.ts";

const MODULES = ["dummy_hcd", "usb_f_fs", "usbtmc", "ftdi_sio"];
const DEVICES = ["usb488", "ft232r"];
const C_FLAGS = ["-std=c11", "-D_GNU_SOURCE", "-Wall", "-Wextra", "-Werror", "-O2", "-pthread"];
const LIBUSB = "/usr/lib/x86_64-linux-gnu/libusb-1.0.so.0";

export interface Image {
  readonly kernel: string;
  readonly initrd: string;
}

/** The files of the modules that the guest needs, each after those that it depends on. */
function moduleFiles(packages: string): string[] {
  const folder = join(packages, "lib/modules");
  const nameOf = (path: string): string => basename(path, ".ko").replaceAll("-", "_");
  const paths = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((path) => path.endsWith(".ko"));
  const withDependencies = (name: string): string[] => {
    const path = paths.find((each) => nameOf(each) === nameOf(name));
    if (path === undefined) throw new Error(`Debian's kernel has no module ${name}`);
    const [, names] = /\0depends=([^\0]*)/.exec(readFileSync(join(folder, path), "latin1"))!;
    return [...names.split(",").filter(Boolean).flatMap(withDependencies), join(folder, path)];
  };
  return [...new Set(MODULES.flatMap(withDependencies))];
}

/** Builds the guest's whole file system in `folder`. The guest sees no other file of the host. */
export async function buildImage(packages: string, folder: string): Promise<Image> {
  const root = join(folder, "root");
  const place = (from: string, to: string): void => {
    mkdirSync(dirname(join(root, to)), { recursive: true });
    copyFileSync(from, join(root, to));
  };
  const placeWithLibraries = async (from: string, to: string): Promise<void> => {
    place(from, to);
    for (const library of (await runTool("ldd", [from])).match(/\/\S+(?= \(0x)/g) ?? []) place(library, library);
  };

  const busybox = join(packages, "bin/busybox");
  place(busybox, "bin/busybox");
  place(join(ROOT, "tests/kernel/init.sh"), "init");
  await placeWithLibraries(Deno.execPath(), "bin/deno");
  await placeWithLibraries(join(packages, "bin/udevadm"), "bin/systemd-udevd");
  await placeWithLibraries(LIBUSB, LIBUSB);
  const modules = moduleFiles(packages);
  for (const path of modules) place(path, `modules/${basename(path)}`);
  writeFileSync(join(root, "modules/order"), modules.map((path) => basename(path)).join("\n"));
  for (const name of DEVICES) {
    await runTool("cc", [...C_FLAGS, `tests/kernel/devices/${name}.c`, "-o", join(root, "bin", name)]);
  }
  const bundling = ["bundle", "--quiet", "--external", KOFFI, "--output", join(root, "tests.js")];
  await runTool(Deno.execPath(), [...bundling, "tests/kernel/main.ts"]);

  const initrd = join(folder, "initrd");
  await runTool("sh", ["-c", 'find . | "$0" cpio -o -H newc >"$1"', busybox, initrd], { cwd: root });
  const kernel = readdirSync(join(packages, "boot")).find((name) => name.startsWith("vmlinuz"))!;
  return { kernel: join(packages, "boot", kernel), initrd };
}
