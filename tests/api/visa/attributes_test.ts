import { test } from "uvu";
import * as assert from "uvu/assert";
import { promises, Sim, VERSION, Visa } from "../../../mod.ts";
import { failure } from "../../support/expect.ts";
import { apiWithLink, packetLink } from "../../support/wires.ts";

const onBench = (name, options) => promises.withLayer(Sim.layer).open(name, options);

// The manual's 38 attributes, with its default where it gives one, and R for read-only.
const MANUAL = {
  fdcMode: [1],
  fdcChannel: [],
  fdcUsePair: [false],
  fdcSignalEnable: [false],
  gpibPrimaryAddress: [undefined, "R"],
  gpibSecondaryAddress: [undefined, "R"],
  ioProtocol: [1],
  immediateServant: [undefined, "R"],
  destinationIncrement: [1],
  sourceIncrement: [1],
  interfaceNumber: [0, "R"],
  interfaceType: [undefined, "R"],
  mainframeLogicalAddress: [undefined, "R"],
  manufacturerId: [undefined, "R"],
  maxQueueLength: [50],
  modelCode: [undefined, "R"],
  resourceLockState: [0, "R"],
  resourceManufacturerId: [undefined, "R"],
  resourceManufacturerName: [undefined, "R"],
  resourceName: [undefined, "R"],
  sendEndEnable: [true],
  slot: [undefined, "R"],
  suppressEndEnable: [false],
  terminationCharacter: [0x0a],
  terminationCharacterEnable: [false],
  timeout: [2000],
  triggerId: [-1],
  userData: [],
  implementationVersion: [undefined, "R"],
  specificationVersion: [0x00100000, "R"],
  vxiCommanderLogicalAddress: [undefined, "R"],
  vxiLogicalAddress: [undefined, "R"],
  vxiMemorySpace: [1, "R"],
  vxiMemoryBase: [undefined, "R"],
  vxiMemorySize: [undefined, "R"],
  windowAccess: [1, "R"],
  windowBaseAddress: [undefined, "R"],
  windowSize: [undefined, "R"],
};

test("each of the manual's attributes has its default and its access", async () => {
  assert.is(Object.keys(MANUAL).length, 38);
  const session = await onBench("GPIB-VXI0::16::INSTR");
  for (const [name, [initial, access]] of Object.entries(MANUAL)) {
    const value = await session.getAttribute(name);
    if (initial !== undefined) assert.is(value, initial, name);
    if (access === "R") await failure(session.setAttribute(name, value), "VI_ERROR_ATTR_READONLY");
    else await session.setAttribute(name, value);
  }
});

test("a value just outside the manual's range is refused, and changes nothing", async () => {
  const session = await onBench("VXI0::16::INSTR");
  const ranges = {
    fdcMode: [1, 2],
    fdcChannel: [0, 7],
    sourceIncrement: [0, 1],
    destinationIncrement: [0, 1],
    maxQueueLength: [1, 0xffffffff],
    terminationCharacter: [0, 0xff],
    triggerId: [-1, 9],
    userData: [0, 0xffffffff],
  };
  for (const [name, [lowest, highest]] of Object.entries(ranges)) {
    for (const value of [lowest, highest]) await session.setAttribute(name, value);
    for (const value of [lowest - 1, highest + 1, 0.5, "1"]) {
      await failure(session.setAttribute(name, value), "VI_ERROR_NSUP_ATTR_STATE", `${lowest} to ${highest}`);
    }
    assert.is(await session.getAttribute(name), highest);
  }
});

test("what the name says is in the attributes", async () => {
  const session = await apiWithLink(() => packetLink([])).open("gpib2::5::0");
  const names = ["resourceName", "interfaceType", "interfaceNumber", "gpibPrimaryAddress", "gpibSecondaryAddress"];
  assert.equal(await Promise.all(names.map((name) => session.getAttribute(name))), ["GPIB2::5::0::INSTR", 1, 2, 5, 0]);
  const version = await session.getAttribute("implementationVersion");
  assert.is([version >>> 20, version >> 8 & 0xfff, version & 0xff].join("."), VERSION);
  assert.is(await (await onBench("GPIB::22")).getAttribute("gpibSecondaryAddress"), 0xffff);
});

