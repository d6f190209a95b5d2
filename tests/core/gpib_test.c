#include "check.h"
#include "gpib_bus.h"

enum { BOARD, PLAIN, EXTENDED_0, EXTENDED_3, OTHER_BOARD };
#define SET(party) ((gpib_set)1 << (party))

static gpib_bus bus;

static void tell(uint32_t party, uint32_t message, uint32_t value) {
  CHECK(gpib_local_message(&bus, party, message, value) == GPIB_OK);
}

static void send_from(uint32_t party, const char *bytes) {
  for (; *bytes; bytes++) CHECK(gpib_command(&bus, party, (uint8_t)*bytes) == GPIB_OK);
}

static void send(const char *bytes) { send_from(BOARD, bytes); }

static void start(void) {
  static const uint32_t ADDRESSES[] = {0, 5, 0x600C, 0x630C, 21};
  memset(&bus, 0, sizeof bus);
  for (uint32_t party = 0; party < COUNT_OF(ADDRESSES); party++) {
    tell(party, GPIB_ADDRESS, ADDRESSES[party]);
    tell(party, GPIB_POWER, party == BOARD || party == OTHER_BOARD ? 2 : 1);
  }
  CHECK(gpib_command(&bus, BOARD, GPIB_UNL) == GPIB_ECIC);
  CHECK(gpib_local_message(&bus, BOARD, GPIB_INTERFACE_CLEAR, 0) == GPIB_ESAC);
  tell(BOARD, GPIB_SYSTEM_CONTROL, 1);
  tell(BOARD, GPIB_INTERFACE_CLEAR, 0);
  CHECK(gpib_status(&bus, BOARD) == 0x30);
}

static void addressing(void) {
  send("\x40\x3F\x25\x2C");
  CHECK(bus.talking == SET(BOARD) && bus.listening == SET(PLAIN));
  send("\x60\x63");
  CHECK(bus.listening == (SET(PLAIN) | SET(EXTENDED_0) | SET(EXTENDED_3)));
  send("\x3F\x60\x4C\x63");
  CHECK(bus.listening == 0 && bus.talking == SET(EXTENDED_3));
  send("\x4C\x60");
  CHECK(bus.talking == SET(EXTENDED_0));
  send("\xC5\x61");
  CHECK(bus.talking == SET(PLAIN));
  send("\x25");
  CHECK(bus.talking == 0 && bus.listening == SET(PLAIN));
  send("\x40\x18");
  tell(BOARD, GPIB_INTERFACE_CLEAR, 0);
  CHECK((bus.talking | bus.listening | bus.polled) == 0);
}

static void remote_and_local(void) {
  send("\x25\x11");
  CHECK((bus.remote | bus.locked_out) == 0);
  tell(BOARD, GPIB_REMOTE_ENABLE, 1);
  CHECK(bus.remote == 0);
  send("\x25");
  tell(PLAIN, GPIB_RETURN_TO_LOCAL, 0);
  CHECK(bus.remote == 0);
  send("\x25\x11");
  tell(PLAIN, GPIB_RETURN_TO_LOCAL, 0);
  tell(BOARD, GPIB_INTERFACE_CLEAR, 0);
  CHECK(gpib_status(&bus, PLAIN) == 0xD0);
  send("\x25\x01");
  CHECK(bus.remote == 0 && bus.locked_out == bus.present);
  send("\x25");
  tell(BOARD, GPIB_REMOTE_ENABLE, 0);
  CHECK((bus.remote | bus.locked_out) == 0);
}

static void polls(void) {
  tell(PLAIN, GPIB_STATUS_BYTE, 0x41);
  CHECK(gpib_status(&bus, BOARD) & 0x1000 && !(gpib_status(&bus, OTHER_BOARD) & 0x1000));
  CHECK(gpib_answer_serial_poll(&bus, PLAIN) == 0x41 && bus.requesting == 0);
  CHECK(gpib_answer_serial_poll(&bus, PLAIN) == 0x01);

  send("\x25\x05\x64\x3F\x2C\x63\x05\x68\x3F\x6F");
  CHECK(gpib_parallel_poll(&bus, BOARD) == 0x10 && bus.listening == 0);
  tell(PLAIN, GPIB_INDIVIDUAL_STATUS, 1);
  tell(EXTENDED_3, GPIB_INDIVIDUAL_STATUS, 1);
  tell(OTHER_BOARD, GPIB_POLL_ENABLE, 0x67);
  CHECK(gpib_parallel_poll(&bus, BOARD) == 0x81);
  send("\x15");
  CHECK(gpib_parallel_poll(&bus, BOARD) == 0x80);
}

static void clear_trigger_and_control(void) {
  send("\x25\x04\x3F\x35\x08");
  CHECK(bus.cleared == SET(PLAIN) && bus.triggered == SET(OTHER_BOARD));
  send("\x14\x40\x09");
  CHECK(bus.cleared == (bus.present & ~SET(BOARD)) && bus.in_charge == SET(BOARD));
  send("\x55\x09");
  CHECK(bus.in_charge == SET(OTHER_BOARD) && gpib_parallel_poll(&bus, BOARD) == GPIB_ECIC);
  send_from(OTHER_BOARD, "\x45\x09");
  CHECK(bus.in_charge == 0 && bus.attention == 0);
}

static void names(void) {
  for (int configuring = 0; configuring < 2; configuring++) {
    for (int byte = 0; byte < 128; byte++) {
      char name[GPIB_NAME_SIZE];
      gpib_command_name((uint8_t)byte, configuring, name);
      int expected = configuring && byte > 0x70 && byte < 0x7F ? 0x70 : byte;
      CHECK(gpib_command_byte((const uint8_t *)name, strlen(name)) == expected);
    }
  }
  CHECK(gpib_command_byte(TEXT("MLA31")) == -1 && gpib_command_byte(TEXT("MLA")) == -1);
  CHECK(gpib_command_byte(TEXT("UNL0")) == -1 && gpib_command_byte(TEXT("mta22")) == 0x56);
}

int main(void) {
  void (*const tests[])(void) = {addressing, remote_and_local, polls, clear_trigger_and_control, names};
  for (size_t i = 0; i < COUNT_OF(tests); i++) start(), tests[i]();
}
