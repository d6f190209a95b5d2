#include "blocks_oracle.h"

#include <math.h>

int main(void) {
  BlockHeader header;
  CHECK(check_header(TEXT("#3120123"), DIALECT_IEEE, &header) == BLOCK_DEFINITE && header.length == 120);
  CHECK(check_header(TEXT("#(4)abcd"), DIALECT_IEEE, &header) == BLOCK_DEFINITE && header.length == 4);
  CHECK(check_header(TEXT("#A\x01\x02"), DIALECT_HP_BIG, &header) == BLOCK_DEFINITE && header.length == 258);
  CHECK(check_header(TEXT("#0\n"), DIALECT_IEEE, &header) == BLOCK_INDEFINITE);
  CHECK(check_header(TEXT("#(999999999999999999999999999"), DIALECT_IEEE, &header) == BLOCK_INVALID);

  uint8_t data[600];
  for (uint32_t digits = 1; digits <= 15; digits++) {
    double most = pow(10, digits) - 1;
    CHECK(check_header(data, block_format_header(data, most, digits), DIALECT_IEEE, &header) == BLOCK_DEFINITE);
    CHECK(header.length == most && header.header_length == digits + 2);
    CHECK(block_format_header(data, most + 1, digits) == 0);
  }
  CHECK(block_format_header(data, NAN, 0) == 0 && block_format_header(data, -1, 0) == 0);

  for (size_t i = 0; i < sizeof data; i++) data[i] = (uint8_t)random_word();
  for (size_t length = 0; length <= sizeof data; length++) check_moves(data, length);
}
