#include "gpib_commands.h"

// A name for one byte, or for a run of `count` bytes that are told apart by a number.
typedef struct {
  char name[4];
  uint8_t first, count;
} family;

static const family FAMILIES[] = {
#define X(name, byte) {#name, byte, 1},
    GPIB_FIXED_COMMANDS(X)
#undef X
    {"MLA", GPIB_MLA, 31}, {"MTA", GPIB_MTA, 31}, {"MSA", GPIB_MSA, 31}, {"PPE", GPIB_PPE, 16}, {"PPD", GPIB_PPD, 1},
};

static const family *family_of(uint8_t byte, bool configuring) {
  const family *found = NULL;
  for (size_t i = 0; i < COUNT_OF(FAMILIES); i++) {
    if ((uint8_t)(byte - FAMILIES[i].first) < FAMILIES[i].count && (found == NULL || configuring)) found = &FAMILIES[i];
  }
  return found;
}

CORE_EXPORT bool gpib_command_name(uint8_t byte, bool configuring, char *name) {
  uint8_t code = byte & 0x7F; // DIO8 is no part of a command.
  // The low four bits of PPD carry no meaning.
  const family *found = family_of(configuring && code > GPIB_PPD && code < 0x7F ? GPIB_PPD : code, configuring);
  if (found == NULL) {
    memcpy(name, "0x", 2);
    name[2] = "0123456789ABCDEF"[byte >> 4];
    name[3] = "0123456789ABCDEF"[byte & 15];
    name[4] = 0;
  } else {
    int number = code - found->first;
    memcpy(name, found->name, 3);
    name += 3;
    if (found->count > 1 && number > 9) *name++ = (char)('0' + number / 10);
    if (found->count > 1) *name++ = (char)('0' + number % 10);
    *name = 0;
  }
  return code >= GPIB_MSA ? configuring : code == GPIB_PPC;
}

CORE_EXPORT int32_t gpib_command_byte(const uint8_t *name, size_t length) {
  if (length == 4 && spells(name, 2, "0X")) {
    unsigned high = hex_value(name[2]), low = hex_value(name[3]);
    return high < 16 && low < 16 ? (int32_t)(high << 4 | low) : -1;
  }
  if (length < 3 || length > 5) return -1;
  int32_t number = 0;
  for (size_t i = 3; i < length; i++) {
    if (!is_digit(name[i])) return -1;
    number = 10 * number + name[i] - '0';
  }
  for (size_t i = 0; i < COUNT_OF(FAMILIES); i++) {
    const family *each = &FAMILIES[i];
    if (spells(name, 3, each->name) && (each->count > 1) == (length > 3) && number < each->count) {
      return each->first + number;
    }
  }
  return -1;
}
