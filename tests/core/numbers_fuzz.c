#include "numbers_oracle.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  if (size < 2) return 0;
  check_split(data + 2, size - 2, data[0] + 1u, (uint8_t)",, \n\r\t;\xff"[data[1] & 7], data[1] & 8);
  check_against_strtod(data + 2, size - 2);
  return 0;
}
