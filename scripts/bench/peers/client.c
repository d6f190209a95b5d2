// The floor: a client with blocking sockets and no time-outs. It takes orders as ../orders.ts describes.
#include "wire.h"

enum { SOCKET, VXI11, HISLIP_SESSION, PROTOCOLS };
enum { IO_TIMEOUT_MS = 60000, LONGEST_LINE = 256 };

typedef struct {
  int protocol;
  bool open;
  Stream stream;
  uint32_t id, link;
  bool delivered;
  // Of the current record or message: the data and the padding still to be read, and whether the reply ends with it.
  size_t left, zeros;
  bool end;
} Session;

static Stream connect_to(int port) {
  struct sockaddr_in address = loopback(port);
  Stream stream = stream_on(socket(AF_INET, SOCK_STREAM, 0));
  require(connect(stream.socket, (void *)&address, sizeof address) == 0, "cannot connect");
  return stream;
}

// Makes a call, and leaves `wanted` words of its results in `words`.
static void call(Session *session, uint32_t procedure, uint32_t *words, size_t count, const char *text, size_t wanted) {
  uint32_t record[RPC_ARGUMENTS + 6] = {0, ++session->id, 0, 2, CORE_PROGRAM, 1, procedure};
  memcpy(record + RPC_ARGUMENTS, words, 4 * count);
  require(put_record(&session->stream, record, RPC_ARGUMENTS + count, text, strlen(text)), "cannot send a call");
  require(take_words(&session->stream, record, RPC_RESULTS + wanted), "a call got no reply");
  require(record[RPC_XID] == session->id && record[RPC_RESULTS] == 0, "a call failed");
  memcpy(words, record + RPC_RESULTS, 4 * wanted);
}

static uint32_t greet(Stream *stream, uint32_t type, uint32_t parameter, const char *text) {
  uint32_t header[HISLIP_WORDS];
  require(put_hislip(stream, HISLIP(type, 0), parameter, text, strlen(text)), "cannot send a greeting");
  require(take_words(stream, header, HISLIP_WORDS) && HISLIP_TYPE(header) == type + 1, "a greeting was refused");
  return header[1];
}

static void open_session(Session *session, int protocol, int port) {
  *session = (Session){.protocol = protocol, .open = true, .stream = connect_to(port)};
  if (protocol == VXI11) {
    uint32_t words[] = {1, 0, 0, strlen("inst0")};
    call(session, CREATE_LINK, words, COUNT(words), "inst0", 4);
    session->link = words[1];
  } else if (protocol == HISLIP_SESSION) {
    uint32_t number = greet(&session->stream, INITIALIZE, HISLIP_1_0 << 16 | VENDOR, "hislip0") & 0xffff;
    Stream asynchronous = connect_to(port);
    greet(&asynchronous, ASYNC_INITIALIZE, number, "");
    session->id = 0xffffff00u - 2;
  }
}

static void send_command(Session *session, const char *command) {
  size_t length = strlen(command);
  session->end = false;
  if (session->protocol == SOCKET) {
    require(put(&session->stream, NULL, 0, command, length, 0), "cannot send");
  } else if (session->protocol == VXI11) {
    uint32_t words[] = {session->link, IO_TIMEOUT_MS, 0, FLAG_END, length};
    call(session, DEVICE_WRITE, words, COUNT(words), command, 2);
  } else {
    require(put_hislip(&session->stream, HISLIP(DATA_END, session->delivered), session->id += 2, command, length), "cannot send");
    session->delivered = true;
  }
}

static void begin_part(Session *session) {
  require(!session->end, "the reply ended too early");
  if (session->protocol == VXI11) {
    uint32_t words[] = {session->link, 1 << 30, IO_TIMEOUT_MS, 0, 0, 0};
    call(session, DEVICE_READ, words, COUNT(words), "", 3);
    session->end = words[1] & REASON_END;
    session->zeros = padding(session->left = words[2]);
  } else {
    uint32_t header[HISLIP_WORDS];
    require(take_words(&session->stream, header, HISLIP_WORDS) && header[1] == session->id, "a wrong message came");
    session->end = HISLIP_TYPE(header) == DATA_END;
    session->left = header[3];
  }
}

static void receive(Session *session, char *into, size_t length) {
  if (session->protocol == SOCKET) session->left = length;
  for (size_t count; length > 0; into += count, length -= count) {
    if (session->left == 0) begin_part(session);
    session->left -= count = least(length, session->left);
    size_t zeros = session->left == 0 ? session->zeros : 0;
    require(take(&session->stream, into, count) && take(&session->stream, (char[4]){0}, zeros), "the reply was cut off");
  }
}

static size_t query_text(Session *session, const char *command, char *into) {
  send_command(session, command);
  size_t length;
  if (session->protocol == SOCKET) length = take_line(&session->stream, into, LONGEST_LINE);
  else {
    begin_part(session);
    receive(session, into, length = least(session->left, LONGEST_LINE));
  }
  require(length > 0 && into[length - 1] == '\n', "the reply is no line");
  return length - 1;
}

// Each run's replies must all be the same. The first is the result.
static char *query_texts(Session *session, const char *command, int count, size_t *length) {
  char *first = malloc(LONGEST_LINE), next[LONGEST_LINE];
  *length = query_text(session, command, first);
  while (--count > 0) {
    require(query_text(session, command, next) == *length && memcmp(first, next, *length) == 0, "the replies differ");
  }
  return first;
}

// calloc is what a typed array's constructor calls.
static char *query_block(Session *session, const char *command, size_t *length) {
  char start[2], digits[10] = {0}, last;
  send_command(session, command);
  receive(session, start, 2);
  require(start[0] == '#' && start[1] >= '1' && start[1] <= '9', "the reply is no block");
  receive(session, digits, start[1] - '0');
  char *data = calloc(*length = atol(digits), 1);
  require(data, "out of memory");
  receive(session, data, *length);
  receive(session, &last, 1);
  require(last == '\n', "the block has no termination");
  return data;
}

static uint32_t crc32(const char *data, size_t length) {
  uint32_t table[256], crc = ~0u;
  for (uint32_t i = 0; i < 256; i++) {
    table[i] = i;
    for (int bit = 0; bit < 8; bit++) table[i] = table[i] >> 1 ^ (table[i] & 1 ? 0xedb88320u : 0);
  }
  for (size_t i = 0; i < length; i++) crc = crc >> 8 ^ table[(crc ^ data[i]) & 0xff];
  return ~crc;
}

static double milliseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1e3 + now.tv_nsec / 1e6;
}

int main(void) {
  static Session sessions[PROTOCOLS];
  char task[32], protocol[32], command[33];
  for (int port, count; scanf("%31s %31s %d %31s %d", task, protocol, &port, command, &count) == 5; fflush(stdout)) {
    int index = strcmp(protocol, "socket") == 0 ? SOCKET : strcmp(protocol, "VXI-11") == 0 ? VXI11 : HISLIP_SESSION;
    Session *session = sessions + index;
    if (!session->open) open_session(session, index, port);
    strcat(command, "\n");
    size_t length;
    double started = milliseconds();
    char *result = strcmp(task, "block") == 0 ? query_block(session, command, &length)
                                              : query_texts(session, command, count, &length);
    double elapsed = milliseconds() - started;
    printf("{\"milliseconds\": %f, \"crc\": %u}\n", elapsed, crc32(result, length));
    free(result);
  }
}
