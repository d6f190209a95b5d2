#include "scan.h"
#include "simd.h"

enum { STRIDE = 8 * LANES };

// The lanes at which the terminator's first and last bytes both fit.
static inline Bytes candidates(const uint8_t *at, size_t span, uint8_t first, uint8_t last) {
  return (Bytes)((load_bytes(at) == first) & (load_bytes(at + span) == last));
}

static inline bool matches(const uint8_t *at, const uint8_t *terminator, size_t length) {
  for (size_t i = 0; i < length; i++) {
    if (at[i] != terminator[i]) return false;
  }
  return true;
}

// Skips whole strides that have no candidate.
__attribute__((always_inline)) static inline const uint8_t *skip(const uint8_t *at, const uint8_t *end,
                                                                 const uint8_t *terminator, size_t span) {
  const uint8_t first = terminator[0], last = terminator[span];
  for (; end - at >= STRIDE; at += STRIDE) {
    Bytes found = {0};
    for (size_t i = 0; i < STRIDE; i += LANES) found |= candidates(at + i, span, first, last);
    if (any_lane(found)) break;
  }
  return at;
}

CORE_EXPORT int32_t scan_find(const uint8_t *data, size_t length, const uint8_t *terminator, size_t terminator_length) {
  if (terminator_length == 0 || terminator_length > length) return -1;
  const size_t span = terminator_length - 1;
  const uint8_t *at = data, *const end = data + length - span;
  while (at < end) {
    // With a constant span, the usual one-byte terminator needs half the loads.
    at = span == 0 ? skip(at, end, terminator, 0) : skip(at, end, terminator, span);
    for (const uint8_t *stop = end - at > STRIDE ? at + STRIDE : end; at < stop; at++) {
      if (*at == *terminator && matches(at, terminator, terminator_length)) return (int32_t)(at - data);
    }
  }
  return -1;
}

// A prime modulus, because regular patterns collide under a power of two.
static const uint64_t MODULUS = 0x7FFFFFFF, BASE = 742938285;

static uint32_t extend(uint32_t hash, uint64_t addend) { return (uint32_t)((hash * BASE + addend) % MODULUS); }

CORE_EXPORT void scan_absorb(RollingHash *hash, const uint8_t *terminator, const uint8_t *data, size_t length) {
  for (size_t i = 0; i < length; i++) {
    hash->wanted = extend(hash->wanted, terminator[i]);
    hash->current = extend(hash->current, data[i]);
    hash->weight = extend(hash->weight, 0);
  }
}

CORE_EXPORT size_t scan_roll(RollingHash *hash, const uint8_t *leaving, const uint8_t *entering, size_t length) {
  for (size_t i = 0; i < length; i++) {
    hash->current = extend(hash->current, entering[i] + leaving[i] * (MODULUS - hash->weight));
    if (hash->current == hash->wanted) return i + 1;
  }
  return length;
}
