// Holds the number parser to the C library's strtod, and to itself under splitting.
#include "check.h"
#include "numbers.h"

#include <math.h>

typedef struct {
  int32_t failure;
  size_t count;
  double *values;
  NumberList list;
} Outcome;

static Outcome parse_in_pieces(const uint8_t *text, size_t length, size_t piece, uint8_t separator, bool raw) {
  Outcome outcome = {.values = malloc((length / 2 + 1) * sizeof(double))};
  CHECK(numbers_begin(&outcome.list, separator, raw));
  for (size_t at = 0, size = 1; size > 0 && outcome.failure == 0; at += size) {
    size = length - at < piece ? length - at : piece;
    uint8_t *chunk = exact_copy(text + at, size);
    double *out = malloc((size / 2 + 1) * sizeof(double));
    int32_t count = size > 0 ? numbers_push(&outcome.list, chunk, size, out) : numbers_finish(&outcome.list, out);
    if (count < 0) outcome.failure = count;
    for (int32_t i = 0; i < count; i++) outcome.values[outcome.count++] = out[i];
    free(chunk);
    free(out);
  }
  return outcome;
}

static void check_split(const uint8_t *text, size_t length, size_t piece, uint8_t separator, bool raw) {
  Outcome whole = parse_in_pieces(text, length, SIZE_MAX, separator, raw);
  Outcome split = parse_in_pieces(text, length, piece, separator, raw);
  CHECK(whole.failure == split.failure && whole.list.index == split.list.index);
  if (whole.failure == 0) {
    CHECK(whole.count == split.count && memcmp(whole.values, split.values, whole.count * sizeof(double)) == 0);
  } else {
    CHECK(whole.list.field_offset == split.list.field_offset);
    CHECK(memcmp(whole.list.field.text, split.list.field.text, FIELD_TEXT_SIZE) == 0);
  }
  free(whole.values);
  free(split.values);
}

// For one field of signs, digits, points and exponents, or of #H and hexadecimal digits: both parsers accept it or
// neither does, and they give the same bits. Other text is outside their common grammar, and is passed over.
static void check_against_strtod(const uint8_t *text, size_t length) {
  char *copy = calloc(length + 2, 1), *end;
  memcpy(copy, text, length);
  bool hex = length > 2 && memcmp(copy, "#H", 2) == 0 && strspn(copy + 2, "0123456789ABCDEFabcdef") == length - 2;
  if (hex || (length > 0 && strspn(copy, "+-.0123456789eE") == length)) {
    if (hex) memcpy(copy, "0x", 2);
    double expected = strtod(copy, &end);
    memcpy(copy, text, length);
    copy[length] = ',';
    // Followed by its separator the field may take the shortcut; alone it never does.
    for (size_t size = length; size <= length + 1; size++) {
      Outcome got = parse_in_pieces((const uint8_t *)copy, size, SIZE_MAX, ',', true);
      bool agrees = end == copy + length ? got.count == 1 && memcmp(got.values, &expected, sizeof expected) == 0
                                         : got.failure == NUMBERS_MALFORMED;
      if (!agrees) fprintf(stderr, "%s should give %a\n", copy, expected);
      CHECK(agrees);
      free(got.values);
    }
  }
  free(copy);
}
