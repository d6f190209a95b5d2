// What the native tests and the fuzz targets share.
#ifndef BENCHWIRE_CHECK_H
#define BENCHWIRE_CHECK_H

#include "core.h"

#include <stdio.h>
#include <stdlib.h>

#define CHECK(condition) \
  ((condition) ? (void)0 : (fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition), abort()))

// A string literal as a pointer and a length.
#define TEXT(literal) (const uint8_t *)(literal), sizeof(literal) - 1

// A copy with nothing to spare, so that ASan sees any access past either end.
static inline uint8_t *exact_copy(const void *data, size_t length) {
  uint8_t *copy = malloc(length);
  CHECK(copy != NULL);
  return memcpy(copy, data, length);
}

// SplitMix64, so that every run sees the same cases.
static inline uint64_t random_word(void) {
  static uint64_t state;
  uint64_t word = state += UINT64_C(0x9E3779B97F4A7C15);
  word = (word ^ word >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
  word = (word ^ word >> 27) * UINT64_C(0x94D049BB133111EB);
  return word ^ word >> 31;
}

static inline size_t random_below(size_t limit) { return (size_t)(random_word() % limit); }

#endif
