#include "errors.h"

static const ErrorEntry ERRORS[] = {
#define VISA(symbol, code, description, advice) \
  {CODE_##symbol, FAMILY_VISA, CODE_##symbol, #symbol, description, advice},
#define OTHER(family, symbol, code, visa, description, advice) \
  {CODE_##symbol, FAMILY_##family, CODE_##visa, #symbol, description, advice},
#include "error_table.inc"
};

enum { LAST_DRIVER_DEFINED = -1399 };

typedef struct {
  const char *name;
  int32_t code;
} Name;

static const Name ALIASES[] = {
    {"VI_ERROR_INV_SESSION", CODE_VI_ERROR_INV_OBJECT},
};

// Names rather than numbers, because errno values differ between systems. Read backwards, the first row with a code
// gives that code's system error.
static const Name SYSTEM_ERRORS[] = {
    {"ENODEV", CODE_VI_ERROR_RSRC_NFOUND},       {"ENOENT", CODE_VI_ERROR_RSRC_NFOUND},
    {"ENXIO", CODE_VI_ERROR_RSRC_NFOUND},        {"ENOTTY", CODE_VI_ERROR_RSRC_NFOUND},
    {"ENOTDIR", CODE_VI_ERROR_RSRC_NFOUND},      {"EISDIR", CODE_VI_ERROR_RSRC_NFOUND},
    {"ECONNREFUSED", CODE_VI_ERROR_RSRC_NFOUND}, {"EHOSTUNREACH", CODE_VI_ERROR_RSRC_NFOUND},
    {"EHOSTDOWN", CODE_VI_ERROR_RSRC_NFOUND},    {"ENETUNREACH", CODE_VI_ERROR_RSRC_NFOUND},
    {"EADDRNOTAVAIL", CODE_VI_ERROR_RSRC_NFOUND}, {"ENOTFOUND", CODE_VI_ERROR_RSRC_NFOUND},
    {"EAI_AGAIN", CODE_VI_ERROR_RSRC_NFOUND},    {"EAI_FAIL", CODE_VI_ERROR_RSRC_NFOUND},
    {"EAI_NODATA", CODE_VI_ERROR_RSRC_NFOUND},   {"EAI_NONAME", CODE_VI_ERROR_RSRC_NFOUND},
    {"ECONNRESET", CODE_VI_ERROR_CONN_LOST},     {"EPIPE", CODE_VI_ERROR_CONN_LOST},
    {"ECONNABORTED", CODE_VI_ERROR_CONN_LOST},   {"ENOTCONN", CODE_VI_ERROR_CONN_LOST},
    {"ENETDOWN", CODE_VI_ERROR_CONN_LOST},       {"ENETRESET", CODE_VI_ERROR_CONN_LOST},
    {"ESHUTDOWN", CODE_VI_ERROR_CONN_LOST},      {"EACCES", CODE_VI_ERROR_NPERMISSION},
    {"EPERM", CODE_VI_ERROR_NPERMISSION},        {"EROFS", CODE_VI_ERROR_NPERMISSION},
    {"EBUSY", CODE_VI_ERROR_RSRC_BUSY},          {"EADDRINUSE", CODE_VI_ERROR_RSRC_BUSY},
    {"EAGAIN", CODE_VI_ERROR_RSRC_BUSY},         {"EWOULDBLOCK", CODE_VI_ERROR_RSRC_BUSY},
    {"ETIMEDOUT", CODE_VI_ERROR_TMO},            {"ETIME", CODE_VI_ERROR_TMO},
    {"ECANCELED", CODE_VI_ERROR_ABORT},          {"EINTR", CODE_VI_ERROR_ABORT},
    {"ENOMEM", CODE_VI_ERROR_ALLOC},             {"ENOBUFS", CODE_VI_ERROR_ALLOC},
    {"EMFILE", CODE_VI_ERROR_ALLOC},             {"ENFILE", CODE_VI_ERROR_ALLOC},
    {"EIO", CODE_VI_ERROR_IO},                   {"EPROTO", CODE_VI_ERROR_IO},
    {"EOVERFLOW", CODE_VI_ERROR_IO},             {"EBADF", CODE_VI_ERROR_INV_OBJECT},
    {"EINVAL", CODE_VI_ERROR_INV_PARAMETER},     {"EFAULT", CODE_VI_ERROR_USER_BUF},
    {"EMSGSIZE", CODE_VI_ERROR_INV_LENGTH},      {"ENOTSUP", CODE_VI_ERROR_NSUP_OPER},
    {"EOPNOTSUPP", CODE_VI_ERROR_NSUP_OPER},     {"EAFNOSUPPORT", CODE_VI_ERROR_NSUP_OPER},
    {"ENOSYS", CODE_VI_ERROR_NIMPL_OPER},        {"EINPROGRESS", CODE_VI_ERROR_IN_PROGRESS},
    {"EALREADY", CODE_VI_ERROR_IN_PROGRESS},     {"ENOSPC", CODE_VI_ERROR_FILE_IO},
    {"EDQUOT", CODE_VI_ERROR_FILE_IO},
};

static const ErrorEntry *look_up(const Name *names, size_t count, const uint8_t *text, size_t length) {
  for (size_t i = 0; i < count; i++) {
    if (spells(text, length, names[i].name)) return error_by_code(names[i].code, NULL);
  }
  return NULL;
}

CORE_EXPORT const ErrorEntry *error_at(uint32_t index) { return index < COUNT_OF(ERRORS) ? &ERRORS[index] : NULL; }

CORE_EXPORT const ErrorEntry *error_by_code(int32_t code, const ErrorEntry *after) {
  if (code < CODE_INSTR_ERROR_DRIVER_DEFINED && code >= LAST_DRIVER_DEFINED) code = CODE_INSTR_ERROR_DRIVER_DEFINED;
  for (const ErrorEntry *entry = after ? after + 1 : ERRORS; entry < ERRORS + COUNT_OF(ERRORS); entry++) {
    if (entry->code == code) return entry;
  }
  return NULL;
}

CORE_EXPORT const ErrorEntry *error_by_symbol(const uint8_t *text, size_t length) {
  for (size_t i = 0; i < COUNT_OF(ERRORS); i++) {
    if (spells(text, length, ERRORS[i].symbol)) return &ERRORS[i];
  }
  return look_up(ALIASES, COUNT_OF(ALIASES), text, length);
}

CORE_EXPORT const ErrorEntry *error_for_system(const uint8_t *name, size_t length) {
  const ErrorEntry *entry = look_up(SYSTEM_ERRORS, COUNT_OF(SYSTEM_ERRORS), name, length);
  return entry ? entry : error_by_code(CODE_VI_ERROR_SYSTEM_ERROR, NULL);
}

CORE_EXPORT const char *system_error_for(int32_t code) {
  const ErrorEntry *entry = error_by_code(code, NULL);
  for (size_t i = 0; entry && i < COUNT_OF(SYSTEM_ERRORS); i++) {
    if (SYSTEM_ERRORS[i].code == entry->visa_code) return SYSTEM_ERRORS[i].name;
  }
  return NULL;
}
