// The status codes of VISA, instrument drivers, GPIB and serial ports, and how they map to system errors.
#ifndef BENCHWIRE_ERRORS_H
#define BENCHWIRE_ERRORS_H

#include "core.h"

// Each symbol as a constant: CODE_VI_ERROR_TMO, CODE_ENOL and so on.
enum {
#define VISA(symbol, code, description, advice) CODE_##symbol = (int32_t)(code),
#define OTHER(family, symbol, code, visa, description, advice) CODE_##symbol = (code),
#include "error_table.inc"
#undef VISA
#undef OTHER
};

enum { FAMILY_VISA, FAMILY_DRIVER, FAMILY_GPIB, FAMILY_SERIAL };

// wasm/errors.ts reads this as six 32-bit words.
typedef struct {
  int32_t code;
  int32_t family;
  int32_t visa_code;
  const char *symbol;
  const char *description;
  const char *advice;
} ErrorEntry;

// Every function that returns a pointer returns NULL when there is nothing to find.
const ErrorEntry *error_at(uint32_t index);
// The first entry with `code` that follows `after`, which may be NULL.
const ErrorEntry *error_by_code(int32_t code, const ErrorEntry *after);
const ErrorEntry *error_by_symbol(const uint8_t *text, size_t length);
// Never NULL: an unknown name is VI_ERROR_SYSTEM_ERROR.
const ErrorEntry *error_for_system(const uint8_t *name, size_t length);
const char *system_error_for(int32_t code);

#endif
