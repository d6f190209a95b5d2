#include "numbers.h"
#include "simd.h"

#include <math.h>

_Static_assert(offsetof(NumberList, field.text_length) == 16 && offsetof(NumberList, field.text) == 20 &&
                   offsetof(NumberList, field.text_cut) == 60,
               "wasm/numbers.ts relies on this layout");

// What a byte is to the list. The last three end a field.
enum { CONTENT, BLANK, SEPARATOR, LINE_END, GAP };

// SCPI 1999, volume 1, 7.2.1.4 and 7.2.1.5.
static const double SCPI_INFINITY = 9.9e37, SCPI_NOT_A_NUMBER = 9.91e37;

CORE_EXPORT size_t numbers_state_size(void) { return sizeof(NumberList); }

CORE_EXPORT bool numbers_begin(NumberList *list, uint32_t separator, bool raw) {
  const uint8_t byte = (uint8_t)separator, letter = upper_case(byte);
  if (separator > 0xFF || is_digit(byte) || (letter >= 'A' && letter <= 'Z')) return false;
  if (byte == '+' || byte == '-' || byte == '.' || byte == '#') return false;
  memset(list, 0, sizeof *list);
  list->raw = raw;
  for (uint8_t space = 0; space <= ' '; space++) {
    if (is_white_space(space)) list->classes[space] = byte == ' ' ? GAP : BLANK;
  }
  if (byte != ' ') list->classes[byte] = SEPARATOR;
  if (byte == ',') list->classes[';'] = SEPARATOR;
  if (byte == ',' || byte == '\r' || byte == '\n') list->classes['\r'] = list->classes['\n'] = LINE_END;
  return true;
}

static int32_t end_field(NumberList *list, double *out) {
  double value;
  if (!field_value(&list->field, &value)) return NUMBERS_MALFORMED;
  if (!list->raw) {
    if (isinf(value) && list->field.phase != FIELD_WORD) return NUMBERS_TOO_LARGE;
    if (fabs(value) == SCPI_INFINITY) value = value > 0 ? INFINITY : -INFINITY;
    if (fabs(value) == SCPI_NOT_A_NUMBER) value = NAN;
  }
  *out = value;
  list->index++;
  field_clear(&list->field);
  return 1;
}

// The whole grammar, a byte at a time. Returns how many numbers it wrote, or a failure.
static int32_t step(NumberList *list, uint8_t byte, int64_t offset, double *out) {
  const uint8_t class = list->classes[byte];
  const bool same_line_end = list->after_return && byte == '\n';
  Field *field = &list->field;
  list->after_return = byte == '\r';

  if (field->phase == FIELD_EMPTY) {
    if (class == BLANK || class == GAP || (class == LINE_END && (same_line_end || list->index == 0))) return 0;
    if (list->empty_line) return class == LINE_END ? 0 : NUMBERS_EMPTY_FIELD;
    list->field_offset = offset;
    list->empty_line = class == LINE_END;
    if (class != CONTENT) return class == LINE_END ? 0 : NUMBERS_EMPTY_FIELD;
  }
  if (class >= SEPARATOR) return end_field(list, out);
  if (class == BLANK) field_pad(field, byte);
  else field_take(field, byte);
  // A bad field is read only as far as its error message shows it.
  return field->phase == FIELD_BAD && field->text_cut ? NUMBERS_MALFORMED : 0;
}

// Appends a run of digits to `value`, which wraps if they are many: the caller counts them.
static inline const uint8_t *take_digits(const uint8_t *at, uint64_t *value) {
  for (; is_digit(*at); at++) *value = *value * 10 + (uint8_t)(*at - '0');
  return at;
}

static const uint64_t EACH_BYTE = UINT64_C(0x0101010101010101);
// Signs are unpredictable in measured data, so they are applied by arithmetic and not by branches.
static const double SIGNS[] = {1, -1};

// Eight bytes, in which a digit has become its value.
static inline uint64_t load_digits(const uint8_t *at) {
  uint64_t word;
  memcpy(&word, at, sizeof word);
  return word ^ EACH_BYTE * '0';
}

static inline bool are_digits(uint64_t word) { return !((word | (word + EACH_BYTE * (0x80 - 10))) & EACH_BYTE * 0x80); }

static inline uint32_t join_digits(uint64_t word) {
  word = (word * 10 + (word >> 8)) & UINT64_C(0x00FF00FF00FF00FF);
  word = (word * 100 + (word >> 16)) & UINT64_C(0x0000FFFF0000FFFF);
  return (uint32_t)(word * 10000 + (word >> 32));
}

// Appends eight digits at once, if there are eight.
static inline bool take_eight_digits(const uint8_t *at, uint64_t *value) {
  const uint64_t word = load_digits(at);
  if (!are_digits(word)) return false;
  *value = *value * 100000000 + join_digits(word);
  return true;
}

// Most instruments write every reading alike, such as -1.234567E-03. A shape is what such a field and its separator
// look like after the sign: each byte lies from `lowest` to `lowest + range`.
typedef struct {
  Bytes lowest, range;
  int32_t decimals;
  uint32_t scale;
} Shape;

enum { MOST_DECIMALS = 8 };

static inline const uint8_t *after_sign(const uint8_t *at) { return at + ((*at == '-') | (*at == '+')); }

