#include "gpib_bus.h"

#define EACH_PARTY(index) for (uint32_t index = 0; index < GPIB_PARTIES; index++)

static gpib_set only(uint32_t party) { return (gpib_set)1 << party % GPIB_PARTIES; }

static void assign(gpib_set *set, gpib_set parties, bool member) { *set = member ? *set | parties : *set & ~parties; }

static gpib_set having(const gpib_bus *bus, const uint8_t *table, uint8_t value) {
  gpib_set found = 0;
  EACH_PARTY(i) found |= (gpib_set)(table[i] == value) << i;
  return found & bus->present;
}

static void set_poll_enable(gpib_bus *bus, gpib_set parties, uint8_t byte) {
  EACH_PARTY(i) if (parties & only(i)) bus->poll_enable[i] = byte < GPIB_PPD ? byte : 0;
}

// Its listen address ends a party's talking, and the reverse: the subsets T5 or T6 and L3 or L4, as 488.2 demands.
static void address_listeners(gpib_bus *bus, gpib_set parties) {
  bus->listening |= parties;
  bus->talking &= ~parties;
  if (bus->remote_enable) bus->remote |= parties;
}

static void address_talker(gpib_bus *bus, gpib_set parties) {
  bus->talking |= parties;
  bus->listening &= ~parties;
}

static void secondary_command(gpib_bus *bus, uint8_t byte) {
  gpib_set named = having(bus, bus->secondary, byte);
  address_listeners(bus, bus->primary_listen & named);
  bus->talking &= ~bus->primary_talk;
  address_talker(bus, bus->primary_talk & named);
  set_poll_enable(bus, bus->configuring, byte);
}

static void address_command(gpib_bus *bus, uint8_t byte) {
  gpib_set named = having(bus, bus->primary, byte & GPIB_ADDRESS_MASK), plain = having(bus, bus->secondary, 0);
  if (byte == GPIB_UNL) {
    bus->listening = 0;
  } else if (byte < GPIB_MTA) {
    bus->primary_listen = named & ~plain;
    address_listeners(bus, named & plain);
  } else {
    bus->primary_talk = named & ~plain;
    bus->talking &= named;
    address_talker(bus, named & plain);
  }
}

static void take_control(gpib_bus *bus) {
  gpib_set takers = bus->talking & bus->can_control;
  if (takers & bus->in_charge) return;
  // Two controllers with one address would fight. The first stands for the winner.
  bus->in_charge = bus->attention = takers & (~takers + 1);
}

static void primary_command(gpib_bus *bus, uint8_t byte, gpib_set others) {
  gpib_set configurable = bus->present & ~bus->self_configured;
  bus->primary_listen = bus->primary_talk = bus->configuring = 0;
  switch (byte) {
  case GPIB_GTL: bus->remote &= ~bus->listening; break;
  case GPIB_SDC: bus->cleared |= bus->listening & others; break;
  case GPIB_PPC: bus->configuring = bus->listening & configurable; break;
  case GPIB_GET: bus->triggered |= bus->listening & others; break;
  case GPIB_TCT: take_control(bus); break;
  case GPIB_LLO: bus->locked_out = bus->remote_enable ? bus->present : 0; break;
  case GPIB_DCL: bus->cleared |= others; break;
  case GPIB_PPU: set_poll_enable(bus, configurable, 0); break;
  case GPIB_SPE: bus->polled = bus->present; break;
  case GPIB_SPD: bus->polled = 0; break;
  default:
    if (byte >= GPIB_MLA) address_command(bus, byte);
  }
}

CORE_EXPORT int32_t gpib_command(gpib_bus *bus, uint32_t party, uint8_t byte) {
  gpib_set self = only(party), others = bus->present & ~self;
  if (!(bus->in_charge & self)) return GPIB_ECIC;
  bus->attention = self;
  if (!others) return GPIB_ENOL;
  byte &= 0x7F;
  if (byte >= GPIB_MSA) secondary_command(bus, byte);
  else primary_command(bus, byte, others);
  return GPIB_OK;
}

static void drive_remote_enable(gpib_bus *bus, gpib_set self, bool asserted) {
  assign(&bus->remote_enable, self, asserted);
  if (!bus->remote_enable) bus->remote = bus->locked_out = 0;
}

static void power(gpib_bus *bus, uint32_t party, uint32_t kind) {
  gpib_set self = only(party);
  gpib_set *const states[] = {
      &bus->listening, &bus->talking, &bus->polled, &bus->remote, &bus->locked_out, &bus->requesting, &bus->cleared,
      &bus->triggered, &bus->in_charge, &bus->attention, &bus->system_controller, &bus->individual_status,
      &bus->primary_listen, &bus->primary_talk, &bus->configuring, &bus->self_configured,
  };
  for (size_t i = 0; i < COUNT_OF(states); i++) *states[i] &= ~self;
  drive_remote_enable(bus, self, false);
  bus->poll_enable[party] = bus->status_byte[party] = 0;
  assign(&bus->present, self, kind > 0);
  assign(&bus->can_control, self, kind > 1);
}

