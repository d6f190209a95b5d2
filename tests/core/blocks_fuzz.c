#include "blocks_oracle.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  BlockHeader header;
  for (int32_t dialect = DIALECT_IEEE; dialect <= DIALECT_HP_LITTLE; dialect++) {
    check_header(data, size, dialect, &header);
  }
  check_moves(data, size);
  return 0;
}
