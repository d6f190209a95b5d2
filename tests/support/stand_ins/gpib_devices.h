// The bus behind the stand-in 488.2 library: the instruments of gpib_bench.ts, in code that shares nothing with benchwire.
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

typedef struct {
  int pad, msa, self_test;
  bool listens, talks, listen_next, talk_next, configuring, rqs, had_reason, eoi;
  int ppe, sre, pre, triggers, clears, resets;
  char in[8192], last[32], stored[32], *out;
  size_t in_length, out_length, out_at;
  double due;
} device;

// The first entry is the board. The last is one more instrument, at 14 with secondary address 31.
enum { PARTIES = 6 };
static device parties[PARTIES];
static device *const board = parties;
static bool spoll_mode;
static char command_log[65536], token_log[65536];

#define EACH(d) for (device *d = parties; d < parties + PARTIES; d++)
#define APPEND(log, ...) snprintf(log + strlen(log), sizeof log - strlen(log), __VA_ARGS__)

static double now(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return t.tv_sec * 1e3 + t.tv_nsec / 1e6;
}

static bool has_output(const device *d) { return d->out_at < d->out_length && now() >= d->due; }

static int status_byte(device *d) {
  int byte = has_output(d) ? 0x10 : 0;
  bool reason = byte & d->sre;
  if (reason != d->had_reason) d->rqs = reason;
  d->had_reason = reason;
  return byte | (d->rqs ? 0x40 : 0);
}

static char *reply(device *d, size_t room) {
  d->out_at = d->out_length = 0;
  d->due = 0;
  d->eoi = true;
  return d->out = realloc(d->out, room + 64);
}

#define REPLY(...) (d->out_length = (size_t)sprintf(reply(d, 256), __VA_ARGS__))

static void execute(device *d) {
  char word[32];
  int n;
  const char *in = d->in;
  d->out_length = 0;
  if (!strncmp(in, "*IDN?", 5)) REPLY("ACME,M1,SN1,1.0\n");
  else if (!strncmp(in, "*TST?", 5)) REPLY("%d\n", d->self_test);
  else if (!strncmp(in, "*RST", 4)) d->resets++;
  else if (!strncmp(in, "EVENTS?", 7)) REPLY("%d,%d,%d\n", d->triggers, d->clears, d->resets);
  else if (!strncmp(in, "GET?", 4)) REPLY("%s\n", d->last);
  else if (!strncmp(in, "SUM?", 4)) REPLY("%s\n", d->stored);
  else if (!strncmp(in, "NOEOI?", 6)) REPLY("+1.0E+00\r\n"), d->eoi = false;
  else if (sscanf(in, "*SRE %d", &d->sre) == 1 || sscanf(in, "*PRE %d", &d->pre) == 1) return;
  else if (sscanf(in, "ECHO? %31s", word) == 1) APPEND(token_log, "%s ", word), REPLY("%s\n", word);
  else if (sscanf(in, "MUTE? %31s", word) == 1) APPEND(token_log, "%s ", word);
  else if (sscanf(in, "SET %31s", d->last) == 1) APPEND(token_log, "%s ", d->last);
  else if (sscanf(in, "LATE? %d,%31s", &n, word) == 2) {
    APPEND(token_log, "%s ", word), REPLY("%s\n", word);
    d->due = now() + n;
  } else if (sscanf(in, "BLOCK? %d", &n) == 1) {
    char *at = reply(d, (size_t)n);
    at += sprintf(at, "#%d%d", snprintf(NULL, 0, "%d", n), n);
    for (int i = 0; i < n; i++) *at++ = (char)(i % 251);
    *at++ = '\n';
    d->out_length = (size_t)(at - d->out);
  } else if (sscanf(in, "NUMBERS? %d", &n) == 1) {
    char *at = reply(d, 8 * (size_t)n);
    for (int i = 0; i < n; i++) at += sprintf(at, "%d%c", i, i + 1 < n ? ',' : '\n');
    d->out_length = (size_t)(at - d->out);
  } else if (!strncmp(in, "STORE #", 7)) {
    size_t start = 8 + (size_t)(in[7] - '0'), sum = 0;
    for (size_t i = start; i + 1 < d->in_length; i++) sum += (unsigned char)in[i];
    sprintf(d->stored, "%d,%d", (int)(d->in_length - 1 - start), (int)sum);
  }
}

static void hear_data(device *d, char byte, bool eoi) {
  if (d->in_length + 1 < sizeof d->in) d->in[d->in_length++] = byte;
  d->in[d->in_length] = 0;
  if (!eoi && (byte != '\n' || !strncmp(d->in, "STORE #", 7))) return;
  execute(d);
  status_byte(d);
  d->in_length = 0;
}

static void hear_command(device *d, int byte) {
  if (byte >= 0x60) {
    if (d->configuring) d->ppe = byte < 0x70 ? byte : 0;
    if (d->listen_next && byte == d->msa) d->listens = true, d->talks = false;
    if (d->talk_next) d->talks = byte == d->msa;
    return;
  }
  d->configuring = byte == 0x05 && d->listens;
  d->listen_next = d->msa && byte == 0x20 + d->pad;
  d->talk_next = d->msa && byte == 0x40 + d->pad;
  if (byte == 0x3F) d->listens = false;
  else if (byte == 0x20 + d->pad && !d->msa) d->listens = true, d->talks = false;
  else if (byte == 0x40 + d->pad && !d->msa) d->talks = true, d->listens = false;
  else if (byte >= 0x40 && !d->talk_next) d->talks = false;
  else if (byte == 0x14 || (byte == 0x04 && d->listens)) d->clears++, d->in_length = d->out_length = 0;
  else if (byte == 0x08 && d->listens) d->triggers++;
  else if (byte == 0x15) d->ppe = 0;
  else if (byte == 0x18 || byte == 0x19) spoll_mode = byte == 0x18;
}
