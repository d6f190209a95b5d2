// What the benchmark's C server and C client share: socket I/O, and the numbers of ONC RPC, VXI-11 and HiSLIP.
#pragma once
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

// RFC 5531 and VXI-11 B.6. Offsets count words from the record mark, and assume AUTH_NONE.
#define LAST_FRAGMENT 0x80000000u
enum { CORE_PROGRAM = 0x0607af, CREATE_LINK = 10, DEVICE_WRITE = 11, DEVICE_READ = 12, DESTROY_LINK = 23 };
enum { RPC_XID = 1, RPC_PROCEDURE = 6, RPC_RESULTS = 7, RPC_ARGUMENTS = 11 };
enum { FLAG_END = 8, REASON_COUNT = 1, REASON_END = 4, NOT_SUPPORTED = 8 };

// IVI-6.1. A header is four words: "HS" with the type and the control code, the parameter, and a 64-bit length.
enum { INITIALIZE = 0, DATA = 6, DATA_END = 7, MAXIMUM_MESSAGE_SIZE = 15, ASYNC_INITIALIZE = 17 };
enum { HISLIP_WORDS = 4, HISLIP_1_0 = 0x0100, VENDOR = 0x7878, MESSAGE_SIZE = 1 << 20 };
#define HISLIP(type, control) (0x48530000u | (type) << 8 | (control))
#define HISLIP_TYPE(header) ((header)[0] >> 8 & 0xff)

#define COUNT(array) (sizeof(array) / sizeof *(array))

typedef struct {
  int socket;
  size_t start, end;
  char buffer[4096];
} Stream;

static inline size_t least(size_t a, size_t b) { return a < b ? a : b; }

static inline size_t padding(size_t length) { return -length & 3; }

static inline void require(bool condition, const char *problem) {
  if (condition) return;
  fprintf(stderr, "%s\n", problem);
  exit(1);
}

static inline Stream stream_on(int socket) {
  setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
  return (Stream){.socket = socket};
}

static inline struct sockaddr_in loopback(uint16_t port) {
  return (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
}

// Small reads share a system call through the buffer. Large ones go straight to `into`.
static inline bool take(Stream *stream, void *into, size_t length) {
  for (char *at = into; length > 0;) {
    ssize_t count = least(length, stream->end - stream->start);
    if (count > 0) {
      memcpy(at, stream->buffer + stream->start, count);
      stream->start += count;
    } else if (length >= sizeof stream->buffer) {
      if ((count = recv(stream->socket, at, length, 0)) <= 0) return false;
    } else {
      ssize_t buffered = recv(stream->socket, stream->buffer, sizeof stream->buffer, 0);
      if (buffered <= 0) return false;
      stream->start = 0;
      stream->end = buffered;
    }
    at += count;
    length -= count;
  }
  return true;
}

static inline bool take_words(Stream *stream, uint32_t *words, size_t count) {
  if (!take(stream, words, 4 * count)) return false;
  for (size_t i = 0; i < count; i++) words[i] = ntohl(words[i]);
  return true;
}

// Gives the length with the line feed, or 0 if the connection ends or the line does not fit.
static inline size_t take_line(Stream *stream, char *into, size_t room) {
  for (size_t length = 0; length < room && take(stream, into + length, 1);) {
    if (into[length++] == '\n') return length;
  }
  return 0;
}

// Sends words, data and zeros in one system call. It leaves `words` in network order.
static inline bool put(Stream *stream, uint32_t *words, size_t count, const void *data, size_t length, size_t zeros) {
  for (size_t i = 0; i < count; i++) words[i] = htonl(words[i]);
  struct iovec parts[] = {{words, 4 * count}, {(void *)data, length}, {(char[4]){0}, zeros}};
  struct msghdr message = {.msg_iov = parts, .msg_iovlen = COUNT(parts)};
  return sendmsg(stream->socket, &message, MSG_NOSIGNAL) == (ssize_t)(4 * count + length + zeros);
}

// Sends one RPC record, whose mark goes in `words[0]`.
static inline bool put_record(Stream *stream, uint32_t *words, size_t count, const void *data, size_t length) {
  words[0] = LAST_FRAGMENT | (4 * (count - 1) + length + padding(length));
  return put(stream, words, count, data, length, padding(length));
}

static inline bool put_hislip(Stream *stream, uint32_t first, uint32_t parameter, const void *data, size_t length) {
  return put(stream, (uint32_t[]){first, parameter, 0, length}, HISLIP_WORDS, data, length, 0);
}
