// A 64-bit estimate with a known error settles nearly every number, as in the method of Eisel and Lemire. The few
// that it leaves too near the midpoint of two doubles are compared with that midpoint in exact integers.
#include "rounding.h"

#include <math.h>

// mantissa times 2^exponent, with the mantissa's top bit set.
typedef struct {
  uint64_t mantissa;
  int32_t exponent;
} Estimate;

// head, followed by the digits of `tail`, times 10^exponent, where the exponent belongs to the head's last digit.
typedef struct {
  uint64_t head;
  int32_t exponent;
  const uint8_t *tail;
  size_t tail_count;
  bool more;
} Decimal;

enum {
  // Outside these, any head gives zero or infinity.
  LOWEST_EXPONENT = -343,
  HIGHEST_EXPONENT = 308,
  // The weight of a double's last bit ranges over these powers of two.
  LOWEST_UNIT = -1074,
  HIGHEST_UNIT = 971,
  FIRST_COARSE = -364,
};

static const uint64_t FIVES[] = {
    1, 5, 25, 125, 625,
    3125, 15625, 78125, 390625, 1953125,
    9765625, 48828125, 244140625, 1220703125, 6103515625,
    30517578125, 152587890625, 762939453125, 3814697265625, 19073486328125,
    95367431640625, 476837158203125, 2384185791015625, 11920928955078125, 59604644775390625,
    298023223876953125, 1490116119384765625, 7450580596923828125,
};

// 5^-364, 5^-336 and on in steps of 28, rounded down. FIVES fills the gaps.
static const Estimate COARSE_FIVES[] = {
    {0xE1AFA13AFBD14D6D, -909}, {0xE3E27A444D8D98B7, -844}, {0xE61ACF033D1A45DF, -779}, {0xE858AD248F5C22C9, -714},
    {0xEA9C227723EE8BCB, -649}, {0xECE53CEC4A314EBD, -584}, {0xEF340A98172AACE4, -519}, {0xF18899B1BC3F8CA1, -454},
    {0xF3E2F893DEC3F126, -389}, {0xF64335BCF065D37D, -324}, {0xF8A95FCF88747D94, -259}, {0xFB158592BE068D2E, -194},
    {0xFD87B5F28300CA0D, -129}, {0x8000000000000000, -63}, {0x813F3978F8940984, 2}, {0x82818F1281ED449F, 67},
    {0x83C7088E1AAB65DB, 132}, {0x850FADC09923329E, 197}, {0x865B86925B9BC5C2, 262}, {0x87AA9AFF79042286, 327},
    {0x88FCF317F22241E2, 392}, {0x8A5296FFE33CC92F, 457}, {0x8BAB8EEFB6409C1A, 522}, {0x8D07E33455637EB2, 587},
    {0x8E679C2F5E44FF8F, 652},
};

static Estimate normalized(uint64_t mantissa, int32_t exponent) {
  int zeros = __builtin_clzll(mantissa);
  return (Estimate){mantissa << zeros, exponent - zeros};
}

// Too small by less than 2^-62 of itself. In halves, because WebAssembly has no 128-bit product.
static Estimate product(Estimate a, Estimate b) {
  uint64_t a_low = (uint32_t)a.mantissa, a_high = a.mantissa >> 32;
  uint64_t b_low = (uint32_t)b.mantissa, b_high = b.mantissa >> 32;
  uint64_t middle = a_high * b_low + (a_low * b_low >> 32);
  uint64_t other = a_low * b_high + (uint32_t)middle;
  return normalized(a_high * b_high + (middle >> 32) + (other >> 32), a.exponent + b.exponent + 64);
}

// Either side of a comparison stays within a few bits of 10^DECISIVE_DIGITS or of 2^54 times 5^1124: under 2700 bits.
typedef struct {
  size_t count;
  uint32_t limbs[96];
} Big;

static void big_set(Big *big, uint64_t value) {
  big->limbs[0] = (uint32_t)value;
  big->limbs[1] = (uint32_t)(value >> 32);
  big->count = value >> 32 ? 2 : 1;
}

static void big_multiply_add(Big *big, uint32_t factor, uint32_t addend) {
  uint64_t carry = addend;
  for (size_t i = 0; i < big->count; i++, carry >>= 32) {
    carry += (uint64_t)big->limbs[i] * factor;
    big->limbs[i] = (uint32_t)carry;
  }
  if (carry != 0) big->limbs[big->count++] = (uint32_t)carry;
}

