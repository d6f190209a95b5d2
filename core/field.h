// One field of a number list, taken a byte at a time. It may be of any length, yet its state is of a fixed size.
#ifndef BENCHWIRE_FIELD_H
#define BENCHWIRE_FIELD_H

#include "rounding.h"

enum { FIELD_TEXT_SIZE = 40 };

typedef enum {
  FIELD_EMPTY,
  FIELD_SIGN,
  FIELD_INTEGER,
  FIELD_BARE_POINT,
  FIELD_FRACTION,
  FIELD_E,
  FIELD_EXPONENT_SIGN,
  FIELD_EXPONENT,
  FIELD_HASH,
  FIELD_RADIX,
  FIELD_BITS,
  FIELD_WORD,
  FIELD_BAD,
} FieldPhase;

typedef struct {
  uint32_t text_length;
  uint8_t text[FIELD_TEXT_SIZE]; // how it began, for words and for error messages
  bool text_cut;
  bool negative;
  bool negative_exponent;
  bool more;   // digits other than 0 were dropped
  bool padded; // a blank has followed, so nothing else may
  uint8_t bits_per_digit;
  FieldPhase phase;
  uint32_t digit_count;
  int64_t scale;    // the power of ten, or of two, that the kept digits are short of
  int64_t exponent; // as written, without its sign
  uint64_t bits;
  uint8_t digits[DECISIVE_DIGITS];
} Field;

void field_clear(Field *field);
void field_take(Field *field, uint8_t byte);
// A blank after the field has begun.
void field_pad(Field *field, uint8_t byte);
// False if the field is no number.
bool field_value(const Field *field, double *value);

#endif
