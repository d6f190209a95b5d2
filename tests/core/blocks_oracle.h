// What must hold of any header and any move.
#include "blocks.h"
#include "check.h"

// A header is incomplete up to some byte, and no later byte changes what it then is.
static int32_t check_header(const uint8_t *data, size_t length, int32_t dialect, BlockHeader *header) {
  int32_t settled = BLOCK_INCOMPLETE;
  for (size_t size = 0; size <= length && size <= LONGEST_BLOCK_HEADER + 2; size++) {
    uint8_t *prefix = exact_copy(data, size);
    BlockHeader got;
    int32_t kind = block_parse_header(prefix, size, dialect, &got);
    free(prefix);
    CHECK(settled == BLOCK_INCOMPLETE || kind == settled);
    CHECK(kind != BLOCK_INCOMPLETE || size < LONGEST_BLOCK_HEADER);
    if (kind == BLOCK_DEFINITE || kind == BLOCK_INDEFINITE) {
      if (settled == BLOCK_INCOMPLETE) *header = (BlockHeader){got.length, (uint32_t)size};
      CHECK(got.length == header->length && got.header_length == header->header_length);
    }
    settled = kind;
  }
  return settled;
}

static void check_moves(const uint8_t *data, size_t length) {
  for (size_t width = 1; width <= 8; width *= 2) {
    size_t count = length / width, size = count * width;
    uint8_t *swapped = exact_copy(data, size), *repeated = exact_copy(data, size);
    block_swap(swapped, count, width);
    block_repeat(repeated, count, width);
    for (size_t i = 0; i < size; i++) {
      CHECK(swapped[i] == data[i / width * width + (width - 1 - i % width)]);
      CHECK(repeated[i] == data[i % width]);
    }
    free(swapped);
    free(repeated);
  }
}
