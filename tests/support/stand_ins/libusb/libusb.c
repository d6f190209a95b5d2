// A stand-in for libusb-1.0, built against the real header, with modelled devices that a test plugs in.
#define _POSIX_C_SOURCE 200809L
#include "transfers.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"

// For the tests. A device is known by the number that plugging it in gives; it never comes back once unplugged.

int stand_in_plug(const uint8_t *serial, int length) {
  Device *device = calloc(1, sizeof *device);
#define INITIAL(name, initial) device->tmc.name = initial;
  OPTIONS(INITIAL)
  append(&device->serial, serial, length);
  device->plugged = true;
  enter();
  if (device_count == MOST_DEVICES) abort();
  devices[device->number = device_count] = device;
  return leave(device_count++);
}

int stand_in_set(int number, const char *option, int value) {
  enter();
  Usb488 *d = &devices[number]->tmc;
#define SET(name, initial) \
  if (!strcmp(option, #name)) return d->name = value, leave(0);
  OPTIONS(SET)
  if (!strcmp(option, "crlf")) {
    d->instrument.crlf = value;
    return leave(0);
  }
  if (!strcmp(option, "plugged")) {
    devices[number]->plugged = value;
    return leave(0);
  }
  // What a program leaves behind if it is killed in a read or a write.
  if (!strcmp(option, "left_reading")) {
    run_command(&d->instrument, "LATE? 0,STALE");
    d->in_open = true;
    d->in_tag = value;
    d->in_most = 1000;
    d->in_termchar = -1;
    return leave(0);
  }
  if (!strcmp(option, "left_writing")) {
    print(&d->instrument.input, "SET HALF;");
    d->out_open = d->out_end = true;
    d->out_tag = value;
    d->out_left = 20;
    return leave(0);
  }
  if (!strcmp(option, "split")) {
    d->split = value;
    d->out_halted = value != ABORT_IN;
    return leave(0);
  }
  return leave(-1);
}

int stand_in_get(int number, const char *name) {
  enter();
  if (!strcmp(name, "event_rounds")) return leave(event_rounds);
  if (!strcmp(name, "live_objects")) return leave(live_objects);
  if (!strcmp(name, "contexts")) return leave(contexts);
  if (!strcmp(name, "handles")) return leave(devices[number]->handles);
  return leave(!strcmp(name, "kernel_driver") ? devices[number]->tmc.kernel_driver : -1);
}

// Moves the lines of "events", "violations" or "tokens" to `into`, as far as they fit.
int stand_in_take(int number, const char *name, char *into, int room) {
  enter();
  Usb488 *d = &devices[number]->tmc;
  Bytes *log = !strcmp(name, "events") ? &d->events : !strcmp(name, "tokens") ? &d->instrument.tokens : &d->violations;
  size_t count = least(log->length, room);
  if (count) {
    memcpy(into, log->data, count);
    memmove(log->data, log->data + count, log->length -= count);
  }
  return leave(count);
}

// A program that knows nothing of the stand-in gets one device this way.
int libusb_init(libusb_context **context) {
  if (getenv("STAND_IN_PLUGGED") && device_count == 0)
    stand_in_plug((const uint8_t *)"S\0N\0"
                                   "0\0"
                                   "0\0"
                                   "4\0"
                                   "2",
                  12);
  const char *delay = getenv("STAND_IN_INIT_SECONDS");
  if (delay && contexts == 0) nanosleep(&(struct timespec){atoi(delay), 0}, NULL);
  *context = calloc(1, sizeof **context);
  enter();
  contexts++;
  for (int index = 0; index < device_count; index++)
    if (devices[index]->plugged) (*context)->known[index] = (libusb_device){devices[index], *context};
  return leave(0);
}

void libusb_exit(libusb_context *context) {
  enter();
  if (context->handles > 0 && !getenv("STAND_IN_PLUGGED")) abort();
  contexts--;
  free(context);
  leave(0);
}

// On Linux, libusb scans once as a context starts. After that it knows only what udevd announces.
ssize_t libusb_get_device_list(libusb_context *context, libusb_device ***list) {
  enter();
  live_objects++;
  int count = 0;
  *list = calloc(device_count + 1, sizeof **list);
  for (int index = 0; index < device_count; index++) {
    libusb_device *known = &context->known[index];
    bool announced = devices[index]->tmc.announced;
    if (announced) *known = (libusb_device){devices[index], context};
    if (announced ? devices[index]->plugged : known->real != NULL) (*list)[count++] = known;
  }
  return leave(count);
}

void libusb_free_device_list(libusb_device **list, int unref) {
  enter();
  live_objects--;
  free(list);
  leave(0);
}

int libusb_get_device_descriptor(libusb_device *device, struct libusb_device_descriptor *descriptor) {
  *descriptor = (struct libusb_device_descriptor){
      .bLength = 18,
      .bDescriptorType = LIBUSB_DT_DEVICE,
      .bcdUSB = 0x200,
      .bMaxPacketSize0 = 64,
      .idVendor = device->real->tmc.vendor,
      .idProduct = device->real->tmc.product,
      .iManufacturer = 1,
      .iProduct = 2,
      .iSerialNumber = 3,
      .bNumConfigurations = 1,
  };
  return 0;
}

uint8_t libusb_get_bus_number(libusb_device *device) { return 1 + device->real->number / 127; }
uint8_t libusb_get_device_address(libusb_device *device) { return 1 + device->real->number % 127; }

// The interfaces before the USBTMC one are mass storage.
int libusb_get_config_descriptor(libusb_device *device, uint8_t index, struct libusb_config_descriptor **result) {
  const Usb488 *d = &device->real->tmc;
  if (index > 0 || d->descriptor_error) return index > 0 ? LIBUSB_ERROR_NOT_FOUND : d->descriptor_error;
  struct {
    struct libusb_config_descriptor config;
    struct libusb_interface interfaces[4];
    struct libusb_interface_descriptor settings[4];
    struct libusb_endpoint_descriptor endpoints[3];
  } *all = calloc(1, sizeof *all);
  for (int each = 0; each < 3; each++) {
    all->endpoints[each] = (struct libusb_endpoint_descriptor){
        .bLength = 7,
        .bDescriptorType = LIBUSB_DT_ENDPOINT,
        .bEndpointAddress = (int[]){INTERRUPT_IN, BULK_IN, BULK_OUT}[each],
        .bmAttributes = each ? LIBUSB_TRANSFER_TYPE_BULK : LIBUSB_TRANSFER_TYPE_INTERRUPT,
        .wMaxPacketSize = each ? d->packet : 2,
    };
  }
  for (int each = 0; each <= d->interface; each++) {
    bool tmc = d->tmc && each == d->interface;
    all->settings[each] = (struct libusb_interface_descriptor){
        .bLength = 9,
        .bDescriptorType = LIBUSB_DT_INTERFACE,
        .bInterfaceNumber = each,
        .bInterfaceClass = d->raw ? LIBUSB_CLASS_VENDOR_SPEC : tmc ? LIBUSB_CLASS_APPLICATION : LIBUSB_CLASS_MASS_STORAGE,
        .bInterfaceSubClass = 3,
        .bInterfaceProtocol = d->usb488,
        .bNumEndpoints = 2 + d->interrupt,
        .endpoint = all->endpoints + !d->interrupt,
    };
    all->interfaces[each] = (struct libusb_interface){all->settings + each, 1};
  }
  all->config = (struct libusb_config_descriptor){
      .bLength = 9,
      .bDescriptorType = LIBUSB_DT_CONFIG,
      .bNumInterfaces = d->interface + 1,
      .bConfigurationValue = 1,
      .interface = all->interfaces,
  };
  *result = &all->config;
  enter();
  live_objects++;
  return leave(0);
}

int libusb_get_active_config_descriptor(libusb_device *device, struct libusb_config_descriptor **result) {
  return device->real->tmc.configured ? libusb_get_config_descriptor(device, 0, result) : LIBUSB_ERROR_NOT_FOUND;
}

void libusb_free_config_descriptor(struct libusb_config_descriptor *config) {
  enter();
  live_objects--;
  free(config);
  leave(0);
}

int libusb_open(libusb_device *known, libusb_device_handle **handle) {
  Device *device = known->real;
  nanosleep(&(struct timespec){0, device->tmc.open_delay * 1000000L}, NULL);
  enter();
  if (!device->plugged || device->tmc.open_error)
    return leave(device->plugged ? device->tmc.open_error : LIBUSB_ERROR_NO_DEVICE);
  *(*handle = malloc(sizeof **handle)) = (libusb_device_handle){device, known->context};
  known->context->handles++;
  device->handles++;
  return leave(0);
}

void libusb_close(libusb_device_handle *handle) {
  enter();
  for (Flight *flight = flights; flight; flight = flight->next)
    if (flight->transfer->dev_handle == handle) abort();
  if (handle->device->claimed_by == handle) {
    violation(&handle->device->tmc, "closed with a claim");
    handle->device->claimed_by = NULL;
  }
  handle->device->handles--;
  handle->context->handles--;
  free(handle);
  leave(0);
}

// Takes the lock, gives the device as `d`, and logs the call.
#define BEGIN(event) \
  enter(); \
  Usb488 *d = &handle->device->tmc; \
  print(&d->events, "%s\n", event); \
  if (!handle->device->plugged) return handle->device->claimed_by = NULL, leave(LIBUSB_ERROR_NO_DEVICE)

int libusb_kernel_driver_active(libusb_device_handle *handle, int number) {
  return number == handle->device->tmc.interface && handle->device->tmc.kernel_driver;
}

int libusb_detach_kernel_driver(libusb_device_handle *handle, int number) {
  BEGIN("detach");
  if (!libusb_kernel_driver_active(handle, number)) return leave(LIBUSB_ERROR_NOT_FOUND);
  return leave(d->detach_error ? d->detach_error : (d->kernel_driver = 0));
}

int libusb_attach_kernel_driver(libusb_device_handle *handle, int number) {
  BEGIN("attach");
  if (handle->device->claimed_by || number != d->interface) return leave(LIBUSB_ERROR_BUSY);
  if (getenv("STAND_IN_PLUGGED")) fputs("the kernel has its driver back\n", stderr);
  d->kernel_driver = 1;
  return leave(0);
}

int libusb_claim_interface(libusb_device_handle *handle, int number) {
  BEGIN("claim");
  if (d->claim_error) return leave(d->claim_error);
  if (number != d->interface || !d->configured) return leave(LIBUSB_ERROR_NOT_FOUND);
  if (d->kernel_driver || (handle->device->claimed_by && handle->device->claimed_by != handle))
    return leave(LIBUSB_ERROR_BUSY);
  handle->device->claimed_by = handle;
  if (!d->out_open) d->out_tag = 0;
  return leave(0);
}

int libusb_release_interface(libusb_device_handle *handle, int number) {
  BEGIN("release");
  if (handle->device->claimed_by != handle || number != d->interface) return leave(LIBUSB_ERROR_NOT_FOUND);
  handle->device->claimed_by = NULL;
  return leave(0);
}

int libusb_clear_halt(libusb_device_handle *handle, unsigned char endpoint) {
  BEGIN(endpoint == BULK_OUT ? "unhalt_out" : endpoint == BULK_IN ? "unhalt_in" : "unhalt_interrupt");
  if (endpoint == BULK_OUT) d->out_halted = d->out_open = false;
  else *(endpoint == BULK_IN ? &d->in_halted : &d->interrupt_halted) = false;
  return leave(0);
}

int libusb_set_configuration(libusb_device_handle *handle, int value) {
  BEGIN("configure");
  d->configured = value == 1;
  return leave(0);
}

int libusb_set_interface_alt_setting(libusb_device_handle *handle, int number, int setting) {
  BEGIN("alternate");
  return leave(0);
}

int libusb_reset_device(libusb_device_handle *handle) {
  BEGIN("reset");
  return leave(0);
}

// What else PyUSB looks up.
void libusb_set_debug(libusb_context *context, int level) {}
libusb_device *libusb_ref_device(libusb_device *device) { return device; }
void libusb_unref_device(libusb_device *device) {}
libusb_device *libusb_get_parent(libusb_device *device) { return NULL; }
int libusb_get_configuration(libusb_device_handle *handle, int *value) {
  *value = handle->device->tmc.configured;
  return 0;
}

int libusb_get_max_iso_packet_size(libusb_device *device, unsigned char endpoint) { return LIBUSB_ERROR_NOT_FOUND; }
int libusb_get_string_descriptor_ascii(libusb_device_handle *handle, uint8_t index, unsigned char *data, int length) {
  return LIBUSB_ERROR_NOT_SUPPORTED;
}
