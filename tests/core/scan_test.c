#include "scan_oracle.h"

int main(void) {
  static const uint8_t terminator[] = "\r\n\xff>\r\n0123456789abcdef";
  static const size_t SIZES[] = {0, 1, 2, 6, 22};
  uint8_t data[300];
  // Every length and position around the vector strides, including matches that the end cuts short.
  for (size_t i = 0; i < COUNT_OF(SIZES); i++) {
    for (size_t length = 0; length + SIZES[i] <= sizeof data; length++) {
      for (size_t at = 0; at <= length; at++) {
        memset(data, length % 2 ? 'x' : '\n', sizeof data);
        memcpy(data + at, terminator, SIZES[i]);
        check_scan(data, length, terminator, SIZES[i]);
      }
    }
  }
}
