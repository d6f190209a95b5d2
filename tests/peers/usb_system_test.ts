// Finding and opening devices; and the outside checks: PyVISA-py, libusb.h and the real libusb.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Call } from "../../drivers/platform/seams/call.ts";
import { SIGNATURES } from "../../drivers/transports/usb/libusb/bindings.ts";
import { ERRORS } from "../../drivers/transports/usb/libusb/errors.ts";
import { LAYOUT } from "../../drivers/transports/usb/libusb/layout.ts";
import { STATUSES, TRANSFER_TYPES } from "../../drivers/transports/usb/libusb/transfers.ts";
import { diagnoseUsb, listUsb, openUsb } from "../../drivers/transports/usb/mod.ts";
import { parseName } from "../../drivers/transports/names.ts";
import { promises } from "../../mod.ts";
import { IDENTITY } from "../support/echo_instrument.ts";
import { failure } from "../support/expect.ts";
import { repoPath } from "../support/paths.ts";
import { python } from "../support/python.ts";
import { startDeno } from "../support/run.ts";
import { playScene, scene } from "../support/scene.ts";
import { plug, STAND_IN } from "../support/stand_ins/libusb.ts";
import { scratch, useLibraries } from "../support/stand_ins/settings.ts";
import { useStandIn } from "../support/stand_ins/visa.ts";

const within = (work) => Call.run(20_000, work);
const openOwn = (name) => within((call) => openUsb(parseName(name), call));

function withDevices(title, variants, body) {
  test(title, async () => {
    const devices = variants.map(plug);
    await body(devices).finally(() => devices.forEach((device) => device.unplug()));
    for (const device of devices) assert.is(device.get("handles"), 0);
  });
}

test.before.each(() => useLibraries({ libusb: STAND_IN }));

withDevices("odd serial numbers are listed, and every listed name opens its own device", [
  { serial: "" },
  { serial: "SN0042\0\0\0" },
  { serial: "7\xe0" },
  { serial: [0x38, 0, 0xe0], interface: 1 },
  { serial: "DISK", tmc: 0 },
  { serial: "BROKEN", descriptor_error: -1 },
], async (devices) => {
  const found = await within(listUsb);
  const endings = ["::0::INSTR", "SN0042::INSTR", "7à::INSTR", "8à::1::INSTR"];
  assert.equal(found.map(({ name }) => name), endings.map((ending) => `USB0::0x1234::0x00AB::${ending}`));
  assert.is(found[1].description, "ACME Meter M1, serial number SN0042");
  assert.equal(devices.flatMap((device) => device.events()), []);
  for (const [index, { name }] of found.entries()) {
    const session = await promises.open(name);
    await session.query(`ECHO? D${index}`).finally(session.close);
    assert.equal(devices[index].received(), [`D${index}`]);
  }
  const condition = 'USB?*{VI_ATTR_USB_INTFC_NUM==1 && VI_ATTR_MANF_NAME=="ACME"}';
  assert.equal(await promises.Visa.findResource(condition), [found[3].name]);
});

withDevices("devices that cannot be read break neither the listing nor their neighbour, and doctor says why", [
  { serial: "GOOD" },
  { dead: 1 },
  { product: 1, open_error: ERRORS.ACCESS },
  { product: 2, open_error: ERRORS.NOT_SUPPORTED },
], async () => {
  const [found, findings, link] = await Promise.all([
    within(listUsb),
    within(diagnoseUsb),
    openOwn("USB::0x1234::0xAB::good"),
  ]);
  await link.close();
  assert.equal(found.map(({ description }) => description), [
    "ACME Meter M1, serial number GOOD",
    "USB device 1234:00ab does not answer",
    "cannot open USB device 1234:0001: this user is not allowed to",
  ]);
  assert.equal(findings.map(({ ok }) => ok), [true, true, false, false, false]);
  assert.match(findings[3].advice, /^Put the line SUBSYSTEM=="usb", ATTR\{idVendor\}=="1234".*rules\.d/);
  assert.match(findings[4].detail, "another driver");
});

