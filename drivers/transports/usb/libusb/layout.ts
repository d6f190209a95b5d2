import { POINTER_SIZE as P } from "../../../platform/runtime/ffi.ts";

const aligned = (offset: number): number => Math.ceil(offset / P) * P;

/** The offsets of the fields that we use in the structures of libusb.h, by their names there; and the sizes. */
export const LAYOUT = {
  device_descriptor: { size: 18, idVendor: 8, idProduct: 10, iManufacturer: 14, iProduct: 15, iSerialNumber: 16 },
  config_descriptor: { size: aligned(9) + 3 * P, bNumInterfaces: 4, bConfigurationValue: 5, interface: aligned(9) },
  interface: { size: 2 * P, altsetting: 0, num_altsetting: P },
  interface_descriptor: {
    size: aligned(9) + 3 * P,
    bInterfaceNumber: 2,
    bNumEndpoints: 4,
    bInterfaceClass: 5,
    bInterfaceSubClass: 6,
    bInterfaceProtocol: 7,
    endpoint: aligned(9),
  },
  endpoint_descriptor: { size: aligned(9) + 2 * P, bEndpointAddress: 2, bmAttributes: 3, wMaxPacketSize: 4 },
  transfer: {
    size: aligned(P + 20) + 4 * P,
    dev_handle: 0,
    endpoint: P + 1,
    type: P + 2,
    timeout: P + 4,
    status: P + 8,
    length: P + 12,
    actual_length: P + 16,
    buffer: aligned(P + 20) + 2 * P,
  },
} as const;
