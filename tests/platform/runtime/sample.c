// A library with one of everything that the FFI layer must carry.
#define _POSIX_C_SOURCE 200809L
#include <errno.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <time.h>

int32_t counter = 41;
static _Thread_local int thread_status;
static atomic_int waiting, released;

int8_t negate8(int8_t value) { return (int8_t)-value; }
uint16_t invert16(uint16_t value) { return (uint16_t)~value; }
uint32_t invert32(uint32_t value) { return ~value; }
uint64_t invert64(uint64_t value) { return ~value; }
long subtract_long(long a, long b) { return a - b; }
double scale(double value, float factor) { return value * factor; }
size_t text_length(const char *text) { return text ? strlen(text) : 999; }
const char *greeting(void) { return "50 \xC2\xB5s"; }
void *nothing(void) { return NULL; }
void count_up(void) { counter++; }
void store_long(long *into) { *into = -5; }

void increment(uint8_t *bytes, size_t length) {
  while (length > 0) bytes[--length]++;
}

int fail_with(int code) {
  thread_status = errno = code;
  return -1;
}

int get_thread_status(void) { return thread_status; }
int waiting_count(void) { return waiting; }
void set_released(int value) { released = value; }

int block(void) {
  waiting++;
  while (!released) nanosleep(&(struct timespec){.tv_nsec = 2000000}, NULL);
  waiting--;
  return 7;
}