static bool learn_shape(Shape *shape, const uint8_t *classes, const uint8_t *head) {
  uint8_t lowest[LANES] = {'0', '.'}, range[LANES] = {9, 0};
  size_t length = 2;
  for (shape->scale = 1; length < 2 + MOST_DECIMALS && is_digit(head[length]); length++, shape->scale *= 10) {
    lowest[length] = '0';
    range[length] = 9;
  }
  const uint8_t letter = head[length], separator = head[length + 4];
  if (length == 2 || upper_case(letter) != 'E' || classes[separator] < SEPARATOR) return false;
  memset(range + length, 0xFF, LANES - length);
  memcpy(lowest + length, (uint8_t[]){letter, '+', '0', '0', separator}, 5);
  memcpy(range + length, (uint8_t[]){0, '-' - '+', 9, 9, 0}, 5);
  shape->lowest = load_bytes(lowest);
  shape->range = load_bytes(range);
  shape->decimals = (int32_t)length - 2;
  return true;
}

// Takes the fields that have the shape of the first, with one comparison for each, and returns where it stopped.
static const uint8_t *uniform_run(const uint8_t *classes, const uint8_t *at, const uint8_t *limit, double **out) {
  Shape shape;
  if (limit - at <= LANES || !learn_shape(&shape, classes, after_sign(at))) return at;
  double *next = *out;
  while (limit - at > LANES) {
    const uint8_t *const head = after_sign(at), *const tail = head + 2 + shape.decimals;
    // The comma lies between the two signs, and so within their range.
    if (any_lane((Bytes)(load_bytes(head) - shape.lowest > shape.range)) || tail[1] == ',') break;
    const uint32_t fraction = join_digits(load_digits(head + 2) << 8 * (MOST_DECIMALS - shape.decimals));
    const int32_t written = (10 * (tail[2] - '0') + tail[3] - '0') * (',' - tail[1]);
    const double size = round_decimal((uint32_t)(*head - '0') * shape.scale + fraction, written - shape.decimals);
    if (size >= SCPI_INFINITY) break;
    *next++ = size * SIGNS[*at == '-'];
    at = tail + 5;
  }
  *out = next;
  return at;
}

// The shortcut for an everyday decimal. Returns where it ends, or NULL to leave the field to `step`. The byte before
// `limit` is one that ends a field, which stops every loop here.
static inline const uint8_t *plain_decimal(const uint8_t *at, const uint8_t *limit, double *out) {
  const bool negative = *at == '-';
  at += negative | (*at == '+');

  uint64_t mantissa = 0, written = 0;
  const uint8_t *start = at;
  at = take_digits(at, &mantissa);
  ptrdiff_t digits = at - start, decimals = 0;
  if (*at == '.') {
    start = ++at;
    while (limit - at > 8 && take_eight_digits(at, &mantissa)) at += 8;
    at = take_digits(at, &mantissa);
    digits += decimals = at - start;
  }
  if (digits == 0 || digits > WORD_DIGITS) return NULL;

  int32_t exponent = (int32_t)-decimals;
  if ((*at | 0x20) == 'e') {
    const bool down = *++at == '-';
    start = at += down | (*at == '+');
    at = take_digits(at, &written);
    if (at == start || at - start > 4) return NULL;
    exponent += (int32_t)written * (1 - 2 * down);
  }
  double size = round_decimal(mantissa, exponent);
  if (size >= SCPI_INFINITY) return NULL;
  *out = size * SIGNS[negative];
  return at;
}

// Takes everyday decimals and their separators for as long as they last, and returns where it stopped.
static const uint8_t *plain_run(NumberList *list, const uint8_t *at, const uint8_t *limit, double *out) {
  const uint8_t *const classes = list->classes;
  double *next = out;
  at = uniform_run(classes, at, limit, &next);
  while (at < limit) {
    const uint8_t *end = at;
    double value;
    while (classes[*end] == BLANK) end++;
    end = plain_decimal(end, limit, &value);
    if (end == NULL || classes[*end] < SEPARATOR) break;
    *next++ = value;
    at = end + 1;
  }
  if (next > out) list->after_return = at[-1] == '\r';
  list->index += next - out;
  return at;
}

CORE_EXPORT int32_t numbers_push(NumberList *list, const uint8_t *data, size_t length, double *out) {
  const uint8_t *at = data, *const end = data + length, *limit = end;
  const int64_t first = list->index;
  while (limit > data && list->classes[limit[-1]] < SEPARATOR) limit--;

  // The shortcut gets one try at each field: trying again after each of many blanks would take quadratic time.
  bool untried = true;
  while (at < end) {
    if (untried && list->field.phase == FIELD_EMPTY && !list->empty_line) {
      at = plain_run(list, at, limit, out + (list->index - first));
      if (at == end) break;
    }
    int32_t status = step(list, *at, list->offset + (at - data), out + (list->index - first));
    if (status < 0) return status;
    untried = list->classes[*at++] >= SEPARATOR;
  }
  list->offset += (int64_t)length;
  return (int32_t)(list->index - first);
}

CORE_EXPORT int32_t numbers_finish(NumberList *list, double *out) {
  return list->field.phase == FIELD_EMPTY ? 0 : end_field(list, out);
}
