// Endpoints with one transfer at a time, which can be cancelled.
#include <errno.h>
#include <linux/aio_abi.h>
#include <stdbool.h>
#include <sys/eventfd.h>
#include <sys/syscall.h>
#include <time.h>

#include "functionfs.h"

enum { LARGEST_PIECE = 16384 };

typedef struct {
  int file;
  bool is_in, busy, cancelled;
  struct iocb request;
  uint8_t data[LARGEST_PIECE];
} Endpoint;

static aio_context_t transfers;
// Readable once a transfer has ended.
static int transfer_ended;

static void start_transfers(void) {
  must(syscall(SYS_io_setup, 8, &transfers) == 0, "io_setup");
  transfer_ended = eventfd(0, EFD_NONBLOCK);
}

static void submit(Endpoint *endpoint, size_t length) {
  struct iocb *request = &endpoint->request;
  *request = (struct iocb){
      .aio_data = (uintptr_t)endpoint,
      .aio_fildes = endpoint->file,
      .aio_lio_opcode = endpoint->is_in ? IOCB_CMD_PWRITE : IOCB_CMD_PREAD,
      .aio_buf = (uintptr_t)endpoint->data,
      .aio_nbytes = length,
      .aio_flags = IOCB_FLAG_RESFD,
      .aio_resfd = transfer_ended,
  };
  endpoint->busy = syscall(SYS_io_submit, transfers, 1, &request) == 1;
}

static void cancel(Endpoint *endpoint) {
  if (!endpoint->busy) return;
  endpoint->cancelled = true;
  syscall(SYS_io_cancel, transfers, &endpoint->request, &(struct io_event){0});
}

// FunctionFS halts an endpoint that is used in the wrong direction.
static void halt(Endpoint *endpoint) {
  char byte = 0;
  ssize_t result = endpoint->is_in ? read(endpoint->file, &byte, 1) : write(endpoint->file, &byte, 0);
  if (result < 0 && errno != EBADMSG) perror("halt");
}

// An endpoint whose transfer has ended, if any. `count` is negative if it failed or was cancelled.
static Endpoint *next_ended(long *count) {
  struct io_event event;
  eventfd_read(transfer_ended, &(eventfd_t){0});
  if (syscall(SYS_io_getevents, transfers, 0, 1, &event, &(struct timespec){0}) != 1) return NULL;
  Endpoint *endpoint = (Endpoint *)(uintptr_t)event.data;
  *count = endpoint->cancelled ? -1 : event.res;
  endpoint->busy = endpoint->cancelled = false;
  // The cable is out, and the event that says so is still to come.
  if (event.res == -ESHUTDOWN || event.res == -EAGAIN) usleep(10000);
  return endpoint;
}
