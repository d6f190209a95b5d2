// Headers of arbitrary blocks (IEEE 488.2, 8.7.9 and 8.7.10, and vendors' forms), and block moves.
#ifndef BENCHWIRE_BLOCKS_H
#define BENCHWIRE_BLOCKS_H

#include "core.h"

enum { BLOCK_DEFINITE, BLOCK_INDEFINITE, BLOCK_INCOMPLETE, BLOCK_INVALID };
enum { DIALECT_IEEE, DIALECT_HP_BIG, DIALECT_HP_LITTLE };
// This many bytes always settle what a header is.
enum { LONGEST_BLOCK_HEADER = 24 };

typedef struct {
  double length; // exact up to 2^53, far beyond any limit on a message
  uint32_t header_length;
} BlockHeader;

// Returns a BLOCK_ kind, and fills `header` for the first two.
int32_t block_parse_header(const uint8_t *data, size_t length, int32_t dialect, BlockHeader *header);
// Writes a header with `digits` digits, or with the fewest for 0. Returns its size, or 0 if `length` does not fit.
size_t block_format_header(uint8_t *out, double length, uint32_t digits);

// Reverses each of `count` elements of `width` bytes: 1, 2, 4 or 8.
void block_swap(uint8_t *data, size_t count, size_t width);
// Repeats the first element, so that there are `count`: a move from a source that does not increment.
void block_repeat(uint8_t *data, size_t count, size_t width);

#endif
