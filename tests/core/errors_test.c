#include "check.h"
#include "errors.h"

int main(void) {
  const ErrorEntry *entry;
  for (uint32_t index = 0; (entry = error_at(index)) != NULL; index++) {
    size_t length = strlen(entry->symbol);
    uint8_t *symbol = exact_copy(entry->symbol, length);
    CHECK(error_by_symbol(symbol, length) == entry);
    CHECK(error_by_symbol(symbol, length - 1) != entry);
    free(symbol);
    CHECK(error_by_code(entry->code, NULL) == entry || entry->code == 0);
    CHECK(error_by_code(entry->visa_code, NULL)->family == FAMILY_VISA);
    const char *name = system_error_for(entry->code);
    if (name) CHECK(error_for_system((const uint8_t *)name, strlen(name))->code == entry->visa_code);
  }
  CHECK(error_by_symbol(TEXT("ENOL\0\0\0")) == NULL);
  CHECK(error_by_code(INT32_MIN, NULL) == NULL && system_error_for(INT32_MAX) == NULL);
  CHECK(error_for_system(TEXT(""))->code == CODE_VI_ERROR_SYSTEM_ERROR);
}