withDevices("each reason for not opening has its error, and the kernel keeps its driver", [
  {},
  { product: 1, open_error: ERRORS.ACCESS },
  { product: 2, claim_error: ERRORS.BUSY },
  { product: 3, detach_error: ERRORS.OTHER },
  { product: 4, tmc: 0 },
  { product: 5, serial: "" },
  { product: 5, serial: "" },
  { product: 7, submit_error: ERRORS.NOT_SUPPORTED },
], async (devices) => {
  const cases = [
    ["0xAB::SN1", "VI_ERROR_RSRC_NFOUND", /Plugged in: USB0::0x1234::0x00AB::SN0042::INSTR/],
    ["0xAB::", "VI_ERROR_RSRC_NFOUND", /serial number/],
    ["0xAB::SN0042::3", "VI_ERROR_RSRC_NFOUND", /interface 3/],
    ["1::SN0042", "VI_ERROR_NPERMISSION", /ATTR\{idProduct\}=="0001"/],
    ["2::SN0042", "VI_ERROR_RSRC_BUSY", /another program/],
    ["3::SN0042", "VI_ERROR_INTF_NUM_NCONFIG", /another driver/],
    ["4::SN0042", "VI_ERROR_RSRC_NFOUND", /no USBTMC interface/],
    ["5::", "VI_ERROR_INV_SETUP", /2 devices/],
    ["6::SN0042", "VI_ERROR_RSRC_NFOUND", /no USB device 1234:0006/],
    ["7::SN0042", "VI_ERROR_INTF_NUM_NCONFIG", /another driver/],
  ];
  for (const [rest, symbol, message] of cases) await failure(openOwn(`USB::0x1234::${rest}::INSTR`), symbol, message);
  for (const device of devices) assert.is(device.get("kernel_driver"), 1);
});

withDevices("a device that belongs to another driver, and no other, is handed over to the vendor's VISA", [
  { product: 0xcd, open_error: ERRORS.NOT_SUPPORTED },
  {},
  { product: 1, open_error: ERRORS.ACCESS },
], async ([foreign, own]) => {
  const name = "USB0::0x1234::0x00CD::SN0042::INSTR";
  const open = (resource) => promises.open(resource, { timeout: 20_000 });
  await failure(open(name), "VI_ERROR_INTF_NUM_NCONFIG", /another driver.*No vendor VISA/);
  const visa = await useStandIn([], { libusb: STAND_IN });
  for (const [resource, token] of [[name, "VENDOR"], [own.name, "OWN"]]) {
    const session = await open(resource);
    assert.is(await session.query(`ECHO? ${token}`).finally(session.close), token);
  }
  assert.equal([visa.received(), own.received(), foreign.received()], [["VENDOR"], ["OWN"], []]);
  await failure(open("USB0::0x1234::1::SN0042::INSTR"), "VI_ERROR_NPERMISSION", /udev/);
  assert.equal(await promises.Visa.findResource("USB0::0x1234::0x00(AB|CD)?*"), [own.name, name]);
  assert.is(visa.handles(), 0);
});

test("without libusb, the error and doctor say how to install it", async () => {
  useLibraries();
  await failure(openOwn("USB::1::2::3"), "VI_ERROR_LIBRARY_NFOUND", /absent\.so.*apt install libusb-1\.0-0/);
  const [{ ok, advice }] = await within(diagnoseUsb);
  assert.is(ok, false);
  assert.match(advice, /^Install libusb/);
});

const PLUGGED = { STAND_IN_PLUGGED: "1" };

test("a program ends by itself and gives the driver back, even if it never closes", async () => {
  const endings = await Promise.all(["close", "forget"].map((ending) => playScene([ending])));
  for (const ending of endings) {
    assert.equal(ending, { code: 0, output: `${IDENTITY}\nthe kernel has its driver back\n` });
  }
});

test("the example of docs/usb.md runs", async () => {
  const [, example] = /```ts\n([^]*?)```/.exec(readFileSync(repoPath("docs/usb.md"), "utf8"));
  const file = join(scratch, "example.ts");
  writeFileSync(file, example.replace('"benchwire"', JSON.stringify(pathToFileURL(repoPath("mod.ts")))));
  const { code, stdout, stderr } = await startDeno(["-A", file], { env: PLUGGED }).finished;
  assert.is(code, 0, stderr);
  assert.is(stdout, `USB0::0x1234::0x00AB::SN0042::INSTR ACME Meter M1, serial number SN0042\n${IDENTITY}\n`);
});

