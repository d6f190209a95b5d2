// The instrument of echo_instrument.ts, which also knows *SRE and counts its triggers.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { ECHO_ROOM = 1 << 19, MESSAGE_AVAILABLE = 16 };

typedef struct {
  char input[ECHO_ROOM], output[ECHO_ROOM], last[64];
  size_t input_size, output_size, sent, stored_size;
  unsigned long stored_sum;
  double ready_at;
  int service_mask, requests_service, triggers;
} Echo;

static char tokens[1 << 20];

static double now_ms(void) {
  struct timespec time;
  clock_gettime(CLOCK_REALTIME, &time);
  return time.tv_sec * 1e3 + time.tv_nsec / 1e6;
}

static const char *noted(const char *token) {
  size_t used = strlen(tokens);
  snprintf(tokens + used, sizeof tokens - used, "%s ", token);
  return token;
}

static void echo_clear(Echo *echo) {
  echo->input_size = echo->output_size = echo->sent = 0;
  echo->ready_at = 0;
}

#define SAY(...) (echo->output_size += (size_t)sprintf(echo->output + echo->output_size, __VA_ARGS__))

static void echo_obey(Echo *echo, const char *line, size_t size) {
  char word[64];
  int number;
  if (echo->sent == echo->output_size) echo->sent = echo->output_size = 0;
  if (!strcmp(line, "*IDN?")) SAY("ACME,M1,SN1,1.0\n");
  else if (!strcmp(line, "GET?")) SAY("%s\n", echo->last);
  else if (!strcmp(line, "SUM?")) SAY("%zu,%lu\n", echo->stored_size, echo->stored_sum);
  else if (!strcmp(line, "TRIGGERS?")) SAY("%d\n", echo->triggers);
  else if (sscanf(line, "*SRE %d", &number) == 1) echo->service_mask = number;
  else if (sscanf(line, "ECHO? %63s", word) == 1) SAY("%s\n", noted(word));
  else if (sscanf(line, "MUTE? %63s", word) == 1) noted(word);
  else if (sscanf(line, "SET %63s", word) == 1) strcpy(echo->last, noted(word));
  else if (sscanf(line, "LATE? %d,%63s", &number, word) == 2) {
    echo->ready_at = now_ms() + number;
    SAY("%s\n", noted(word));
  } else if (sscanf(line, "NUMBERS? %d", &number) == 1) {
    for (int i = 0; i < number; i++) SAY("%d%c", i, i + 1 < number ? ',' : '\n');
  } else if (sscanf(line, "BLOCK? %d", &number) == 1) {
    SAY("#6%06d", number);
    for (int i = 0; i < number; i++) echo->output[echo->output_size++] = (char)(i % 251);
    SAY("\n");
  } else if (!strncmp(line, "STORE #", 7)) {
    size_t start = 8 + (size_t)(line[7] - '0');
    echo->stored_size = size - start;
    echo->stored_sum = 0;
    for (size_t i = start; i < size; i++) echo->stored_sum += (unsigned char)line[i];
  }
}

// Takes input. Where there is END, only that ends a message, and a new message discards an unread reply.
static void echo_receive(Echo *echo, const unsigned char *data, size_t size, int marks_end, int end) {
  memcpy(echo->input + echo->input_size, data, size);
  size_t total = echo->input_size += size;
  int has_line_feed = total > 0 && echo->input[total - 1] == '\n';
  if (!(marks_end ? end : has_line_feed)) return;
  if (marks_end) echo_clear(echo);
  echo->input_size = 0;
  echo->input[total -= (size_t)has_line_feed] = 0;
  echo_obey(echo, echo->input, total);
}
