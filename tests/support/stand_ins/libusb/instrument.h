// The instrument behind the USB interface: the commands of echo_instrument.ts, and IEEE 488.2's status registers.
// It keeps unread replies in order until a device clear, so a host that skips one gets a wrong answer.
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { MAV = 0x10, ESB = 0x20, RQS = 0x40 };

typedef struct {
  uint8_t *data;
  size_t length, capacity;
} Bytes;

typedef struct Reply {
  Bytes bytes;
  size_t taken;
  double due;
  struct Reply *next;
} Reply;

typedef struct {
  Bytes input, tokens;
  Reply *replies;
  char last[64];
  size_t stored_length, stored_sum;
  int esr, ese, sre, crlf;
  bool summary, requesting;
} Instrument;

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_REALTIME, &time);
  return time.tv_sec * 1e3 + time.tv_nsec / 1e6;
}

// A NUL always follows the bytes.
static void append(Bytes *bytes, const void *data, size_t length) {
  if (bytes->length + length >= bytes->capacity) {
    bytes->data = realloc(bytes->data, bytes->capacity = 2 * (bytes->length + length) + 16);
  }
  memcpy(bytes->data + bytes->length, data, length);
  bytes->data[bytes->length += length] = 0;
}

static void print(Bytes *bytes, const char *format, ...) {
  char text[2048];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  append(bytes, text, strlen(text));
}

static Reply *ready_reply(const Instrument *it) {
  return it->replies && it->replies->due <= now() ? it->replies : NULL;
}

static void drop_reply(Instrument *it) {
  Reply *first = it->replies;
  it->replies = first->next;
  free(first->bytes.data);
  free(first);
}

static int status_byte(const Instrument *it) { return (ready_reply(it) ? MAV : 0) | (it->esr & it->ese ? ESB : 0); }

static void update_request(Instrument *it) {
  bool summary = status_byte(it) & it->sre;
  if (summary && !it->summary) it->requesting = true;
  it->summary = summary;
}

static void run_command(Instrument *it, const char *command) {
  Reply reply = {.due = now()};
  Bytes *out = &reply.bytes;
  char word[1024] = "";
  int number;
  if (!strcmp(command, "*IDN?")) print(out, "ACME,M1,SN1,1.0");
  else if (sscanf(command, "ECHO? %1023s", word) == 1) print(out, "%s", word);
  else if (sscanf(command, "LATE? %d,%1023s", &number, word) == 2) {
    print(out, "%s", word);
    reply.due += number;
  } else if (sscanf(command, "SET %63s", word) == 1) strcpy(it->last, word);
  else if (!strcmp(command, "GET?")) print(out, "%s", it->last[0] ? it->last : "NONE");
  else if (!strcmp(command, "SUM?")) print(out, "%zu,%zu", it->stored_length, it->stored_sum);
  else if (!strcmp(command, "*ESR?")) {
    print(out, "%d", it->esr);
    it->esr = 0;
  } else if (!strcmp(command, "*ESE?")) print(out, "%d", it->ese);
  else if (!strcmp(command, "*SRE?")) print(out, "%d", it->sre);
  else if (!strcmp(command, "*OPC")) it->esr |= 1;
  else if (sscanf(command, "*ESE %d", &number) == 1) it->ese = number;
  else if (sscanf(command, "*SRE %d", &number) == 1) it->sre = number;
  else if (sscanf(command, "NUMBERS? %d", &number) == 1) {
    for (int index = 0; index < number; index++) print(out, index ? ",%d" : "%d", index);
  } else if (sscanf(command, "BLOCK? %d", &number) == 1) {
    print(out, "#%d%d", snprintf(NULL, 0, "%d", number), number);
    for (int index = 0; index < number; index++) append(out, &(uint8_t){index % 251}, 1);
  } else if (sscanf(command, "MUTE? %1023s", word) != 1) it->esr |= 0x20;

  if (word[0]) print(&it->tokens, "%s\n", word);
  if (out->length == 0) return;
  print(out, it->crlf ? "\r\n" : "\n");
  Reply **end = &it->replies;
  while (*end) end = &(*end)->next;
  *(*end = malloc(sizeof reply)) = reply;
}

// Runs the input, which END has closed.
static void run_message(Instrument *it) {
  char *text = (char *)it->input.data, *rest;
  const char *block = strncmp(text, "STORE", 5) ? NULL : strchr(text, '#');
  if (block) {
    size_t start = block - text + 2 + (block[1] - '0');
    it->stored_length = it->input.length - start - 1;
    it->stored_sum = 0;
    for (size_t index = 0; index < it->stored_length; index++) it->stored_sum += it->input.data[start + index];
  } else {
    for (char *command; (command = strtok_r(text, ";\r\n", &rest)); text = NULL) run_command(it, command);
  }
  it->input.length = 0;
}
