// The host controller and libusb's transfers. As in libusb, a result shows only once events have been handled.
#include <libusb-1.0/libusb.h>
#include <pthread.h>

#include "usb488.h"

enum { FLYING = -1, MOST_DEVICES = 1024 };

typedef struct {
  Usb488 tmc;
  bool plugged;
  int number, handles;
  libusb_device_handle *claimed_by;
  Bytes serial;
} Device;

// As in libusb, each context has its own object for a device, and handles only its own transfers.
struct libusb_device {
  Device *real;
  libusb_context *context;
};

struct libusb_context {
  libusb_device known[MOST_DEVICES];
  int handles;
  bool interrupted;
};

struct libusb_device_handle {
  Device *device;
  libusb_context *context;
};

typedef struct Flight {
  struct libusb_transfer *transfer;
  int count, status;
  double deadline;
  struct Flight *next;
} Flight;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static Device *devices[MOST_DEVICES];
static int device_count, event_rounds, live_objects, contexts;
static Flight *flights;

static int string_descriptor(Device *device, int number, int language, uint8_t *answer, int length) {
  uint8_t bytes[256] = {4, LIBUSB_DT_STRING, 0x09, 0x04};
  if (number > 3 || (number > 0 && language != 0x0409)) return STALL;
  if (number == 3) {
    memcpy(bytes + 2, device->serial.data, device->serial.length);
    bytes[0] = 2 + device->serial.length;
  } else if (number > 0) {
    bytes[0] = 2;
    for (const char *c = number == 1 ? "ACME" : "Meter M1"; *c; c++) bytes[bytes[0]++] = *c, bytes[bytes[0]++] = 0;
  }
  memcpy(answer, bytes, least(length, bytes[0]));
  return least(length, bytes[0]);
}

static int control(Device *device, uint8_t *buffer) {
  const struct libusb_control_setup *s = (void *)buffer;
  uint8_t *answer = buffer + LIBUSB_CONTROL_SETUP_SIZE;
  if ((s->bmRequestType & 0x60) == LIBUSB_REQUEST_TYPE_VENDOR)
    return vendor_request(&device->tmc, s->bmRequestType, s->bRequest, s->wValue, s->wIndex, answer, s->wLength);
  if (s->bmRequestType != LIBUSB_ENDPOINT_IN) {
    if (device->tmc.raw) return violation(&device->tmc, "class request to a raw device");
    if (!device->claimed_by) return violation(&device->tmc, "class request without a claim");
    return class_request(&device->tmc, s->bmRequestType, s->bRequest, s->wValue, s->wIndex, answer, s->wLength);
  }
  if (s->bRequest == LIBUSB_REQUEST_GET_STATUS) {
    memset(answer, 0, 2);
    return 2;
  }
  if (s->bRequest != LIBUSB_REQUEST_GET_DESCRIPTOR || s->wValue >> 8 != LIBUSB_DT_STRING) return STALL;
  return string_descriptor(device, s->wValue & 0xff, s->wIndex, answer, s->wLength);
}

// An endpoint serves its transfers in order, so a request that gets no answer holds up the later ones.
static bool is_queued(const Flight *flight) {
  const struct libusb_transfer *t = flight->transfer;
  for (const Flight *earlier = flights; earlier != flight; earlier = earlier->next) {
    const struct libusb_transfer *other = earlier->transfer;
    if (earlier->status == FLYING && other->dev_handle->device == t->dev_handle->device &&
        other->endpoint == t->endpoint)
      return true;
  }
  return false;
}

// Moves one packet, if the device is ready for it.
static bool move_packet(Flight *flight) {
  struct libusb_transfer *t = flight->transfer;
  Device *device = t->dev_handle->device;
  Usb488 *d = &device->tmc;
  uint8_t packet[1024];
  int room = t->length - flight->count, size = t->endpoint == INTERRUPT_IN ? 2 : d->packet, result;
  if (!device->plugged) {
    flight->status = LIBUSB_TRANSFER_NO_DEVICE;
    return true;
  }
  if (flight->deadline && now() >= flight->deadline) {
    flight->status = LIBUSB_TRANSFER_TIMED_OUT;
    return true;
  }
  if (d->dead || is_queued(flight)) return false;
  // Linux's xHCI driver takes every high-speed bulk endpoint for one of 512 bytes, so a smaller packet ends a read.
  if (d->xhci && t->endpoint == BULK_IN) size = 512;
  if (t->endpoint == 0) result = control(device, t->buffer);
  else if (t->endpoint == BULK_OUT) {
    if ((result = bulk_out(d, t->buffer + flight->count, least(room, size))) == 0) result = least(room, size);
  } else {
    if ((result = t->endpoint == BULK_IN ? bulk_in(d, packet) : interrupt_in(d, packet)) > room) result = BABBLE;
    if (result > 0) memcpy(t->buffer + flight->count, packet, result);
  }
  if (result == NAK) return false;
  if (result == STALL) flight->status = LIBUSB_TRANSFER_STALL;
  else if (result < 0) flight->status = result == BABBLE ? LIBUSB_TRANSFER_OVERFLOW : LIBUSB_TRANSFER_ERROR;
  else if ((flight->count += result) == t->length || result < size || !t->endpoint)
    flight->status = LIBUSB_TRANSFER_COMPLETED;
  return true;
}

static void run_bus(void) {
  for (bool moved = true; moved;) {
    moved = false;
    for (Flight *flight = flights; flight; flight = flight->next) {
      raise_request(&flight->transfer->dev_handle->device->tmc);
      while (flight->status == FLYING && move_packet(flight)) moved = true;
    }
  }
}

static void enter(void) { pthread_mutex_lock(&lock); }

static int leave(int result) {
  run_bus();
  pthread_cond_broadcast(&changed);
  pthread_mutex_unlock(&lock);
  return result;
}