// Multiplies by 5^fives and 2^twos, skipping a negative power: that one is the other side's.
static void big_scale(Big *big, int32_t fives, int32_t twos) {
  for (; fives > 0; fives -= 13) big_multiply_add(big, (uint32_t)FIVES[fives < 13 ? fives : 13], 0);
  for (; twos > 0; twos -= 31) big_multiply_add(big, 1u << (twos < 31 ? twos : 31), 0);
}

static int big_compare(const Big *a, const Big *b) {
  if (a->count != b->count) return a->count > b->count ? 1 : -1;
  for (size_t i = a->count; i-- > 0;) {
    if (a->limbs[i] != b->limbs[i]) return a->limbs[i] > b->limbs[i] ? 1 : -1;
  }
  return 0;
}

// Whether the number rounds to (below + 1) times 2^unit rather than to below times 2^unit.
static bool rounds_up_exactly(const Decimal *number, uint64_t below, int32_t unit) {
  Big value, midpoint;
  big_set(&value, number->head);
  for (size_t i = 0; i < number->tail_count; i++) big_multiply_add(&value, 10, number->tail[i]);
  big_set(&midpoint, 2 * below + 1);
  int32_t fives = number->exponent - (int32_t)number->tail_count, twos = fives - (unit - 1);
  big_scale(&value, fives, twos);
  big_scale(&midpoint, -fives, -twos);
  int order = big_compare(&value, &midpoint);
  return order > 0 || (order == 0 && (number->more || below % 2 == 1));
}

// Adding the hidden bit into the exponent field makes subnormals, carries and overflow come out right.
static double assemble(uint64_t mantissa, int32_t unit) {
  uint64_t bits = ((uint64_t)(unit - LOWEST_UNIT) << 52) + mantissa;
  double value;
  memcpy(&value, &bits, sizeof value);
  return value;
}

static double nearest(const Decimal *number) {
  if (number->head == 0 || number->exponent < LOWEST_EXPONENT) return 0;
  if (number->exponent > HIGHEST_EXPONENT) return INFINITY;
  size_t power = (size_t)(number->exponent - FIRST_COARSE);
  Estimate fives = product(COARSE_FIVES[power / COUNT_OF(FIVES)], normalized(FIVES[power % COUNT_OF(FIVES)], 0));
  Estimate estimate = product(normalized(number->head, number->exponent), fives);
  // The estimate is never too large. The table and two products lose under 5 * 2^-63 of it, which is 10 in the last
  // place; a tail behind 19 digits adds under 10^-18, which is 19 more.
  uint64_t slack = number->tail_count > 0 ? 32 : 12;

  int32_t unit = estimate.exponent + 11 < LOWEST_UNIT ? LOWEST_UNIT : estimate.exponent + 11;
  int32_t dropped = unit - estimate.exponent;
  if (unit > HIGHEST_UNIT) return INFINITY;
  if (dropped > 65) return 0;
  if (dropped >= 64) return assemble(rounds_up_exactly(number, 0, unit), unit);
  uint64_t below = estimate.mantissa >> dropped, half = UINT64_C(1) << (dropped - 1);
  uint64_t rest = estimate.mantissa & (2 * half - 1);
  bool undecided = half - rest <= slack; // wraps to a huge value when rest is above half
  return assemble(below + (undecided ? rounds_up_exactly(number, below, unit) : rest > half), unit);
}

double round_wide_decimal(uint64_t mantissa, int32_t exponent) {
  return nearest(&(Decimal){.head = mantissa, .exponent = exponent});
}

double round_digits(const uint8_t *digits, size_t count, int64_t exponent, bool more) {
  size_t head_count = count < WORD_DIGITS ? count : WORD_DIGITS;
  Decimal number = {.tail = digits + head_count, .tail_count = count - head_count, .more = more};
  for (size_t i = 0; i < head_count; i++) number.head = number.head * 10 + digits[i];
  exponent += (int64_t)number.tail_count;
  number.exponent = exponent < -9999 ? -9999 : exponent > 9999 ? 9999 : (int32_t)exponent;
  return nearest(&number);
}

double round_binary(uint64_t mantissa, int64_t exponent, bool more) {
  if (exponent > HIGHEST_UNIT) return INFINITY;
  // Digits are only cut off behind 60 bits or more, so the lowest bit lies under the rounding and can stand for them.
  return (double)(mantissa | more) * assemble(UINT64_C(1) << 52, (int32_t)exponent - 52);
}
