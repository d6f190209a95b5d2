import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { parseName } from "../../../drivers/transports/names.ts";
import { DEFAULT_PORT_SETTINGS } from "../../../drivers/platform/seams/port.ts";
import { deviceFor, listDevices } from "../../../drivers/transports/serial/devices.ts";
import { diagnoseDevices } from "../../../drivers/transports/serial/diagnose.ts";
import { findLinuxPorts } from "../../../drivers/transports/serial/listing/linux.ts";
import { usbIdentity } from "../../../drivers/transports/serial/listing/windows.ts";
import { encodeDcb } from "../../../drivers/transports/serial/windows/dcb.ts";
import { failure } from "../../support/expect.ts";

const root = realpathSync(mkdtempSync(join(tmpdir(), "benchwire-")));
test.after(() => rmSync(root, { recursive: true }));

function put(folder, files = {}) {
  mkdirSync(join(root, folder), { recursive: true });
  for (const [name, value] of Object.entries(files)) writeFileSync(join(root, folder, name), `${value}\n`);
}

function tty(name, device, files) {
  put(`tty/${name}`, files);
  if (device === undefined) return;
  put(device);
  symlinkSync(join(root, device), join(root, "tty", name, "device"));
}

put("usb1", { idVendor: "1d6b", idProduct: "0002", product: "a hub", serial: "HUB" });
put("usb1/1-1", { idVendor: "0403", idProduct: "6001", manufacturer: "FTDI", product: "FT232R", serial: "A5" });
put("usb1/1-2", { idVendor: "1a86", idProduct: "7523" });
put("usb1/1-3", { idVendor: "2341", idProduct: "0043", manufacturer: "ACME", product: "ACME\x1b Meter" });
put("usb1/1-3/serial");
tty("ttyUSB10", "usb1/1-1/1-1:1.0/ttyUSB10");
tty("ttyUSB2", "usb1/1-2/1-2:1.0/ttyUSB2");
tty("ttyACM7", "usb1/1-3/1-3:1.0");
tty("ttyS0", "pnp0/00:00", { type: 4 });
tty("ttyS1", "platform/serial8250", { type: 0 });
tty("tty1");

const linux = (configured) => ({ windows: false, configured, find: () => findLinuxPorts(join(root, "tty")) });
const windows = (configured) => ({
  windows: true,
  configured,
  find: () => Promise.resolve([{ path: "CNCA0" }, { path: "COM1" }, { path: "COM12" }]),
});

/** Each listed name, with the device that it opens. */
async function listed(devices) {
  const names = (await listDevices(devices)).map(({ name }) => name);
  return Promise.all(names.map(async (name) => `${name} ${await deviceFor(parseName(name).port, devices)}`));
}

test("Linux lists real ports with their USB details, past an unreadable one, the built-in first", async () => {
  const listings = await listDevices(linux());
  assert.equal(listings.map(({ name, description }) => `${name} ${description}`), [
    "ASRL/dev/ttyS0::INSTR /dev/ttyS0",
    "ASRL/dev/ttyACM7::INSTR /dev/ttyACM7: ACME Meter (USB 2341:0043)",
    "ASRL/dev/ttyUSB2::INSTR /dev/ttyUSB2: (USB 1a86:7523)",
    "ASRL/dev/ttyUSB10::INSTR /dev/ttyUSB10: FTDI FT232R, serial number A5 (USB 0403:6001)",
  ]);
  assert.is(listings[3].attributes.get(0xbfff01a0), "A5");
  assert.equal(await Promise.all([0, 3].map((port) => deviceFor(port, linux()))), ["/dev/ttyS0", "/dev/ttyUSB10"]);
  await failure(deviceFor(4, linux()), "VI_ERROR_RSRC_NFOUND", "this computer has only /dev/ttyS0, ");
  await failure(deviceFor("COM3", linux()), "VI_ERROR_RSRC_NFOUND", "give a path");
});

test("every listed name opens the port that it was listed for", async () => {
  const present = join(root, "tty/tty1");
  assert.equal((await listed(linux([join(root, "absent"), present]))).slice(0, 3), [
    `ASRL2::INSTR ${present}`,
    "ASRL/dev/ttyS0::INSTR /dev/ttyS0",
    "ASRL/dev/ttyACM7::INSTR /dev/ttyACM7",
  ]);
  assert.equal(await listed(windows()), [
    "ASRL\\\\.\\CNCA0::INSTR \\\\.\\CNCA0",
    "ASRL1::INSTR COM1",
    "ASRL12::INSTR COM12",
  ]);
  assert.equal(await listed(windows(["com12", "COM5"])), [
    "ASRL1::INSTR COM12",
    "ASRL\\\\.\\CNCA0::INSTR \\\\.\\CNCA0",
    "ASRL\\\\.\\COM1::INSTR COM1",
  ]);
});

test("on Windows, COM7 and ASRL7 are one port", async () => {
  for (const name of ["COM7", "com7", "ASRL7::INSTR"]) {
    assert.is(await deviceFor(parseName(name).port, windows()), "COM7");
  }
});

test("a Windows adapter's serial number comes from its own USB device, never from a hub or a made-up ID", () => {
  const hub = "USB\\VID_05E3&PID_0610\\HUB1";
  for (
    const [lineage, serialNumber] of [
      [["USB\\VID_0403&PID_6001\\A5", hub], "A5"],
      [["FTDIBUS\\VID_0403+PID_6001+A5A\\0000", "USB\\VID_0403&PID_6001\\A5", hub], "A5"],
      [["USB\\VID_0403&PID_6001&MI_00\\6&2A&0&0000", "USB\\VID_0403&PID_6001\\A5", hub], "A5"],
      [["USB\\VID_0403&PID_6001\\5&1B&0&2", hub], undefined],
    ]
  ) assert.equal(usbIdentity(lineage), { vendorId: 0x403, productId: 0x6001, serialNumber });
  assert.equal(usbIdentity(["ACPI\\PNP0501\\1"]), {});
});

test("the settings that Wine cannot show are where winbase.h has them in the DCB", () => {
  const settings = { baudRate: 250_000, dataBits: 5, stopBits: 1.5, parity: "space", replaceCharacter: 0x3f };
  const dcb = encodeDcb({ ...DEFAULT_PORT_SETTINGS, ...settings, inputDtr: true, outputDsr: true }, {
    dtr: true,
    rts: false,
  });
  // fBinary, fParity, fOutxDsrFlow, DTR_CONTROL_HANDSHAKE, fTXContinueOnXoff and fErrorChar.
  assert.equal([...new Uint32Array(dcb.buffer, 0, 3)], [28, 250_000, 0x1 | 0x2 | 0x8 | 0x20 | 0x80 | 0x400]);
  assert.equal([...dcb.subarray(18, 24)], [5, 4, 1, 0x11, 0x13, 0x3f]);
});

test("the diagnosis tells a usable port from an absent one and from one that cannot be opened", async () => {
  const [usable, absent, shut] = ["tty/ttyS0/type", "absent", "shut"].map((name) => join(root, name));
  const find = () => Promise.resolve([{ path: shut }]);
  const findings = await diagnoseDevices({ windows: false, configured: [usable, absent], find });
  assert.equal(findings.map(({ subject, ok }) => `${subject} ${ok}`), [
    "Serial port ASRL1 true",
    "Serial port ASRL2 false",
    "Serial port false",
  ]);
  assert.match(findings[2].advice, "dialout");
});

test.run();
