#include "field.h"

#include <math.h>

// No field is long enough for its zeros to bring an exponent of this size back into range.
static const int64_t HUGE_EXPONENT = INT64_C(100000000000000000);

// SCPI's words, in their short and long forms.
static const struct {
  const char *word;
  double value;
} WORDS[] = {
    {"INF", INFINITY},       {"+INF", INFINITY},       {"-INF", -INFINITY},      {"NINF", -INFINITY},
    {"INFINITY", INFINITY},  {"+INFINITY", INFINITY},  {"-INFINITY", -INFINITY}, {"NINFINITY", -INFINITY},
    {"NAN", NAN},            {"+NAN", NAN},            {"-NAN", NAN},
};

void field_clear(Field *field) { memset(field, 0, offsetof(Field, digits)); }

static void remember(Field *field, uint8_t byte) {
  if (field->text_length < FIELD_TEXT_SIZE) field->text[field->text_length++] = byte;
  else field->text_cut = true;
}

static FieldPhase mantissa_digit(Field *field, uint8_t digit, FieldPhase phase) {
  if (phase == FIELD_FRACTION) field->scale--;
  if (field->digit_count == DECISIVE_DIGITS) {
    field->scale++;
    field->more |= digit != 0;
  } else if (digit != 0 || field->digit_count > 0) {
    field->digits[field->digit_count++] = digit;
  }
  return phase;
}

static FieldPhase radix_digit(Field *field, unsigned digit) {
  if (digit >> field->bits_per_digit != 0) return FIELD_BAD;
  if (field->bits >> 60 == 0) {
    field->bits = field->bits << field->bits_per_digit | digit;
  } else {
    field->scale += field->bits_per_digit;
    field->more |= digit != 0;
  }
  return FIELD_BITS;
}

static FieldPhase next_phase(Field *field, uint8_t byte) {
  const uint8_t digit = (uint8_t)(byte - '0'), letter = upper_case(byte);
  const bool sign = byte == '+' || byte == '-';
  switch (field->phase) {
  case FIELD_EMPTY:
    field->negative = byte == '-';
    if (sign) return FIELD_SIGN;
    if (byte == '#') return FIELD_HASH;
    __attribute__((fallthrough));
  case FIELD_SIGN:
    if (is_digit(byte)) return mantissa_digit(field, digit, FIELD_INTEGER);
    return byte == '.' ? FIELD_BARE_POINT : letter == 'I' || letter == 'N' ? FIELD_WORD : FIELD_BAD;
  case FIELD_INTEGER:
    if (is_digit(byte)) return mantissa_digit(field, digit, FIELD_INTEGER);
    return byte == '.' ? FIELD_FRACTION : letter == 'E' ? FIELD_E : FIELD_BAD;
  case FIELD_BARE_POINT:
  case FIELD_FRACTION:
    if (is_digit(byte)) return mantissa_digit(field, digit, FIELD_FRACTION);
    return letter == 'E' && field->phase == FIELD_FRACTION ? FIELD_E : FIELD_BAD;
  case FIELD_E:
    field->negative_exponent = byte == '-';
    if (sign) return FIELD_EXPONENT_SIGN;
    __attribute__((fallthrough));
  case FIELD_EXPONENT_SIGN:
  case FIELD_EXPONENT:
    if (!is_digit(byte)) return FIELD_BAD;
    if (field->exponent < HUGE_EXPONENT) field->exponent = field->exponent * 10 + digit;
    return FIELD_EXPONENT;
  case FIELD_HASH:
    field->bits_per_digit = letter == 'H' ? 4 : letter == 'Q' ? 3 : letter == 'B' ? 1 : 0;
    return field->bits_per_digit != 0 ? FIELD_RADIX : FIELD_BAD;
  case FIELD_RADIX:
  case FIELD_BITS:
    return radix_digit(field, hex_value(byte));
  case FIELD_WORD:
    return field->text_cut ? FIELD_BAD : FIELD_WORD;
  default:
    return FIELD_BAD;
  }
}

void field_take(Field *field, uint8_t byte) {
  remember(field, byte);
  field->phase = field->padded ? FIELD_BAD : next_phase(field, byte);
}

void field_pad(Field *field, uint8_t byte) {
  field->padded = true;
  if (field->text_length < FIELD_TEXT_SIZE) remember(field, byte);
}

static bool word_value(const Field *field, double *value) {
  size_t length = field->text_length;
  while (field->padded && length > 0 && is_white_space(field->text[length - 1])) length--;
  for (size_t i = 0; i < COUNT_OF(WORDS); i++) {
    *value = WORDS[i].value;
    if (spells(field->text, length, WORDS[i].word)) return true;
  }
  return false;
}

bool field_value(const Field *field, double *value) {
  switch (field->phase) {
  case FIELD_INTEGER:
  case FIELD_FRACTION:
  case FIELD_EXPONENT: {
    int64_t exponent = field->scale + (field->negative_exponent ? -field->exponent : field->exponent);
    double size = round_digits(field->digits, field->digit_count, exponent, field->more);
    *value = field->negative ? -size : size;
    return true;
  }
  case FIELD_BITS:
    *value = round_binary(field->bits, field->scale, field->more);
    return true;
  case FIELD_WORD:
    return word_value(field, value);
  default:
    return false;
  }
}