// VISA allows secondary address 31, which IEEE 488.1 lacks.
static int32_t set_address(gpib_bus *bus, uint32_t party, uint32_t packed) {
  uint32_t primary = packed & 0xFF, secondary = packed >> 8;
  if (primary > GPIB_HIGHEST_ADDRESS || (secondary && secondary - GPIB_MSA > GPIB_ADDRESS_MASK)) return GPIB_EARG;
  bus->primary[party] = (uint8_t)primary;
  bus->secondary[party] = (uint8_t)secondary;
  return GPIB_OK;
}

CORE_EXPORT int32_t gpib_local_message(gpib_bus *bus, uint32_t party, uint32_t message, uint32_t value) {
  party %= GPIB_PARTIES;
  gpib_set self = only(party);
  if (message != GPIB_POWER && message != GPIB_ADDRESS && !(bus->present & self)) return GPIB_EARG;
  switch (message) {
  case GPIB_POWER: power(bus, party, value); break;
  case GPIB_ADDRESS: return set_address(bus, party, value);
  case GPIB_SYSTEM_CONTROL:
    if (!(bus->can_control & self)) return GPIB_EARG;
    assign(&bus->system_controller, self, value);
    if (!value) drive_remote_enable(bus, self, false);
    break;
  case GPIB_INTERFACE_CLEAR:
    if (!(bus->system_controller & self)) return GPIB_ESAC;
    bus->listening = bus->talking = bus->polled = bus->primary_listen = bus->primary_talk = bus->configuring = 0;
    bus->in_charge = bus->attention = self;
    break;
  case GPIB_REMOTE_ENABLE:
    if (!(bus->system_controller & self)) return GPIB_ESAC;
    drive_remote_enable(bus, self, value);
    break;
  case GPIB_ATTENTION:
    if (!(bus->in_charge & self)) return GPIB_ECIC;
    assign(&bus->attention, self, value);
    break;
  case GPIB_INDIVIDUAL_STATUS: assign(&bus->individual_status, self, value); break;
  case GPIB_STATUS_BYTE:
    bus->status_byte[party] = (uint8_t)value;
    assign(&bus->requesting, self, value & GPIB_RQS);
    break;
  case GPIB_POLL_ENABLE:
    if (value != 0 && (value < GPIB_PPE || value >= GPIB_PPD)) return GPIB_EARG;
    assign(&bus->self_configured, self, value);
    bus->poll_enable[party] = (uint8_t)value;
    break;
  case GPIB_RETURN_TO_LOCAL: bus->remote &= ~(self & ~bus->locked_out); break;
  case GPIB_ACKNOWLEDGE:
    if (value & GPIB_DCAS) bus->cleared &= ~self;
    if (value & GPIB_DTAS) bus->triggered &= ~self;
    break;
  default: return GPIB_EARG;
  }
  return GPIB_OK;
}

CORE_EXPORT int32_t gpib_parallel_poll(gpib_bus *bus, uint32_t party) {
  if (!(bus->in_charge & only(party))) return GPIB_ECIC;
  bus->attention = bus->in_charge;
  int32_t lines = 0;
  EACH_PARTY(i) {
    uint8_t enable = bus->poll_enable[i];
    bool sense = enable & 8, status = bus->individual_status & only(i);
    if (enable && sense == status && only(i) != bus->in_charge) lines |= 1 << (enable & 7);
  }
  return lines;
}

CORE_EXPORT uint32_t gpib_answer_serial_poll(gpib_bus *bus, uint32_t party) {
  uint8_t byte = bus->status_byte[party % GPIB_PARTIES];
  gpib_local_message(bus, party, GPIB_STATUS_BYTE, byte & ~(uint32_t)GPIB_RQS);
  return byte;
}

CORE_EXPORT uint32_t gpib_status(const gpib_bus *bus, uint32_t party) {
  gpib_set self = only(party);
  return (bus->cleared & self ? GPIB_DCAS : 0u) | (bus->triggered & self ? GPIB_DTAS : 0u) |
         (bus->listening & self ? GPIB_LACS : 0u) | (bus->talking & self ? GPIB_TACS : 0u) |
         (bus->attention ? GPIB_ATN : 0u) | (bus->in_charge & self ? GPIB_CIC : 0u) |
         (bus->remote & self ? GPIB_REM : 0u) | (bus->locked_out & self ? GPIB_LOK : 0u) |
         (bus->in_charge & self && bus->requesting ? GPIB_SRQI : 0u);
}
