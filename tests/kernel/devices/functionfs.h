// What a USB device in a process needs of FunctionFS, which is mounted on the working directory.
#include <fcntl.h>
#include <linux/usb/functionfs.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define INTERFACE(number, endpoints, class, subclass, protocol) \
  9, USB_DT_INTERFACE, number, 0, endpoints, class, subclass, protocol, 0
#define ENDPOINT(address, type, size, interval) \
  7, USB_DT_ENDPOINT, address, USB_ENDPOINT_XFER_##type, (size) & 255, (size) >> 8, interval
#define WORD(low_byte) low_byte, 0, 0, 0

static void must(int succeeded, const char *what) {
  if (succeeded) return;
  perror(what);
  exit(1);
}

// Gives the kernel the descriptors, after which the other endpoints' files exist. Returns the control endpoint.
static int describe_device(const uint8_t *descriptors, size_t size) {
  static const uint8_t NO_STRINGS[] = {WORD(FUNCTIONFS_STRINGS_MAGIC), WORD(16), WORD(0), WORD(0)};
  int control = open("ep0", O_RDWR);
  must(control >= 0 && write(control, descriptors, size) > 0, "descriptors");
  must(write(control, NO_STRINGS, sizeof NO_STRINGS) > 0, "strings");
  return control;
}

static int open_endpoint(const char *name, int flags) {
  int file = open(name, O_RDWR | flags);
  must(file >= 0, name);
  return file;
}