// `since` is when the bus last began to run: a reply that was due before then has been seen.
static void sleep_until_change(double since) {
  double until = since + 60000;
  for (Flight *flight = flights; flight; flight = flight->next) {
    const Reply *reply = flight->transfer->dev_handle->device->tmc.instrument.replies;
    if (flight->deadline && flight->deadline < until) until = flight->deadline;
    if (reply && reply->due >= since && reply->due < until) until = reply->due + 1;
  }
  time_t seconds = until / 1e3;
  pthread_cond_timedwait(&changed, &lock, &(struct timespec){seconds, (until - seconds * 1e3) * 1e6});
}

static Flight *flight_of(const struct libusb_transfer *transfer) {
  Flight *flight = flights;
  while (flight && flight->transfer != transfer) flight = flight->next;
  return flight;
}

struct libusb_transfer *libusb_alloc_transfer(int iso_packets) {
  enter();
  live_objects++;
  leave(0);
  return calloc(1, sizeof(struct libusb_transfer) + iso_packets * sizeof(struct libusb_iso_packet_descriptor));
}

void libusb_free_transfer(struct libusb_transfer *transfer) {
  enter();
  if (flight_of(transfer)) abort();
  live_objects--;
  free(transfer);
  leave(0);
}

int libusb_submit_transfer(struct libusb_transfer *t) {
  enter();
  Device *device = t->dev_handle->device;
  int type = t->endpoint == INTERRUPT_IN ? LIBUSB_TRANSFER_TYPE_INTERRUPT : LIBUSB_TRANSFER_TYPE_BULK;
  if (!device->plugged) return leave(LIBUSB_ERROR_NO_DEVICE);
  if (device->tmc.submit_error) return leave(device->tmc.submit_error);
  if (t->type != (t->endpoint ? type : LIBUSB_TRANSFER_TYPE_CONTROL)) return leave(LIBUSB_ERROR_INVALID_PARAM);
  if (t->endpoint && device->claimed_by != t->dev_handle) return leave(LIBUSB_ERROR_NOT_FOUND);
  Flight **end = &flights;
  while (*end) end = &(*end)->next;
  *(*end = malloc(sizeof(Flight))) = (Flight){t, 0, FLYING, t->timeout ? now() + t->timeout : 0, NULL};
  return leave(0);
}

int libusb_cancel_transfer(struct libusb_transfer *transfer) {
  enter();
  Flight *flight = flight_of(transfer);
  if (!flight) return leave(LIBUSB_ERROR_NOT_FOUND);
  // libusb also reports a transfer as cancelled if it had already ended.
  flight->status = LIBUSB_TRANSFER_CANCELLED;
  return leave(0);
}

int libusb_handle_events(libusb_context *context) {
  enter();
  event_rounds++;
  for (bool handled = false; !handled && !context->interrupted;) {
    double since = now();
    run_bus();
    for (Flight **link = &flights, *flight; (flight = *link);) {
      if (flight->status == FLYING || flight->transfer->dev_handle->context != context) {
        link = &flight->next;
        continue;
      }
      flight->transfer->status = flight->status;
      flight->transfer->actual_length = flight->count;
      if (flight->transfer->callback) flight->transfer->callback(flight->transfer);
      *link = flight->next;
      free(flight);
      handled = true;
    }
    if (!handled) sleep_until_change(since);
  }
  context->interrupted = false;
  return leave(0);
}

void libusb_interrupt_event_handler(libusb_context *context) {
  enter();
  context->interrupted = true;
  leave(0);
}

// The blocking calls, which PyUSB uses.
static int transfer_and_wait(struct libusb_transfer *transfer, int *count) {
  static const int CODES[] = {0,
                              LIBUSB_ERROR_IO,
                              LIBUSB_ERROR_TIMEOUT,
                              LIBUSB_ERROR_IO,
                              LIBUSB_ERROR_PIPE,
                              LIBUSB_ERROR_NO_DEVICE,
                              LIBUSB_ERROR_OVERFLOW};
  transfer->status = (int)FLYING;
  int code = libusb_submit_transfer(transfer);
  if (code < 0) return code;
  while ((int)transfer->status == FLYING) libusb_handle_events(transfer->dev_handle->context);
  *count = transfer->actual_length;
  return CODES[transfer->status];
}

#define BLOCKING(name, kind) \
  int name(libusb_device_handle *handle, unsigned char endpoint, unsigned char *data, int length, int *count, \
           unsigned timeout) { \
    return transfer_and_wait(&(struct libusb_transfer){.dev_handle = handle, \
                                                       .endpoint = endpoint, \
                                                       .type = kind, \
                                                       .buffer = data, \
                                                       .length = length, \
                                                       .timeout = timeout}, \
                             count); \
  }
BLOCKING(libusb_bulk_transfer, LIBUSB_TRANSFER_TYPE_BULK)
BLOCKING(libusb_interrupt_transfer, LIBUSB_TRANSFER_TYPE_INTERRUPT)

int libusb_control_transfer(libusb_device_handle *handle, uint8_t type, uint8_t request, uint16_t value, uint16_t index,
                            unsigned char *data, uint16_t length, unsigned timeout) {
  uint8_t *buffer = malloc(LIBUSB_CONTROL_SETUP_SIZE + length);
  struct libusb_transfer transfer = {0};
  libusb_fill_control_setup(buffer, type, request, value, index, length);
  libusb_fill_control_transfer(&transfer, handle, buffer, NULL, NULL, timeout);
  int count = 0, code = transfer_and_wait(&transfer, &count);
  memcpy(data, buffer + LIBUSB_CONTROL_SETUP_SIZE, count);
  free(buffer);
  return code < 0 ? code : count;
}
