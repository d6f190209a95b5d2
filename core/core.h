// Shared by every file of the core. The core does no I/O, allocates nothing and has no changing globals:
// the caller owns every buffer and every piece of state.
#ifndef BENCHWIRE_CORE_H
#define BENCHWIRE_CORE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

// Put this before a definition to make it callable from TypeScript. Parameters and results must be pointers,
// doubles or integers of at most 32 bits.
#define CORE_EXPORT __attribute__((used, visibility("default")))

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

static inline bool is_digit(uint8_t byte) { return (uint8_t)(byte - '0') < 10; }

static inline bool is_white_space(uint8_t byte) { return byte == ' ' || (byte >= '\t' && byte <= '\r'); }

static inline uint8_t upper_case(uint8_t byte) { return (uint8_t)(byte - 'a') < 26 ? (uint8_t)(byte - 32) : byte; }

// The value of a hexadecimal digit in either case, or 16 for any other byte.
static inline unsigned hex_value(uint8_t byte) {
  if (is_digit(byte)) return byte - (unsigned)'0';
  uint8_t letter = (uint8_t)(upper_case(byte) - 'A');
  return letter < 6 ? letter + 10u : 16u;
}

// Whether `text` is `word`, which is in upper case, in any letter case.
static inline bool spells(const uint8_t *text, size_t length, const char *word) {
  for (size_t i = 0; i < length; i++) {
    if (word[i] == 0 || upper_case(text[i]) != (uint8_t)word[i]) return false;
  }
  return word[length] == 0;
}

#endif