test("VISA's numbers and names reach the same attribute, with VISA's values", async () => {
  const session = await onBench("GPIB0::22::INSTR");
  await session.setAttribute(0x3fff001a, 0xffffffff);
  assert.equal([await session.getAttribute("timeout"), await session.getAttribute("VI_ATTR_TMO_VALUE")], [
    Infinity,
    0xffffffff,
  ]);
  await session.setAttribute("VI_ATTR_TERMCHAR_EN", 1);
  assert.is(await session.getAttribute("terminationCharacterEnable"), true);
  assert.is(await session.getAttribute(0xbfff0002 | 0), "GPIB0::22::INSTR");
  await session.setAttribute("VI_ATTR_USER_DATA", 7);
  assert.is(await session.getAttribute("userData"), 7);
});

test("an attribute of another class, or a mistyped option, is refused", async () => {
  const session = await onBench("GPIB0::22::INSTR");
  for (const key of ["slot", "baudRate", "constructor", 0x3fff0fff]) {
    await failure(session.getAttribute(key), "VI_ERROR_NSUP_ATTR");
  }
  await failure(session.setAttribute("triggerId", 3), "VI_ERROR_NSUP_ATTR_STATE");
  await failure(session.setAttribute("ioProtocol", 2), "VI_ERROR_NSUP_ATTR_STATE");
  await failure(onBench("GPIB0::22::INSTR", { read_termination: "\n" }), "VI_ERROR_NSUP_ATTR", /read_termination/);
  await failure(onBench("GPIB0::22::INSTR", { accessMode: 4 }), "VI_ERROR_INV_ACC_MODE");
});

test("a feature that the back end lacks cannot be turned on, and one that it has is passed on", async () => {
  await failure((await onBench("GPIB0::22")).setAttribute("ioProtocol", 3), "VI_ERROR_NSUP_ATTR_STATE", /cannot set/);
  for (const change of [{ ioProtocol: 2 }, { fdcUsePair: true }, { fdcSignalEnable: true }]) {
    await failure(onBench("VXI0::24", change), "VI_ERROR_NSUP_ATTR_STATE");
  }
  const passed = [];
  const link = packetLink([], true, { setAttribute: (id, value) => Promise.resolve(passed.push([id, value]) > 0) });
  await apiWithLink(() => link).open("VXI0::1", { fdcChannel: 3, ioProtocol: 2, timeout: 1 });
  assert.equal(passed, [[0x3fff000d, 3], [0x3fff001c, 2]]);
});

test("several are set in order, up to the first error, and only on this session", async () => {
  const api = promises.withLayer(Sim.layer);
  const [session, other] = [await api.open("GPIB0::22"), await api.open("GPIB0::22")];
  await failure(
    session.setAttributes({ userData: 1, terminationCharacter: 256, maxQueueLength: 9 }),
    "VI_ERROR_NSUP_ATTR_STATE",
  );
  assert.equal([await session.getAttribute("userData"), await session.getAttribute("maxQueueLength")], [1, 50]);
  assert.is(await other.getAttribute("userData"), 0);
});

test("the time-out attribute governs the next call", async () => {
  const session = await onBench("GPIB0::22");
  await session.setAttribute("timeout", 30);
  await failure(session.read(), "VI_ERROR_TMO", /after 30 ms/);
  await session.setAttribute("timeout", 0);
  await failure(session.read(), "VI_ERROR_TMO", /after 0 ms/);
});

test("no two attributes share a number or a name", () => {
  const keys = Object.values(Visa.attributes).flatMap(({ visa }) => visa ?? []);
  assert.is(new Set(keys).size, keys.length);
});

test.run();
