// Finding a terminator in a reply.
#ifndef BENCHWIRE_SCAN_H
#define BENCHWIRE_SCAN_H

#include "core.h"

// The index of the first match, or -1. The worst case is length times terminator_length, so callers bound the
// latter, and follow a longer terminator with the rolling hash.
int32_t scan_find(const uint8_t *data, size_t length, const uint8_t *terminator, size_t terminator_length);

// Rabin-Karp, which needs neither the terminator nor the data in memory whole. Start from {0, 0, 1}.
typedef struct {
  uint32_t wanted;  // the terminator's hash
  uint32_t current; // the hash of as many bytes of data
  uint32_t weight;  // what the oldest of those is multiplied by as it leaves
} RollingHash;

// Takes in the next `length` bytes of both the terminator and the data.
void scan_absorb(RollingHash *hash, const uint8_t *terminator, const uint8_t *data, size_t length);
// Slides on until the hashes agree, by at least one byte and at most `length`, and returns how far.
size_t scan_roll(RollingHash *hash, const uint8_t *leaving, const uint8_t *entering, size_t length);

#endif
