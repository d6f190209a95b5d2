import { execFileSync, spawn } from "node:child_process";
import { existsSync, mkdirSync, openSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { suite } from "uvu";
import { eventually } from "../support/expect.ts";

/** The emulated computer is slow, and the one beneath it may be busy. */
export const PATIENT = { timeout: 60_000 };
export const until = (condition) => eventually(condition, PATIENT.timeout);

/** A suite that names each test as it ends, since the whole takes a while. */
export function guestSuite(title) {
  const test = suite(title);
  test.after.each(({ __test__ }) => console.log(`${(performance.now() / 1000).toFixed(0)} s: ${__test__}`));
  return test;
}

let ports = 0;

/** Starts a program of devices/ as a USB device, on a port of its own. `driver` is the one that Linux gives it. */
export async function makeGadget([program, ...args], { driver, attributes, strings }) {
  const port = ports++;
  const [folder, mount, log] = [`/sys/kernel/config/usb_gadget/g${port}`, `/run/g${port}`, `/run/g${port}.log`];
  for (const part of ["strings/0x409", "configs/c.1", `functions/ffs.g${port}`]) {
    mkdirSync(`${folder}/${part}`, { recursive: true });
  }
  for (const [name, value] of Object.entries(attributes)) writeFileSync(`${folder}/${name}`, String(value));
  for (const [name, value] of Object.entries(strings)) writeFileSync(`${folder}/strings/0x409/${name}`, value);
  symlinkSync(`${folder}/functions/ffs.g${port}`, `${folder}/configs/c.1/f`);
  mkdirSync(mount);
  execFileSync("mount", ["-t", "functionfs", `g${port}`, mount]);
  spawn(program, args, { cwd: mount, stdio: ["ignore", openSync(log, "a"), "inherit"] }).unref();
  await until(() => existsSync(`${mount}/ep1`));

  const device = `/sys/bus/usb/devices/${port + 1}-1`;
  const usbInterface = `${device}:1.0`;
  let seen = 0;
  const gadget = {
    hasDriver: () => existsSync(`/sys/bus/usb/drivers/${driver}/${port + 1}-1:1.0`),
    /** The file under /dev that the driver has made. */
    file() {
      const names = readdirSync(driver === "usbtmc" ? `${usbInterface}/usbmisc` : usbInterface);
      return `/dev/${names.find((name) => /^(usbtmc|ttyUSB)\d/.test(name))}`;
    },
    lines: () => readFileSync(log, "utf8").split("\n").slice(0, -1),
    /** What the device has printed since the last look. */
    news() {
      const lines = gadget.lines().slice(seen);
      seen += lines.length;
      return lines;
    },
    async plug() {
      writeFileSync(`${folder}/UDC`, `dummy_udc.${port}`);
      await until(() => {
        try {
          return existsSync(gadget.file());
        } catch {
          return false;
        }
      });
    },
    async unplug() {
      writeFileSync(`${folder}/UDC`, "\n");
      await until(() => !existsSync(device));
    },
  };
  await gadget.plug();
  return gadget;
}
