// A streaming parser for lists of numbers. docs/core.md gives the grammar.
#ifndef BENCHWIRE_NUMBERS_H
#define BENCHWIRE_NUMBERS_H

#include "field.h"

// What the functions return in place of a count. After one, the list must not be fed again.
enum { NUMBERS_MALFORMED = -1, NUMBERS_EMPTY_FIELD = -2, NUMBERS_TOO_LARGE = -3 };

typedef struct {
  // wasm/numbers.ts reads these, and the text at the head of `field`, to describe a failure.
  int64_t index;        // of the current field
  int64_t field_offset; // of its first byte that is not blank, or of the separator that ends an empty one
  Field field;

  int64_t offset; // of the next byte
  bool raw;
  bool after_return; // so a line feed belongs to the same line end
  bool empty_line;   // harmless at the end of the list, and an empty field anywhere else
  uint8_t classes[256];
} NumberList;

size_t numbers_state_size(void);
// False if `separator` could be part of a number.
bool numbers_begin(NumberList *list, uint32_t separator, bool raw);
// Returns how many numbers it wrote to `out`, which must have room for length / 2 + 1.
int32_t numbers_push(NumberList *list, const uint8_t *data, size_t length, double *out);
// Likewise, for the last field: 0 or 1.
int32_t numbers_finish(NumberList *list, double *out);

#endif
