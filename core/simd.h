// Sixteen bytes at a time, in the compiler's own vector types: they become SIMD128 in WebAssembly and SSE or NEON
// natively, so the sanitizers check the same code that ships.
#ifndef BENCHWIRE_SIMD_H
#define BENCHWIRE_SIMD_H

#include "core.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the core assumes WebAssembly's byte order");

enum { LANES = 16 };

typedef uint8_t Bytes __attribute__((vector_size(LANES)));
typedef uint64_t Halves __attribute__((vector_size(LANES)));

static inline Bytes load_bytes(const uint8_t *from) {
  Bytes bytes;
  memcpy(&bytes, from, LANES);
  return bytes;
}

static inline void store_bytes(uint8_t *to, Bytes bytes) { memcpy(to, &bytes, LANES); }

static inline bool any_lane(Bytes bytes) { return (((Halves)bytes)[0] | ((Halves)bytes)[1]) != 0; }

#endif
