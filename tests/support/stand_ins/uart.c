// Stands in for the C library, and makes a pseudo-terminal look like a UART: it has character formats, modem lines,
// error counters and an output queue. All names and numbers come from the kernel's own headers.
#define _GNU_SOURCE
#include <asm/ioctls.h>
#include <asm/termbits.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/serial.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <sys/ioctl.h>

static struct termios2 settings;
static struct serial_icounter_struct counters;
static int configured, modem, breaking, exclusive, queued, keeps_queue, dsr_room = -1, highest_speed = 3000000;
static char description[256];

static int apply(int fd, const struct termios2 *wanted) {
  settings = *wanted;
  configured = 1;
  if (settings.c_ospeed > (speed_t)highest_speed) settings.c_ospeed = settings.c_ispeed = (speed_t)highest_speed;
  // Without PARMRK on the real terminal, a test can send the marks that a driver would make.
  struct termios2 real = *wanted;
  real.c_iflag &= ~(tcflag_t)PARMRK;
  return (int)syscall(SYS_ioctl, fd, TCSETS2, &real);
}

int stand_in_ioctl(int fd, unsigned long request, void *argument) __asm__("ioctl");
int stand_in_ioctl(int fd, unsigned long request, void *argument) {
  int *integer = argument;
  switch (request) {
    case TCSETS2: return apply(fd, argument);
    case TCGETS2:
      if (!configured) break;
      memcpy(argument, &settings, sizeof settings);
      return 0;
    case TIOCGICOUNT: memcpy(argument, &counters, sizeof counters); return 0;
    case TIOCMGET: *integer = modem; return 0;
    case TIOCMBIS: modem |= *integer; return 0;
    case TIOCMBIC: modem &= ~*integer; return 0;
    case TIOCSBRK: breaking = 1; return 0;
    case TIOCCBRK: breaking = 0; return 0;
    case TIOCEXCL: exclusive = 1; return 0;
    case TIOCNXCL: exclusive = 0; return 0;
    case TIOCOUTQ: *integer = queued; return 0;
  }
  return (int)syscall(SYS_ioctl, fd, request, argument);
}

int tcflush(int fd, int which) {
  if (which == TCOFLUSH) return queued *= keeps_queue, 0;
  return (int)syscall(SYS_ioctl, fd, TCFLSH, which);
}

/** Root may open anything, so a path with "forbidden" in it is refused here. */
int open(const char *path, int flags, ...) {
  if (strstr(path, "forbidden")) return errno = EACCES, -1;
  configured = modem = queued = keeps_queue = 0;
  return (int)syscall(SYS_openat, AT_FDCWD, path, flags, 0);
}

ssize_t write(int fd, const void *data, size_t size) {
  ssize_t count = syscall(SYS_write, fd, data, size);
  if (dsr_room > 0 && count > 0 && (dsr_room -= (int)count) <= 0) modem &= ~TIOCM_DSR;
  return count;
}

void set_queued(int count) { queued = count; }

/** As the drivers for USB adapters do, which have no flush. */
void keep_queue(void) { keeps_queue = 1; }

void drop_dsr_after(int count) { dsr_room = count; }

void count_error(const char *kind) {
  counters.parity += !strcmp(kind, "parity");
  counters.frame += !strcmp(kind, "framing");
  counters.brk += !strcmp(kind, "break");
  counters.overrun += !strcmp(kind, "overrun");
  counters.buf_overrun += !strcmp(kind, "overflow");
}

void assert_input(const char *line) {
  modem &= TIOCM_DTR | TIOCM_RTS;
  if (!strcmp(line, "cts")) modem |= TIOCM_CTS;
  if (!strcmp(line, "dsr")) modem |= TIOCM_DSR;
  if (!strcmp(line, "dcd")) modem |= TIOCM_CAR;
  if (!strcmp(line, "ri")) modem |= TIOCM_RNG;
}

/** Such as "9600 7E2 dtr exclusive". */
const char *describe(void) {
  tcflag_t flags = settings.c_cflag;
  tcflag_t size = flags & CSIZE;
  const char *parities = flags & CMSPAR ? "SM" : "EO";
  int marks = (settings.c_iflag & (PARMRK | INPCK | IGNPAR | IGNBRK | BRKINT | ISTRIP)) == (PARMRK | INPCK);
  snprintf(description, sizeof description, "%u%s %d%c%d%s%s%s%s%s", settings.c_ospeed,
           (flags & CBAUD) == BOTHER ? "*" : "", size == CS5 ? 5 : size == CS6 ? 6 : size == CS7 ? 7 : 8,
           flags & PARENB ? parities[(flags & PARODD) != 0] : 'N', flags & CSTOPB ? 2 : 1, marks ? "" : " unmarked",
           modem & TIOCM_DTR ? " dtr" : "", modem & TIOCM_RTS ? " rts" : "", breaking ? " break" : "",
           exclusive ? " exclusive" : "");
  return description;
}
