import { type Address, openLibrary, readCString } from "../../../platform/runtime/ffi.ts";
import { byPath, type FoundPort } from "./found_port.ts";

const FRAMEWORKS = "/System/Library/Frameworks";
const UTF8_ENCODING = 0x0800_0100;
const SINT32_TYPE = 3;
/** kIORegistryIterateRecursively with kIORegistryIterateParents. */
const SEARCH_ANCESTORS = 3;

/** macOS always has these, and no instrument is ever on them. */
const BUILT_IN = /^\/dev\/cu\.(Bluetooth-Incoming-Port|debug-console|wlan-debug)$/;

/** Asks the I/O Registry. It gives the cu. devices, which open without waiting for a carrier. */
export async function findDarwinPorts(): Promise<FoundPort[]> {
  const { functions: io } = await openLibrary("IOKit", [`${FRAMEWORKS}/IOKit.framework/IOKit`], {
    IOServiceMatching: { parameters: ["string"], result: "pointer" },
    IOServiceGetMatchingServices: { parameters: ["u32", "pointer", "pointer"], result: "i32" },
    IOIteratorNext: { parameters: ["u32"], result: "u32" },
    IOObjectRelease: { parameters: ["u32"], result: "i32" },
    IORegistryEntrySearchCFProperty: { parameters: ["u32", "string", "pointer", "pointer", "u32"], result: "pointer" },
  });
  const { functions: cf } = await openLibrary("Core Foundation", [
    `${FRAMEWORKS}/CoreFoundation.framework/CoreFoundation`,
  ], {
    CFStringCreateWithCString: { parameters: ["pointer", "string", "u32"], result: "pointer" },
    CFStringGetCString: { parameters: ["pointer", "pointer", "long", "u32"], result: "u8" },
    CFNumberGetValue: { parameters: ["pointer", "long", "pointer"], result: "u8" },
    CFGetTypeID: { parameters: ["pointer"], result: "ulong" },
    CFStringGetTypeID: { parameters: [], result: "ulong" },
    CFNumberGetTypeID: { parameters: [], result: "ulong" },
    CFRelease: { parameters: ["pointer"], result: "void" },
  });

  function property<A>(service: number, name: string, type: number, read: (value: Address) => A): A | undefined {
    const key = cf.CFStringCreateWithCString(null, name, UTF8_ENCODING);
    const value = io.IORegistryEntrySearchCFProperty(service, "IOService", key, null, SEARCH_ANCESTORS);
    cf.CFRelease(key);
    if (value === 0n) return undefined;
    const result = cf.CFGetTypeID(value) === type ? read(value) : undefined;
    cf.CFRelease(value);
    return result;
  }
  const text = (service: number, name: string): string | undefined =>
    property(service, name, cf.CFStringGetTypeID(), (value) => {
      const bytes = new Uint8Array(1024);
      return cf.CFStringGetCString(value, bytes, bytes.length, UTF8_ENCODING) ? readCString(bytes) : undefined;
    });
  const number = (service: number, name: string): number | undefined =>
    property(service, name, cf.CFNumberGetTypeID(), (value) => {
      const integer = new Int32Array(1);
      return cf.CFNumberGetValue(value, SINT32_TYPE, integer) ? integer[0] & 0xffff : undefined;
    });

  const ports: FoundPort[] = [];
  const iterator = new Uint32Array(1);
  if (io.IOServiceGetMatchingServices(0, io.IOServiceMatching("IOSerialBSDClient"), iterator) !== 0) return [];
  for (let service = io.IOIteratorNext(iterator[0]); service !== 0; service = io.IOIteratorNext(iterator[0])) {
    const path = text(service, "IOCalloutDevice");
    if (path !== undefined && !BUILT_IN.test(path)) {
      ports.push({
        path,
        maker: text(service, "USB Vendor Name"),
        product: text(service, "USB Product Name"),
        serialNumber: text(service, "USB Serial Number"),
        vendorId: number(service, "idVendor"),
        productId: number(service, "idProduct"),
      });
    }
    io.IOObjectRelease(service);
  }
  io.IOObjectRelease(iterator[0]);
  return ports.sort(byPath);
}
