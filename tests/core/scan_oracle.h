// Holds both searches to a naive one.
#include "check.h"
#include "scan.h"

static int32_t by_hash(const uint8_t *data, size_t length, const uint8_t *terminator, size_t size) {
  RollingHash hash = {0, 0, 1};
  scan_absorb(&hash, terminator, data, size);
  for (size_t at = 0;; at += scan_roll(&hash, data + at, data + at + size, length - size - at)) {
    if (hash.current == hash.wanted && memcmp(data + at, terminator, size) == 0) return (int32_t)at;
    if (at + size == length) return -1;
  }
}

static void check_scan(const uint8_t *data, size_t length, const uint8_t *terminator, size_t size) {
  int32_t expected = -1;
  for (size_t at = 0; size > 0 && at + size <= length && expected < 0; at++) {
    if (memcmp(data + at, terminator, size) == 0) expected = (int32_t)at;
  }
  uint8_t *haystack = exact_copy(data, length), *needle = exact_copy(terminator, size);
  CHECK(scan_find(haystack, length, needle, size) == expected);
  if (size > 0 && size <= length) CHECK(by_hash(haystack, length, needle, size) == expected);
  free(haystack);
  free(needle);
}
