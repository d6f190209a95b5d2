// The interface functions of IEEE 488.1 for everything on one cable. Data bytes are the caller's to move: this says who
// talks and who listens.
#ifndef BENCHWIRE_GPIB_BUS_H
#define BENCHWIRE_GPIB_BUS_H

#include "gpib_commands.h"

// A party is a board or a device, and has a number below this. Any other number is taken modulo this.
enum { GPIB_PARTIES = 32 };

// A set of parties, with one bit for each.
typedef uint32_t gpib_set;

// All zeros is an empty cable. wasm/gpib_bus.ts reads the sets by their position.
typedef struct {
  gpib_set present;
  gpib_set listening;         // LADS or LACS
  gpib_set talking;           // TADS, TACS or SPAS
  gpib_set polled;            // SPMS
  gpib_set remote;            // REMS or RWLS
  gpib_set locked_out;        // LWLS or RWLS
  gpib_set requesting;        // drives SRQ
  gpib_set cleared;           // has been through DCAS, until acknowledged
  gpib_set triggered;         // has been through DTAS, until acknowledged
  gpib_set in_charge;         // one at most
  gpib_set attention;         // drives ATN
  gpib_set remote_enable;     // drives REN
  gpib_set system_controller; // SACS
  gpib_set can_control;
  gpib_set individual_status;
  gpib_set primary_listen;    // LPAS
  gpib_set primary_talk;      // TPAS
  gpib_set configuring;       // PACS
  gpib_set self_configured;   // PP2: deaf to PPC and PPU
  uint8_t primary[GPIB_PARTIES];
  uint8_t secondary[GPIB_PARTIES];   // its MSA byte, or 0
  uint8_t poll_enable[GPIB_PARTIES]; // its PPE byte, or 0
  uint8_t status_byte[GPIB_PARTIES];
} gpib_bus;

// Failures are the GPIB error codes, negated.
enum { GPIB_OK = 0, GPIB_ECIC = -1, GPIB_ENOL = -2, GPIB_EARG = -4, GPIB_ESAC = -5 };

enum {
  GPIB_DCAS = 0x0001,
  GPIB_DTAS = 0x0002,
  GPIB_LACS = 0x0004,
  GPIB_TACS = 0x0008,
  GPIB_ATN = 0x0010,
  GPIB_CIC = 0x0020,
  GPIB_REM = 0x0040,
  GPIB_LOK = 0x0080,
  GPIB_SRQI = 0x1000,
  GPIB_RQS = 0x40, // in a status byte
};

// What a party tells its own interface. wasm/gpib_bus.ts has them in the same order.
enum {
  GPIB_POWER,             // 0 for off, 1 for a device, 2 for one that can take control
  GPIB_ADDRESS,           // the primary address, plus 256 times the MSA byte if any
  GPIB_SYSTEM_CONTROL,    // rsc
  GPIB_INTERFACE_CLEAR,   // sic
  GPIB_REMOTE_ENABLE,     // sre
  GPIB_ATTENTION,         // tca and tcs, or gts
  GPIB_INDIVIDUAL_STATUS, // ist
  GPIB_STATUS_BYTE,       // with rsv in bit 6
  GPIB_POLL_ENABLE,       // lpe: a PPE byte, or 0
  GPIB_RETURN_TO_LOCAL,   // rtl
  GPIB_ACKNOWLEDGE,       // forgets whichever of GPIB_DCAS and GPIB_DTAS are in the value
  GPIB_LOCAL_MESSAGES,
};

int32_t gpib_local_message(gpib_bus *bus, uint32_t party, uint32_t message, uint32_t value);

// The controller in charge sends one byte with ATN.
int32_t gpib_command(gpib_bus *bus, uint32_t party, uint8_t byte);

// The controller in charge sends IDY. Returns the data lines.
int32_t gpib_parallel_poll(gpib_bus *bus, uint32_t party);

// The byte with which `party` answers a serial poll, which also ends its request for service.
uint32_t gpib_answer_serial_poll(gpib_bus *bus, uint32_t party);

// The bits of the status word that describe the bus, as `party` sees it.
uint32_t gpib_status(const gpib_bus *bus, uint32_t party);

#endif
