import * as fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { parseName } from "../../drivers/transports/names.ts";

const NAMES = [
  ["GPIB::1::0::INSTR", "GPIB0::1::0::INSTR", { primary: 1, secondary: 0 }],
  ["gpib3::12", "GPIB3::12::INSTR", { board: 3, secondary: undefined }],
  ["GPIB-VXI::9::INSTR", "GPIB-VXI0::9::INSTR", { primary: 1, logicalAddress: 9 }],
  ["gpib-vxi1::4::255", "GPIB-VXI1::4::255::INSTR", { primary: 4, logicalAddress: 255 }],
  ["GPIB::1::31", "GPIB0::1::31::INSTR", { secondary: 31 }],
  ["GPIB9::7::65535::INSTR", "GPIB9::7::INSTR", { secondary: undefined }],
  ["VXI::1", "VXI0::1::INSTR", { logicalAddress: 1 }],
  ["ASRL0::INSTR", "ASRL1::INSTR", { port: 0 }],
  ["asrl", "ASRL1::INSTR", { port: 0 }],
  ["ASRL7::INSTR", "ASRL7::INSTR", { port: 6 }],
  ["com7", "ASRLCOM7::INSTR", { port: "COM7" }],
  ["\\\\.\\COM12", "ASRLCOM12::INSTR", { port: "COM12" }],
  ["asrl/dev/ttyACM7::instr", "ASRL/dev/ttyACM7::INSTR", { port: "/dev/ttyACM7" }],
  ["/dev/serial/by-path/pci-0000:00:14.0-usb-0:1", "ASRL/dev/serial/by-path/pci-0000:00:14.0-usb-0:1::INSTR", {}],
  [" tcpip::127.0.0.1::5025::socket\n", "TCPIP0::127.0.0.1::5025::SOCKET", { host: "127.0.0.1", port: 5025 }],
  ["TCPIP::[::1]::5025::SOCKET", "TCPIP0::[::1]::5025::SOCKET", { host: "::1" }],
  ["TCPIP::[FE80::1%Eth0],99::INSTR", "TCPIP0::[fe80::1%Eth0],99::inst0::INSTR", { host: "fe80::1%Eth0", port: 99 }],
  ["TCPIP::127.0.0.1::INSTR", "TCPIP0::127.0.0.1::inst0::INSTR", { kind: "vxi11", port: undefined }],
  ["TCPIP::127.0.0.1::gpib0,12,4::INSTR", "TCPIP0::127.0.0.1::gpib0,12,4::INSTR", { device: "gpib0,12,4" }],
  ["TCPIP::host::hislip0", "TCPIP0::host::hislip0::INSTR", { kind: "hislip", port: 4880 }],
  ["TCPIP::h::hislip_RACK2_SLOT5,14880::INSTR", "TCPIP0::h::hislip_RACK2_SLOT5,14880::INSTR", {
    subAddress: "hislip_RACK2_SLOT5",
  }],
  ["USB0::4660::171::SN0042::0::INSTR", "USB0::0x1234::0x00AB::SN0042::0::INSTR", { interfaceNumber: 0 }],
  ["usb::0X1234::0x00ab::sN1", "USB0::0x1234::0x00AB::sN1::INSTR", { vendorId: 0x1234, productId: 0xab }],
  ["USB0::0x1234::0x00AB::::0::INSTR", "USB0::0x1234::0x00AB::::0::INSTR", { serialNumber: "" }],
];

test("every form is understood, in any letter case", () => {
  for (const [text, canonical, parts] of NAMES) {
    const name = parseName(text);
    assert.equal(name, { ...name, ...parts, canonical }, text);
    assert.equal(parseName(canonical).canonical, canonical);
  }
});

const MISTAKES = [
  ["GPIB0::31::INSTR", /primary address must be a number from 0 to 30.*GPIB\[board\]::primary/],
  ["GPIB0::1::32", /secondary address must be a number from 0 to 31/],
  ["TCPIP0::inst0::SERVANT", /SERVANT/],
  ["GPIB0::INSTR", /missing/],
  ["GPIBx::1", /board/],
  ["GPIB0::1e1", /"1e1"/],
  ["VXI0::256", /logical address/],
  ["ASRL1::5::INSTR", /"5" does not belong/],
  ["COM0", /COM number/],
  ["TCPIP::host::5025", /ends in ::SOCKET/],
  ["TCPIP::host::0::SOCKET", /port/],
  ["TCPIP::fe80::1::5025::SOCKET", /TCPIP\[board\]::host::port::SOCKET/],
  ["TCPIP::a b::INSTR", /host name/],
  ["USB0::0x12345::1::SN", /vendor id/],
  ["ASRL/dev/tty\0S0", /control character/],
  ["192.0.2.1", /names no interface.*TCPIP::host/],
  ["", /names no interface/],
  [undefined, /not a short text/],
];

test("a bad name says what is wrong and which form was expected", () => {
  for (const [text, message] of MISTAKES) {
    assert.throws(
      () => parseName(text),
      (error) => error.symbol === "VI_ERROR_INV_RSRC_NAME" && message.test(error.message),
      text,
    );
  }
});

test("any text is either refused by name or has a full form that means the same", () => {
  const keyword = fc.constantFrom("GPIB", "GPIB-VXI", "VXI", "ASRL", "TCPIP", "USB", "COM");
  const piece = fc.constantFrom(
    "::",
    "::",
    "::",
    "0",
    "1",
    "0x1",
    ",5",
    "[::1]",
    "[",
    "h",
    "/",
    "hislip",
    "INSTR",
    "SOCKET",
    ":",
  );
  fc.assert(
    fc.property(keyword, fc.array(piece, { maxLength: 10, size: "max" }), (first, rest) => {
      let name;
      try {
        name = parseName(first + rest.join(""));
      } catch (error) {
        return assert.is(error.symbol, "VI_ERROR_INV_RSRC_NAME");
      }
      assert.equal({ ...parseName(name.canonical), mayBeHislip: 0 }, { ...name, mayBeHislip: 0 });
    }),
    { seed: 1, numRuns: 20_000 },
  );
});

test.run();
