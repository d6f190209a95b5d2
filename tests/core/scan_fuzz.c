#include "scan_oracle.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  if (size > 0 && data[0] < size) check_scan(data + 1 + data[0], size - 1 - data[0], data + 1, data[0]);
  return 0;
}
