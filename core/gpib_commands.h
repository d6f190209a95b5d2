// The multiline messages of IEEE 488.1: the bytes that a controller sends with ATN asserted.
#ifndef BENCHWIRE_GPIB_COMMANDS_H
#define BENCHWIRE_GPIB_COMMANDS_H

#include "core.h"

#define GPIB_FIXED_COMMANDS(X) \
  X(GTL, 0x01) X(SDC, 0x04) X(PPC, 0x05) X(GET, 0x08) X(TCT, 0x09) X(LLO, 0x11) X(DCL, 0x14) X(PPU, 0x15) \
  X(SPE, 0x18) X(SPD, 0x19) X(UNL, 0x3F) X(UNT, 0x5F)

enum {
#define X(name, byte) GPIB_##name = byte,
  GPIB_FIXED_COMMANDS(X)
#undef X
  GPIB_MLA = 0x20,
  GPIB_MTA = 0x40,
  GPIB_MSA = 0x60,
  GPIB_PPE = 0x60,
  GPIB_PPD = 0x70,
  GPIB_ADDRESS_MASK = 0x1F,
  GPIB_HIGHEST_ADDRESS = 30,
  GPIB_NAME_SIZE = 8,
};

// Writes the name of `byte`, with a NUL, to `name`, which holds GPIB_NAME_SIZE bytes. `configuring` says that the last
// primary command was PPC, which makes PPE and PPD of the secondary addresses. Returns that state for the next byte.
bool gpib_command_name(uint8_t byte, bool configuring, char *name);

// The byte that has this name, in any letter case, or -1.
int32_t gpib_command_byte(const uint8_t *name, size_t length);

#endif
