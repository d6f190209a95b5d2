#include "numbers_oracle.h"

static char text[4096];

static void check_text(int length) {
  CHECK(length > 0 && (size_t)length < sizeof text);
  check_against_strtod((const uint8_t *)text, (size_t)length);
}

static void every_power_of_ten_rounds_correctly(void) {
  for (int exponent = -400; exponent <= 330; exponent++) {
    for (int shift = 0; shift < 64; shift += 3) {
      check_text(snprintf(text, sizeof text, "%llue%d", (unsigned long long)(random_word() >> shift), exponent));
    }
  }
}

// A long double holds the midpoint of two doubles exactly, and printf writes it exactly.
static void midpoints_and_their_neighbours_round_correctly(void) {
  static const int PRECISIONS[] = {15, 16, 17, 18, 19, 20, 25, 766, 799, 800, 1000};
  for (uint64_t exponent = 0; exponent < 2047; exponent++) {
    const uint64_t fractions[] = {0, random_word() >> 12, UINT64_MAX >> 12};
    for (size_t i = 0; i < COUNT_OF(fractions); i++) {
      uint64_t bits = exponent << 52 | fractions[i];
      double low;
      memcpy(&low, &bits, sizeof low);
      long double midpoint = low + ldexpl(1, (exponent ? (int)exponent : 1) - 1076);
      int length = 0;
      for (size_t j = 0; j < COUNT_OF(PRECISIONS); j++) {
        check_text(length = snprintf(text, sizeof text, "%.*Le", PRECISIONS[j], midpoint));
      }
      strchr(text, 'e')[-1] = '1';
      check_text(length);
    }
  }
}

static void the_longest_comparisons_fit(void) {
  for (int exponent = -1130; exponent <= -1118; exponent++) {
    memset(text, '9', DECISIVE_DIGITS);
    for (char first = '1'; first <= '9'; first++) {
      text[0] = first;
      check_text(DECISIVE_DIGITS + snprintf(text + DECISIVE_DIGITS, 16, "e%d", exponent));
    }
  }
}

static void arbitrary_text_parses_alike_however_it_is_split(void) {
  static const char *const TOKENS[] = {"1", "0", "12345678", "9", ".", "e", "-", "+", ",", ",", "\r", "\n", " ", ";",
                                       "#H", "F", "NAN", "9.9E37", "\xff", "2,", "3.5\r\n"};
  for (int round = 0; round < 40000; round++) {
    text[0] = 0;
    for (size_t i = random_below(9); i > 0; i--) strcat(text, TOKENS[random_below(COUNT_OF(TOKENS))]);
    const uint8_t *bytes = (const uint8_t *)text;
    check_split(bytes, strlen(text), 1 + random_below(9), (uint8_t)",, \n;"[round % 5], round % 2);
    check_against_strtod(bytes, strlen(text));
  }
}

int main(void) {
  every_power_of_ten_rounds_correctly();
  midpoints_and_their_neighbours_round_correctly();
  the_longest_comparisons_fit();
  arbitrary_text_parses_alike_however_it_is_split();
}
