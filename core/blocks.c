#include "blocks.h"
#include "simd.h"

enum { MOST_DIGITS = 15 };

static int32_t definite(BlockHeader *header, size_t header_length, double length) {
  *header = (BlockHeader){length, (uint32_t)header_length};
  return BLOCK_DEFINITE;
}

// Reads the digits from data[2] up to `end`, and returns where they stop.
static size_t read_length(const uint8_t *data, size_t end, double *length) {
  size_t at = 2;
  for (*length = 0; at < end && is_digit(data[at]); at++) *length = *length * 10 + (data[at] - '0');
  return at;
}

static size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

CORE_EXPORT int32_t block_parse_header(const uint8_t *data, size_t length, int32_t dialect, BlockHeader *header) {
  if (length > 0 && data[0] != '#') return BLOCK_INVALID;
  if (length < 2) return BLOCK_INCOMPLETE;
  const uint8_t form = data[1];
  double announced;

  if (form == '0') {
    *header = (BlockHeader){0, 2};
    return BLOCK_INDEFINITE;
  }
  if (form == '(') {
    size_t stop = read_length(data, smaller(length, LONGEST_BLOCK_HEADER - 1), &announced);
    if (stop == length) return BLOCK_INCOMPLETE;
    return stop > 2 && data[stop] == ')' ? definite(header, stop + 1, announced) : BLOCK_INVALID;
  }
  if (form == 'A' && dialect != DIALECT_IEEE) {
    if (length < 4) return BLOCK_INCOMPLETE;
    return definite(header, 4, dialect == DIALECT_HP_BIG ? data[2] << 8 | data[3] : data[3] << 8 | data[2]);
  }
  if (!is_digit(form) && !(dialect == DIALECT_IEEE && form >= 'A' && form <= 'F')) return BLOCK_INVALID;
  size_t end = 2 + hex_value(form), stop = read_length(data, smaller(length, end), &announced);
  if (stop == end) return definite(header, end, announced);
  return stop == length ? BLOCK_INCOMPLETE : BLOCK_INVALID;
}

CORE_EXPORT size_t block_format_header(uint8_t *out, double length, uint32_t digits) {
  if (!(length >= 0 && length < 1e15) || digits > MOST_DIGITS) return 0;
  uint64_t value = (uint64_t)length;
  uint32_t needed = 1;
  for (uint64_t rest = value / 10; rest > 0; rest /= 10) needed++;
  if (digits == 0) digits = needed;
  if ((double)value != length || digits < needed) return 0;
  out[0] = '#';
  out[1] = (uint8_t)"0123456789ABCDEF"[digits];
  for (size_t at = digits + 1; at >= 2; at--, value /= 10) out[at] = (uint8_t)('0' + value % 10);
  return digits + 2;
}

// Within an element whose width is a power of two, byte i trades places with byte i ^ (width - 1).
#define REVERSED(v, m)                                                                                            \
  __builtin_shufflevector(v, v, 0 ^ m, 1 ^ m, 2 ^ m, 3 ^ m, 4 ^ m, 5 ^ m, 6 ^ m, 7 ^ m, 8 ^ m, 9 ^ m, 0xA ^ m, \
                          11 ^ m, 12 ^ m, 13 ^ m, 14 ^ m, 15 ^ m)

// Inlined with a constant width, so that the loop holds a single kind of shuffle.
__attribute__((always_inline)) static inline void swap_elements(uint8_t *data, size_t size, size_t width) {
  uint8_t *const end = data + size;
  for (; end - data >= 8 * LANES; data += 8 * LANES) {
    for (size_t i = 0; i < 8 * LANES; i += LANES) {
      Bytes v = load_bytes(data + i);
      store_bytes(data + i, width == 2 ? REVERSED(v, 0x1) : width == 4 ? REVERSED(v, 0x3) : REVERSED(v, 0x7));
    }
  }
  for (; data < end; data += width) {
    for (size_t low = 0, high = width - 1; low < high; low++, high--) {
      uint8_t byte = data[low];
      data[low] = data[high];
      data[high] = byte;
    }
  }
}

CORE_EXPORT void block_swap(uint8_t *data, size_t count, size_t width) {
  if (width == 2) swap_elements(data, count * 2, 2);
  if (width == 4) swap_elements(data, count * 4, 4);
  if (width == 8) swap_elements(data, count * 8, 8);
}

CORE_EXPORT void block_repeat(uint8_t *data, size_t count, size_t width) {
  const size_t size = count * width;
  for (size_t filled = width; filled < size; filled *= 2) memcpy(data + filled, data, smaller(filled, size - filled));
}
