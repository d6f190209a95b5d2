// The types and numbers of VISA's C binding that the stand-in needs. With a vendor's visa.h included first, the
// compiler checks every definition in visa.c against that header's declaration.
#include <stdint.h>

#ifndef VI_SPEC_VERSION
typedef uint8_t ViUInt8;
typedef uint16_t ViUInt16;
typedef uint32_t ViUInt32;
typedef int32_t ViStatus;
typedef uint32_t ViObject, ViSession, ViAttr, ViEventType, ViAccessMode;
typedef uintptr_t ViBusAddress, ViBusSize, ViAttrState;
#endif

#define FAILURE(low) ((ViStatus)(0xBFFF0000u | (low)))
enum {
  OK = 0,
  OK_TERM_CHAR = 0x3FFF0005,
  OK_MAX_CNT = 0x3FFF0006,
  INV_OBJECT = FAILURE(0x0E),
  RSRC_LOCKED = FAILURE(0x0F),
  RSRC_NFOUND = FAILURE(0x11),
  TMO = FAILURE(0x15),
  NSUP_ATTR = FAILURE(0x1D),
  NSUP_ATTR_STATE = FAILURE(0x1E),
  ATTR_READONLY = FAILURE(0x1F),
  INV_EVENT = FAILURE(0x26),
  INV_MECH = FAILURE(0x27),
  NENABLED = FAILURE(0x2F),
  ABORTED = FAILURE(0x30),
  BERR = FAILURE(0x38),
  INV_SETUP = FAILURE(0x3A),
  ALLOC = FAILURE(0x3C),
  LINE_IN_USE = FAILURE(0x42),
  INV_SPACE = FAILURE(0x4E),
  INV_OFFSET = FAILURE(0x51),
  NSUP_OPER = FAILURE(0x67),
  NSUP_WIDTH = FAILURE(0x76),
  INV_PROT = FAILURE(0x79),
  SESN_NLOCKED = FAILURE(0x9C),
  MEM_NSHARED = FAILURE(0x9D),
};

#define SERVICE_REQUEST 0x3FFF200Bu
#define TRIGGER 0xBFFF200Au
#define SIGNAL 0x3FFF2020u
#define ALL_EVENTS 0x3FFF7FFFu
