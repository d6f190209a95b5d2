import {
  type Address,
  type Functions,
  openLibrary,
  POINTER_SIZE,
  readValue,
  runOffLoop,
} from "../../../platform/runtime/ffi.ts";
import { Call } from "../../../platform/seams/call.ts";
import { fromWide, isInvalidHandle, toWide } from "../windows/kernel32.ts";
import { byPath, type FoundPort } from "./found_port.ts";

const REGISTRY = {
  RegOpenKeyExW: { parameters: ["pointer", "pointer", "u32", "u32", "pointer"], result: "i32" },
  RegEnumValueW: {
    parameters: ["pointer", "u32", "pointer", "pointer", "pointer", "pointer", "pointer", "pointer"],
    result: "i32",
  },
  RegQueryValueExW: { parameters: ["pointer", "pointer", "pointer", "pointer", "pointer", "pointer"], result: "i32" },
  RegCloseKey: { parameters: ["pointer"], result: "i32" },
} as const;

const SETUP = {
  SetupDiGetClassDevsW: { parameters: ["pointer", "pointer", "pointer", "u32"], result: "pointer" },
  SetupDiEnumDeviceInfo: { parameters: ["pointer", "u32", "pointer"], result: "i32" },
  SetupDiOpenDevRegKey: { parameters: ["pointer", "pointer", "u32", "u32", "u32", "u32"], result: "pointer" },
  SetupDiGetDeviceRegistryPropertyW: {
    parameters: ["pointer", "pointer", "u32", "pointer", "pointer", "u32", "pointer"],
    result: "i32",
  },
  SetupDiDestroyDeviceInfoList: { parameters: ["pointer"], result: "i32" },
  CM_Get_Device_IDW: { parameters: ["u32", "pointer", "u32", "u32"], result: "u32" },
  CM_Get_Parent: { parameters: ["pointer", "u32", "u32"], result: "u32" },
} as const;

type Registry = Functions<typeof REGISTRY>;
type Setup = Functions<typeof SETUP>;

const HKEY_LOCAL_MACHINE = BigInt.asUintN(POINTER_SIZE * 8, -0x7fff_fffen);
const KEY_QUERY_VALUE = 1;
const ERROR_MORE_DATA = 234;
const DIGCF_PRESENT = 2;
const DICS_FLAG_GLOBAL = 1;
const DIREG_DEV = 1;
const SPDRP_DEVICEDESC = 0;
const SPDRP_MFG = 0xb;
/** {4D36E978-E325-11CE-BFC1-08002BE10318} */
const GUID_DEVCLASS_PORTS = Uint32Array.of(0x4d36e978, 0x11cee325, 0x0008c1bf, 0x1803e12b);
/** In 32-bit words: SP_DEVINFO_DATA is its size, a GUID, the device's node and a pointer. */
const DEVINFO = { length: 6 + POINTER_SIZE / 4, node: 5 };
const LONGEST_TEXT = 512;
const SEARCH_TIMEOUT_MS = 10_000;

/** The text that `fill` writes, if it succeeds. */
function textFrom(fill: (into: Uint16Array) => boolean): string | undefined {
  const text = new Uint16Array(LONGEST_TEXT);
  return fill(text) && fromWide(text) || undefined;
}

/** Every driver names its working ports here, the virtual ones too. */
function portNames(registry: Registry): string[] {
  const opened = new Uint8Array(POINTER_SIZE);
  const path = toWide("HARDWARE\\DEVICEMAP\\SERIALCOMM");
  if (registry.RegOpenKeyExW(HKEY_LOCAL_MACHINE, path, 0, KEY_QUERY_VALUE, opened) !== 0) return [];
  const key = readValue(opened, "pointer");
  const names = new Set<string>();
  for (let index = 0;; index++) {
    const [name, value] = [new Uint16Array(LONGEST_TEXT), new Uint16Array(LONGEST_TEXT)];
    const sizes = [Uint32Array.of(name.length), Uint32Array.of(value.byteLength)];
    const status = registry.RegEnumValueW(key, index, name, sizes[0], null, null, value, sizes[1]);
    if (status === 0) names.add(fromWide(value));
    else if (status !== ERROR_MORE_DATA) break;
  }
  registry.RegCloseKey(key);
  return [...names];
}

/**
 * What the instance IDs of a port and its ancestors say of its USB device. That is the first with no interface number.
 * Windows makes up a last part with "&" in it for a device that has no serial number.
 */
export function usbIdentity(lineage: readonly string[]): Omit<FoundPort, "path"> {
  const ids = /VID_([0-9A-F]{4}).PID_([0-9A-F]{4})/i.exec(lineage[0] ?? "");
  if (ids === null) return {};
  const instance = lineage.map((id) => /^USB\\VID_\w{4}&PID_\w{4}\\(.+)$/i.exec(id)?.[1]).find(Boolean);
  const serialNumber = instance?.includes("&") ? undefined : instance;
  return { vendorId: parseInt(ids[1], 16), productId: parseInt(ids[2], 16), serialNumber };
}

function lineageOf(setup: Setup, start: number): string[] {
  const node = Uint32Array.of(start);
  const lineage: string[] = [];
  do lineage.push(textFrom((into) => setup.CM_Get_Device_IDW(node[0], into, into.length, 0) === 0) ?? ""); while (
    lineage.length < 3 && setup.CM_Get_Parent(node, node[0], 0) === 0
  );
  return lineage;
}

function describe(setup: Setup, registry: Registry, devices: Address, info: Uint32Array): FoundPort[] {
  const key = setup.SetupDiOpenDevRegKey(devices, info, DICS_FLAG_GLOBAL, 0, DIREG_DEV, KEY_QUERY_VALUE);
  if (isInvalidHandle(key)) return [];
  const path = textFrom((into) =>
    registry.RegQueryValueExW(key, toWide("PortName"), null, null, into, Uint32Array.of(into.byteLength)) === 0
  );
  registry.RegCloseKey(key);
  if (path === undefined) return [];
  const [maker, product] = [SPDRP_MFG, SPDRP_DEVICEDESC].map((property) =>
    textFrom((into) =>
      setup.SetupDiGetDeviceRegistryPropertyW(devices, info, property, null, into, into.byteLength, null) !== 0
    )
  );
  return [{ path, maker, product, ...usbIdentity(lineageOf(setup, info[DEVINFO.node])) }];
}

/** The maker and the product are those that Device Manager shows. */
export async function findWindowsPorts(): Promise<FoundPort[]> {
  const { functions: registry } = await openLibrary("the registry's library", ["advapi32.dll"], REGISTRY);
  const { functions: setup } = await openLibrary("the device manager's library", ["setupapi.dll"], SETUP);
  const search = setup.SetupDiGetClassDevsW.step(GUID_DEVCLASS_PORTS, null, null, DIGCF_PRESENT);
  const [devices] = await Call.run(SEARCH_TIMEOUT_MS, (call) => call.race(runOffLoop([search], call)));
  const described: FoundPort[] = [];
  if (!isInvalidHandle(devices)) {
    const info = new Uint32Array(DEVINFO.length);
    info[0] = info.byteLength;
    for (let index = 0; setup.SetupDiEnumDeviceInfo(devices, index, info); index++) {
      described.push(...describe(setup, registry, devices, info));
    }
    setup.SetupDiDestroyDeviceInfoList(devices);
  }
  return portNames(registry).map((path) => described.find((port) => port.path === path) ?? { path }).sort(byPath);
}
