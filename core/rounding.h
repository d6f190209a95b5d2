// From digits to the nearest double, ties to even. Results are never negative, and infinite if too large.
#ifndef BENCHWIRE_ROUNDING_H
#define BENCHWIRE_ROUNDING_H

#include "core.h"

enum {
  // This many decimal digits always fit in 64 bits.
  WORD_DIGITS = 19,
  // The midpoint of two doubles has at most 768 significant digits. Of later ones it only matters if any is not 0.
  DECISIVE_DIGITS = 800,
};

// `digits` (values 0 to 9, the first not 0, at most DECISIVE_DIGITS) times 10^exponent. `more` says that digits other
// than 0 were cut off.
double round_digits(const uint8_t *digits, size_t count, int64_t exponent, bool more);
// mantissa times 2^exponent, for an exponent that is not negative.
double round_binary(uint64_t mantissa, int64_t exponent, bool more);
// The general case of round_decimal.
double round_wide_decimal(uint64_t mantissa, int32_t exponent);

// mantissa times 10^exponent.
static inline double round_decimal(uint64_t mantissa, int32_t exponent) {
  static const double TENS[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
  if (mantissa >> 53 != 0 || exponent < -22 || exponent > 22) return round_wide_decimal(mantissa, exponent);
  // Clinger's case: both operands are exact, so the one operation rounds correctly.
  double exact = (double)(int64_t)mantissa;
  return exponent < 0 ? exact / TENS[-exponent] : exact * TENS[exponent];
}

#endif
