// Makes a pseudo-terminal, prints its device path on standard error, and joins its far end to standard input and
// output. It hangs up when its input ends.
#define _XOPEN_SOURCE 700
#define _DEFAULT_SOURCE
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <termios.h>
#include <unistd.h>

static int far_end;

static void copy(int from, int to) {
  char bytes[65536];
  for (ssize_t count; (count = read(from, bytes, sizeof bytes)) > 0;) {
    for (ssize_t done = 0, step; done < count; done += step) {
      if ((step = write(to, bytes + done, (size_t)(count - done))) < 0) return;
    }
  }
}

static void *copy_out(void *unused) {
  copy(far_end, STDOUT_FILENO);
  exit(unused != NULL);
}

int main(void) {
  far_end = posix_openpt(O_RDWR | O_NOCTTY);
  if (far_end < 0 || grantpt(far_end) != 0 || unlockpt(far_end) != 0) return perror("pty"), 1;

  // Holding the device open keeps its settings, and keeps the far end readable between one user and the next.
  int device = open(ptsname(far_end), O_RDWR | O_NOCTTY);
  struct termios settings;
  if (device < 0 || tcgetattr(device, &settings) != 0) return perror("pty"), 1;
  settings.c_lflag &= ~(tcflag_t)ECHO;
  tcsetattr(device, TCSANOW, &settings);
  fprintf(stderr, "%s\n", ptsname(far_end));

  pthread_t thread;
  if (pthread_create(&thread, NULL, copy_out, NULL) != 0) return 1;
  copy(STDIN_FILENO, far_end);
  return 0;
}
