// An FT232R for Linux's ftdi_sio, with the line errors and modem inputs that QEMU's devices lack.
// Each write to the pipe argv[1] goes to the host as one packet: modem status, line status, data.
// It prints each request, and the data that it is sent.
#include <pthread.h>

#include "functionfs.h"

enum { GET_MODEM_STATUS = 5, GET_LATENCY_TIMER = 10, TRANSMITTER_EMPTY = 0x60, PACKET = 64 };

#define AT_SPEED(size) INTERFACE(0, 2, 0xff, 0xff, 0xff), ENDPOINT(0x81, BULK, size, 0), ENDPOINT(2, BULK, size, 0)
static const uint8_t DESCRIPTORS[] = {
    WORD(FUNCTIONFS_DESCRIPTORS_MAGIC_V2),
    WORD(66),
    WORD(FUNCTIONFS_HAS_FS_DESC | FUNCTIONFS_HAS_HS_DESC | FUNCTIONFS_ALL_CTRL_RECIP),
    WORD(3),
    WORD(3),
    AT_SPEED(PACKET),
    AT_SPEED(512),
};

static _Atomic uint8_t modem_status = 1;

static void *send_packets(void *pipe_name) {
  int packets = open_endpoint(pipe_name, 0), to_host = open_endpoint("ep1", 0);
  uint8_t packet[PACKET];
  for (ssize_t size; (size = read(packets, packet, sizeof packet)) > 0;) {
    modem_status = packet[0];
    if (write(to_host, packet, size) < 0) perror("packet");
  }
  return NULL;
}

static void *print_data(void *unused) {
  int from_host = open_endpoint("ep2", 0);
  for (;;) {
    uint8_t packet[PACKET];
    char digits[2 * PACKET + 1];
    ssize_t size = read(from_host, packet, sizeof packet);
    for (ssize_t index = 0; index < size; index++) sprintf(digits + 2 * index, "%02x", packet[index]);
    if (size > 0) printf("data %s\n", digits);
  }
  return unused;
}

static void answer(int control, const struct usb_ctrlrequest *setup) {
  uint8_t bytes[PACKET] = {0};
  if (setup->bRequest == GET_LATENCY_TIMER) bytes[0] = 16;
  if (setup->bRequest == GET_MODEM_STATUS) {
    bytes[0] = modem_status;
    bytes[1] = TRANSMITTER_EMPTY;
  }
  size_t size = setup->wLength < PACKET ? setup->wLength : PACKET;
  int is_read = setup->bRequestType & USB_DIR_IN;
  if (!is_read) printf("request %d %04x %04x\n", setup->bRequest, setup->wValue, setup->wIndex);
  if ((is_read ? write(control, bytes, size) : read(control, bytes, size)) < 0) perror("request");
}

int main(int count, char **arguments) {
  must(count == 2, "usage: ft232r PIPE");
  setlinebuf(stdout);
  int control = describe_device(DESCRIPTORS, sizeof DESCRIPTORS);
  pthread_t thread;
  pthread_create(&thread, NULL, send_packets, arguments[1]);
  pthread_create(&thread, NULL, print_data, NULL);
  for (struct usb_functionfs_event event;;) {
    if (read(control, &event, sizeof event) > 0 && event.type == FUNCTIONFS_SETUP) answer(control, &event.u.setup);
  }
}
