// The instrument that every client is timed against. It holds its replies ready, and has a thread for each connection.
//
// Usage: server QUERY FILE [QUERY FILE]...
// It prints its ports (raw socket, VXI-11, HiSLIP) and serves loopback until its standard input ends.
#include "wire.h"

#include <pthread.h>
#include <sys/stat.h>

enum { MOST_REPLIES = 16, LONGEST_REQUEST = 256, SLOW_NANOSECONDS = 5000000 };

typedef struct {
  const char *query, *data;
  size_t length;
} Reply;

typedef struct {
  void (*serve)(Stream *);
  int socket;
} Service;

static Reply replies[MOST_REPLIES];

static Reply load(const char *query, const char *path) {
  struct stat status;
  FILE *file = fopen(path, "rb");
  require(file && fstat(fileno(file), &status) == 0, "cannot open a reply's file");
  char *data = malloc(status.st_size);
  require(data && fread(data, status.st_size, 1, file) == 1, "cannot read a reply's file");
  fclose(file);
  return (Reply){query, data, status.st_size};
}

// SLOW? stands for an instrument that has to measure first.
static Reply answer(const char *command, size_t length) {
  if (length > 0 && command[length - 1] == '\n') length--;
  for (Reply *reply = replies;; reply++) {
    require(reply->query, "the server got an unknown query");
    if (strlen(reply->query) != length || memcmp(reply->query, command, length) != 0) continue;
    if (strcmp(reply->query, "SLOW?") == 0) nanosleep(&(struct timespec){.tv_nsec = SLOW_NANOSECONDS}, NULL);
    return *reply;
  }
}

static void serve_socket(Stream *stream) {
  char command[LONGEST_REQUEST];
  for (size_t length; (length = take_line(stream, command, sizeof command)) > 0;) {
    Reply reply = answer(command, length);
    put(stream, NULL, 0, reply.data, reply.length, 0);
  }
}

static void serve_vxi11(Stream *stream) {
  Reply unread = {0};
  uint32_t call[LONGEST_REQUEST / 4];
  while (take_words(stream, call, 1)) {
    size_t size = call[0] ^ LAST_FRAGMENT;
    require(size <= sizeof call - 4, "the server got a call that is long or in fragments");
    if (!take(stream, call + 1, size)) return;
    uint32_t *arguments = call + RPC_ARGUMENTS;
    uint32_t words[RPC_RESULTS + 4] = {0, ntohl(call[RPC_XID]), 1};
    uint32_t *results = words + RPC_RESULTS;
    uint32_t procedure = ntohl(call[RPC_PROCEDURE]);
    if (procedure == CREATE_LINK) {
      results[1] = 1;
      results[3] = MESSAGE_SIZE;
      put_record(stream, words, RPC_RESULTS + 4, NULL, 0);
    } else if (procedure == DEVICE_WRITE) {
      unread = answer((char *)(arguments + 5), results[1] = ntohl(arguments[4]));
      put_record(stream, words, RPC_RESULTS + 2, NULL, 0);
    } else if (procedure == DEVICE_READ) {
      // No text reply has a line feed before its end, so a termination character would change nothing.
      size_t count = results[2] = least(unread.length, ntohl(arguments[1]));
      results[1] = count == unread.length ? REASON_END : REASON_COUNT;
      put_record(stream, words, RPC_RESULTS + 3, unread.data, count);
      unread.data += count;
      unread.length -= count;
    } else {
      results[0] = procedure == DESTROY_LINK ? 0 : NOT_SUPPORTED;
      put_record(stream, words, RPC_RESULTS + 1, NULL, 0);
    }
  }
}

// Every client here takes messages of VISA's usual size, so a session's two connections need no common state.
static void serve_hislip(Stream *stream) {
  uint32_t header[HISLIP_WORDS];
  char payload[LONGEST_REQUEST];
  while (take_words(stream, header, HISLIP_WORDS)) {
    require(header[3] <= sizeof payload, "the server got a long HiSLIP message");
    if (!take(stream, payload, header[3])) return;
    uint32_t type = HISLIP_TYPE(header), response = HISLIP(type + 1, 0);
    if (type == INITIALIZE) put_hislip(stream, response, HISLIP_1_0 << 16 | 1, NULL, 0);
    else if (type == ASYNC_INITIALIZE) put_hislip(stream, response, VENDOR, NULL, 0);
    else if (type == MAXIMUM_MESSAGE_SIZE) put_hislip(stream, response, 0, (uint32_t[]){0, htonl(MESSAGE_SIZE)}, 8);
    else {
      require(type == DATA_END, "the server got an unexpected HiSLIP message");
      Reply reply = answer(payload, header[3]);
      for (size_t sent = 0, count; sent < reply.length; sent += count) {
        count = least(reply.length - sent, MESSAGE_SIZE - sizeof header);
        put_hislip(stream, HISLIP(sent + count == reply.length ? DATA_END : DATA, 0), header[1], reply.data + sent, count);
      }
    }
  }
}

static void start(void *(*work)(void *), Service service) {
  pthread_t thread;
  Service *copy = malloc(sizeof service);
  require(copy, "out of memory");
  *copy = service;
  require(pthread_create(&thread, NULL, work, copy) == 0, "cannot start a thread");
  pthread_detach(thread);
}

static void *converse(void *argument) {
  Service *service = argument;
  Stream stream = stream_on(service->socket);
  service->serve(&stream);
  close(service->socket);
  free(service);
  return NULL;
}

static void *accept_clients(void *argument) {
  Service *listener = argument;
  for (int client; (client = accept(listener->socket, NULL, NULL)) >= 0;) start(converse, (Service){listener->serve, client});
  require(false, "cannot accept a client");
  return NULL;
}

static int offer(void (*serve)(Stream *)) {
  struct sockaddr_in address = loopback(0);
  int listener = socket(AF_INET, SOCK_STREAM, 0);
  require(bind(listener, (void *)&address, sizeof address) == 0 && listen(listener, SOMAXCONN) == 0, "cannot listen");
  getsockname(listener, (void *)&address, &(socklen_t){sizeof address});
  start(accept_clients, (Service){serve, listener});
  return ntohs(address.sin_port);
}

int main(int argc, char **argv) {
  require(argc % 2 == 1 && argc / 2 < MOST_REPLIES, "usage: server QUERY FILE [QUERY FILE]...");
  for (int i = 0; i < argc / 2; i++) replies[i] = load(argv[2 * i + 1], argv[2 * i + 2]);
  printf("[%d, %d, %d]\n", offer(serve_socket), offer(serve_vxi11), offer(serve_hislip));
  fflush(stdout);
  while (getchar() != EOF) continue;
}