test("PyVISA-py with PyUSB lists and queries the same model, and aborts a read on it", async () => {
  const program = `
import ctypes, sys, pyvisa, usb.backend.libusb1
usb.backend.libusb1.get_backend(find_library=lambda name: sys.argv[1]) or sys.exit("the stand-in did not load")
manager = pyvisa.ResourceManager("@py")
from pyvisa_py.usb import USBInstrSession
[name] = USBInstrSession.list_resources()
meter = manager.open_resource(name, read_termination="\\n", write_termination="\\n")
print(name, meter.query("*IDN?"), meter.query("ECHO? " + "A" * 51) == "A" * 51)
print(meter.query_binary_values("BLOCK? 50000", datatype="B") == [index % 251 for index in range(50000)])
meter.write_binary_values("STORE ", range(200), datatype="B")
print(meter.query("SUM?"))
meter.timeout = 100
try:
    meter.query("MUTE? M")
except pyvisa.VisaIOError as error:
    print(error.abbreviation)
meter.timeout = 10000
print(meter.query("ECHO? AFTER"))
for log in b"violations", b"events":
    lines = ctypes.create_string_buffer(65536)
    ctypes.CDLL(sys.argv[1]).stand_in_take(0, log, lines, 65535)
    print(lines.value.decode().split("\\n")[-7:])
`;
  assert.equal((await python(program, [STAND_IN], { env: PLUGGED })).trim().split("\n"), [
    `USB0::4660::171::SN0042::0::INSTR ${IDENTITY} True`,
    "True",
    "200,19900",
    "VI_ERROR_TMO",
    "AFTER",
    "['']",
    "['abort_in', 'drained', 'check_in', 'check_in', 'command 12 end', 'request', '']",
  ]);
});

test("our offsets, constants and signatures are those of libusb.h", () => {
  const cc = (flags, lines) =>
    execFileSync("cc", [...flags, "-xc", "-"], {
      input: ["#include <stddef.h>", "#include <libusb-1.0/libusb.h>", ...lines].join("\n"),
      encoding: "utf8",
    });
  const facts = [
    ...Object.entries(LAYOUT).flatMap(([name, { size, ...fields }]) => [
      `sizeof(struct libusb_${name}) == ${size}`,
      ...Object.entries(fields).map(([field, offset]) => `offsetof(struct libusb_${name}, ${field}) == ${offset}`),
    ]),
    ...Object.entries(ERRORS).map(([name, code]) => `LIBUSB_ERROR_${name} == ${code}`),
    ...Object.entries(TRANSFER_TYPES).map(([name, type]) => `LIBUSB_TRANSFER_TYPE_${name.toUpperCase()} == ${type}`),
    ...STATUSES.map((name, status) => `LIBUSB_TRANSFER_${name} == ${status}`),
  ];
  cc(["-fsyntax-only"], facts.map((fact) => `_Static_assert(${fact}, "${fact}");`));

  const header = cc(["-E", "-P"], []);
  const TYPES = { int: "i32", uint8_t: "u8", "unsigned char": "u8", ssize_t: "ssize", void: "void" };
  const typeOf = (declared) => declared.includes("*") ? "pointer" : TYPES[declared.trim()];
  for (const [name, signature] of Object.entries(SIGNATURES)) {
    const [, result, list] = new RegExp(`^([\\w *]+?) ?\\b${name}\\(([^)]*)\\);`, "m").exec(header);
    const parameters = list.split(",").map((parameter) => typeOf(parameter.replace(/\w+$/, "")));
    assert.equal(signature, { parameters, result: typeOf(result) }, name);
  }
});

test("the real libusb loads, and an absent device is reported as such", async () => {
  useLibraries({ libusb: null });
  await failure(openOwn("USB::0xFFFF::0xFFFE::NONE"), "VI_ERROR_RSRC_NFOUND", /no USB device ffff:fffe|found no USB/);
});

if (scene === undefined) test.run();
else {
  Object.assign(process.env, PLUGGED);
  useLibraries({ libusb: STAND_IN });
  const session = await promises.open("USB0::0x1234::0x00AB::SN0042::INSTR", { timeout: 20_000 });
  await session.enableEvent("serviceRequest");
  console.log(await session.query("*IDN?"));
  if (scene[0] === "close") await session.close();
}
