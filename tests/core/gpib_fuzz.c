#include "check.h"
#include "gpib_bus.h"

// What holds on a cable whatever anybody does.
static void check_rules(const gpib_bus *bus) {
  CHECK((bus->in_charge & (bus->in_charge - 1)) == 0);
  CHECK((bus->in_charge & ~bus->can_control) == 0 && (bus->attention & ~bus->in_charge) == 0);
  CHECK((bus->talking & bus->listening) == 0);
  CHECK((bus->remote_enable & ~bus->system_controller) == 0);
  CHECK(bus->remote_enable || (bus->remote | bus->locked_out) == 0);
  gpib_set active = bus->talking | bus->listening | bus->polled | bus->remote | bus->locked_out | bus->requesting |
                    bus->cleared | bus->triggered | bus->in_charge;
  CHECK((active & ~bus->present) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  gpib_bus bus = {0};
  CHECK(gpib_command_byte(data, size) < 256);
  for (; size >= 4; data += 4, size -= 4) {
    char name[GPIB_NAME_SIZE];
    if (data[0] <= GPIB_LOCAL_MESSAGES) gpib_local_message(&bus, data[1], data[0], data[2] | (uint32_t)data[3] << 8);
    else if (data[0] == 0xFF) CHECK(gpib_parallel_poll(&bus, data[1]) < 256);
    else if (data[0] == 0xFE) CHECK(gpib_answer_serial_poll(&bus, data[1]) < 256);
    else gpib_command(&bus, data[1], data[2]);
    gpib_command_name(data[2], data[3] & 1, name);
    CHECK(gpib_command_byte((const uint8_t *)name, strlen(name)) >= 0);
    CHECK((gpib_status(&bus, data[1]) & ~0x10FFu) == 0);
    check_rules(&bus);
  }
  return 0;
}
