import type { Functions } from "../../../platform/runtime/ffi.ts";

export const SIGNATURES = {
  libusb_init: { parameters: ["pointer"], result: "i32" },
  libusb_exit: { parameters: ["pointer"], result: "void" },
  libusb_get_bus_number: { parameters: ["pointer"], result: "u8" },
  libusb_get_device_address: { parameters: ["pointer"], result: "u8" },
  libusb_get_device_list: { parameters: ["pointer", "pointer"], result: "ssize" },
  libusb_free_device_list: { parameters: ["pointer", "i32"], result: "void" },
  libusb_get_device_descriptor: { parameters: ["pointer", "pointer"], result: "i32" },
  libusb_get_active_config_descriptor: { parameters: ["pointer", "pointer"], result: "i32" },
  libusb_get_config_descriptor: { parameters: ["pointer", "u8", "pointer"], result: "i32" },
  libusb_free_config_descriptor: { parameters: ["pointer"], result: "void" },
  libusb_open: { parameters: ["pointer", "pointer"], result: "i32" },
  libusb_close: { parameters: ["pointer"], result: "void" },
  libusb_set_configuration: { parameters: ["pointer", "i32"], result: "i32" },
  libusb_kernel_driver_active: { parameters: ["pointer", "i32"], result: "i32" },
  libusb_detach_kernel_driver: { parameters: ["pointer", "i32"], result: "i32" },
  libusb_attach_kernel_driver: { parameters: ["pointer", "i32"], result: "i32" },
  libusb_claim_interface: { parameters: ["pointer", "i32"], result: "i32" },
  libusb_release_interface: { parameters: ["pointer", "i32"], result: "i32" },
  libusb_clear_halt: { parameters: ["pointer", "u8"], result: "i32" },
  libusb_alloc_transfer: { parameters: ["i32"], result: "pointer" },
  libusb_free_transfer: { parameters: ["pointer"], result: "void" },
  libusb_submit_transfer: { parameters: ["pointer"], result: "i32" },
  libusb_cancel_transfer: { parameters: ["pointer"], result: "i32" },
  libusb_handle_events: { parameters: ["pointer"], result: "i32" },
  libusb_interrupt_event_handler: { parameters: ["pointer"], result: "void" },
} as const;

export type LibusbFunctions = Functions<typeof SIGNATURES>;
