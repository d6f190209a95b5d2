// A stand-in 488.2 library with one board. It has linux-gpib's signatures, or with -DNI those of ni4882.h, where results
// are unsigned long and the setters exist only as ibconfig. Status, error and count are kept for each thread. The board is
// number 0, or MINOR. The faults of linux-gpib are those of version 4.3.7.
#define _POSIX_C_SOURCE 200809L
#include "gpib_devices.h"

#include <pthread.h>

#ifndef MINOR
#define MINOR 0
#endif

#ifdef NI
typedef unsigned long result;
typedef size_t length;
enum { NULLend, NLend, DABend };
#else
typedef int result;
typedef long length;
enum { NULLend, DABend, NLend };
#endif

enum { ERR = 0x8000, TIMO = 0x4000, END = 0x2000, SRQI = 0x1000, CMPL = 0x100, CIC = 0x20, ATN = 0x10, TACS = 8, LACS = 4 };
enum { NONE = -1, EDVR, ECIC, ENOL, EADR, EARG, ESAC, EABO, ENEB, ECAP = 11, EHDL = 23 };
enum { NO_DEVICE = 19, FIRST_DEVICE = 16 };
static const double STEPS[] = {1e12, .01, .03, .1, .3, 1, 3, 10, 30, 100, 300, 1e3, 3e3, 1e4, 3e4, 1e5, 3e5, 1e6};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static _Thread_local int sta, err, cnt, ending;
static int options[0x26];
static bool in_charge, atn, unplugged, passing, held;
static int pulses, calls_under_way, overlaps, remote_enables, fault, bytes_left, open_devices, last_poll_time;
// linux-gpib's own: whether gpib.conf has been read, whether that failed, and its one device descriptor.
static bool parsed, parse_failed, ren_with_control;
static int device_address, device_poll_time;
#define TMO options[0x03]
#define EOT options[0x04]
#define SC options[0x0A]
#define REN options[0x0B]
#define SPOLL_TIME options[0x18]
#define EOS options[0x25]

static bool srq(void) {
  bool any = false;
  EACH(d) any |= d != board && status_byte(d) & 0x40;
  return any;
}

static result leave(int error) {
  if (error != NONE) err = error;
  sta = CMPL | ending | (error != NONE ? ERR : 0) | (in_charge ? CIC : 0) | (atn ? ATN : 0) | (board->talks ? TACS : 0) |
        (board->listens ? LACS : 0) | (in_charge && srq() ? SRQI : 0);
#ifndef NI
  if (error != NONE) sta &= ERR | TIMO | END;
#endif
  calls_under_way--;
  pthread_mutex_unlock(&lock);
  return (result)sta;
}

static void begin(void) {
  pthread_mutex_lock(&lock);
  ending = 0;
  overlaps += calls_under_way++ > 0;
}

static int enter(int ud) {
  begin();
#ifdef NI
  if (ud != MINOR) return EHDL;
#else
  if (ud >= FIRST_DEVICE + (open_devices > 0)) abort();
  // The first call reads gpib.conf. If its board is neither there nor in the kernel, every later call fails too.
  cnt = parsed || ud == MINOR ? 0 : NO_DEVICE;
  parse_failed |= cnt != 0;
  parsed = true;
  if (parse_failed) return EDVR;
  if (ud != MINOR && ud != FIRST_DEVICE) return EARG;
#endif
  if (fault) return fault;
  return unplugged ? (cnt = NO_DEVICE, EDVR) : NONE;
}

// The body runs under the lock, and gives the error.
static _Thread_local int refusal;
#define CALL(ud, body) leave((refusal = enter(ud)) != NONE ? refusal : (body))

// Whether the adapter is pulled out before the next data byte.
static bool pulled_out(void) { return unplugged |= bytes_left >= 0 && bytes_left-- == 0; }

// ibrd and ibwrt give the system's error as the count. Send and Receive overwrite it with the bytes that were moved.
static int with_errno(int error) {
  if (error == EDVR) cnt = NO_DEVICE;
  return error;
}

// With linux-gpib, control goes to the device that has had TCT only once ATN is released.
static int standby(void) {
  if (!in_charge) return ECIC;
  in_charge = !passing;
  atn = passing = false;
  return NONE;
}

static int commands(const unsigned char *bytes, length count) {
  if (!in_charge) return ECIC;
  atn = true;
  for (length i = 0; i < count; i++) {
    APPEND(command_log, "%02X ", bytes[i]);
    EACH(d) hear_command(d, bytes[i] & 0x7F);
    passing = bytes[i] == 0x09 && !board->talks;
  }
#ifdef NI
  if (passing) standby();
#endif
  cnt = (int)count;
  return NONE;
}

static int command(int byte) { return commands(&(unsigned char){(unsigned char)byte}, 1); }

static int address(int group, int packed) { return command(group + (packed & 0xFF)), packed >> 8 ? command(packed >> 8) : NONE; }

static int own(int group) { return address(group, board->pad | board->msa << 8); }

static bool anyone_listens(void) {
  EACH(d) if (d != board && d->listens) return true;
  return false;
}

static int put(const char *data, length count, bool eoi) {
  atn = false, cnt = 0;
  if (!anyone_listens()) return ENOL;
  for (; (length)cnt < count; cnt++) {
    if (pulled_out()) return EDVR;
    EACH(d) if (d != board && d->listens) hear_data(d, data[cnt], eoi && (length)cnt + 1 == count);
  }
  return NONE;
}

static int put_ending(const char *data, length count, int mode) {
  int error = put(data, count, mode == DABend);
  return error == NONE && mode == NLend ? put("\n", 1, true) : error;
}

static void rest(void) {
  pthread_mutex_unlock(&lock);
  nanosleep(&(struct timespec){0, 500000}, NULL);
  pthread_mutex_lock(&lock);
}

// As in linux-gpib, END is set for the termination byte too, and nothing checks that the board is addressed.
static int get(char *into, length count, int stop, int step) {
  device *talker = NULL;
  EACH(d) if (d != board && d->talks && board->listens) talker = d;
  atn = false, cnt = 0;
  for (double deadline = now() + STEPS[step]; (length)cnt < count && !ending;) {
    if (held) {
      rest();
    } else if (talker && spoll_mode) {
      into[cnt++] = (char)status_byte(talker);
      talker->rqs = false;
    } else if (talker && has_output(talker)) {
      if (pulled_out()) return EDVR;
      unsigned char byte = (unsigned char)(into[cnt++] = talker->out[talker->out_at++]);
      if (byte == stop || (talker->eoi && talker->out_at == talker->out_length)) ending = END;
    } else if (now() > deadline) {
      return ending = TIMO, EABO;
    } else {
      rest();
    }
  }
  return NONE;
}

static int configure(int option, int value) {
  if (option < 1 || option > 0x25 || ((option == 0x03 || option == 0x18) && (value < 0 || value > 17))) return EARG;
  if (option == 0x0B && !SC) return ESAC;
  if (option == 0x12 && value) return ECAP;
  remote_enables += option == 0x0B && value;
  options[option] = value;
  board->pad = options[1], board->msa = options[2];
  return NONE;
}

static int clear_interface(void) {
  if (!SC) return ESAC;
  EACH(d) d->talks = d->listens = false;
  in_charge = atn = true, spoll_mode = false, pulses++;
  return NONE;
}

static int parallel_poll(char *lines) {
  *lines = 0;
  EACH(d) if (d->ppe && !(status_byte(d) & d->pre) == !(d->ppe & 8)) *lines |= (char)(1 << (d->ppe & 7));
  return in_charge ? NONE : ECIC;
}

static bool is_valid(int who) {
#ifdef NI
  if (who >> 8 == 0x7F) return false;
#endif
  return (who & 0xFF) <= 30;
}

static int serial_poll(int who, short *byte, int step) {
  char got = 0;
  if (!is_valid(who)) return EARG;
  if (!in_charge) return ECIC;
  last_poll_time = step;
  command(0x3F), own(0x20), command(0x18), address(0x40, who);
  int error = get(&got, 1, -1, step);
  command(0x19), command(0x5F);
  *byte = got & 0xFF;
  return error;
}

static short line_word(void) { return (short)(0xFF | (REN ? 0x1000 : 0) | (srq() ? 0x2000 : 0) | (atn || anyone_listens() ? 0x200 : 0)); }

result ThreadIbsta(void) { return (result)sta; }
result ThreadIberr(void) { return (result)err; }
result ThreadIbcnt(void) { return (result)cnt; }
result ibask(int ud, int option, int *value) { return CALL(ud, (*value = options[option], NONE)); }
result ibcac(int ud, int synchronous) { return (void)synchronous, CALL(ud, in_charge ? (atn = true, NONE) : ECIC); }
result ibgts(int ud, int shadow) { return (void)shadow, CALL(ud, standby()); }
result ibppc(int ud, int byte) { return CALL(ud, configure(0x05, byte)); }
result ibloc(int ud) { return CALL(ud, NONE); }
result ibsic(int ud) { return CALL(ud, clear_interface()); }
result iblines(int ud, short *lines) { return CALL(ud, (*lines = line_word(), NONE)); }
result ibrpp(int ud, char *lines) { return CALL(ud, parallel_poll(lines)); }
result ibcmd(int ud, const void *bytes, length count) { return CALL(ud, commands(bytes, count)); }
result ibwrt(int ud, const void *data, length count) { return CALL(ud, with_errno(put(data, count, EOT))); }
result ibrd(int ud, void *into, length count) {
  return CALL(ud, with_errno(get(into, count, EOS & 0x400 ? EOS & 0xFF : -1, TMO)));
}
void ReadStatusByte(int ud, unsigned short who, short *byte) { CALL(ud, serial_poll(who, byte, SPOLL_TIME)); }

void Send(int ud, unsigned short who, const void *data, length count, int mode) {
  CALL(ud, !is_valid(who) ? EARG : in_charge ? (own(0x40), command(0x3F), address(0x20, who), put_ending(data, count, mode)) : ECIC);
}

void Receive(int ud, unsigned short who, void *into, length count, int stop) {
  CALL(ud, !is_valid(who) ? EARG : in_charge ? (command(0x3F), own(0x20), address(0x40, who), get(into, count, stop, TMO)) : ECIC);
}

#ifdef NI
result ibconfig(int ud, int option, int value) { return CALL(ud, configure(option, value)); }
result ibwait(int ud, int mask) { return CALL(ud, mask == 0 ? NONE : ECAP); }

// After a loss of power, nothing works until the board has been taken offline.
result ibonl(int ud, int online) {
  int error = enter(ud);
  if (!online && error == fault) fault = 0;
  return leave(error);
}
#else
// The time for serial polls is an option of devices alone, and IbcSRE only says whether ibrsc is to assert REN.
static int configure_descriptor(int ud, int option, int value) {
  if (ud == FIRST_DEVICE && option == 0x18) return device_poll_time = value, in_charge ? NONE : ECIC;
  if (ud == FIRST_DEVICE || option == 0x18) return EARG;
  if (option != 0x0B) return configure(option, value);
  ren_with_control = value;
  return NONE;
}

static int request_control(int request) {
  SC = request;
  return request && ren_with_control ? configure(0x0B, 1) : NONE;
}

int ibconfig(int ud, int option, int value) { return CALL(ud, configure_descriptor(ud, option, value)); }
int ibrsc(int ud, int request) { return CALL(ud, request_control(request)); }

// The drivers of USB adapters return -ENODEV in place of the status, and it is passed on as if it were one.
int ibwait(int ud, int mask) {
  int error = enter(ud);
  bool is_garbage = unplugged && error == EDVR;
  leave(is_garbage || (error == NONE && mask == 0) ? NONE : error == NONE ? ECAP : error);
  return is_garbage ? sta = -NO_DEVICE & 0x35FF : sta;
}

// It reads gpib.conf without asking for any board. No name is known here.
int ibfind(const char *name) {
  (void)name;
  begin();
  parsed = true;
  leave(EARG);
  return -1;
}

int ibdev(int minor, int pad, int sad, int time, int eot, int eos) {
  (void)time, (void)eot, (void)eos;
  int error = enter(minor);
  if (error == NONE) open_devices++, device_address = pad | sad << 8, device_poll_time = 11;
  leave(error == NONE && !in_charge ? ECIC : error);
  return error == NONE ? FIRST_DEVICE : -1;
}

int ibrsp(int ud, char *byte) {
  short word = 0;
  CALL(ud, ud == FIRST_DEVICE ? serial_poll(device_address, &word, device_poll_time) : EARG);
  *byte = (char)word;
  return sta;
}

int ibonl(int ud, int online) {
  int error = enter(ud);
  open_devices -= ud == FIRST_DEVICE && !online;
  return leave(error);
}

#define SETTER(name, option) int name(int ud, int value) { return CALL(ud, configure(option, value)); }
SETTER(ibpad, 0x01) SETTER(ibsad, 0x02) SETTER(ibtmo, 0x03) SETTER(ibeot, 0x04) SETTER(ibsre, 0x0B)
SETTER(ibist, 0x20) SETTER(ibrsv, 0x21) SETTER(ibeos, 0x25)
int ibdma(int ud, int value) { return (void)value, CALL(ud, NONE); }
const char *gpib_error_string(int error) { return error ? "error" : "driver error"; }
#endif

// What follows is for the tests alone.

__attribute__((constructor)) void stand_in_reset(void) {
  pthread_mutex_lock(&lock);
  EACH(d) free(d->out), memset(d, 0, sizeof *d), strcpy(d->last, "NONE");
  parties[1].pad = 5, parties[2].pad = 9, parties[3].pad = parties[4].pad = 12;
  parties[2].self_test = 1, parties[3].msa = 0x60, parties[4].msa = 0x63;
  memset(options, 0, sizeof options);
  parties[5].pad = 14, parties[5].msa = 0x7F;
  TMO = 13, SPOLL_TIME = 11, SC = EOT = 1;
  parsed = parse_failed = false, ren_with_control = true;
  remote_enables = fault = open_devices = device_address = device_poll_time = 0, bytes_left = -1;
  in_charge = atn = unplugged = spoll_mode = passing = held = false;
  pulses = overlaps = 0;
  command_log[0] = token_log[0] = 0;
  pthread_mutex_unlock(&lock);
}

void stand_in_unplug(int gone) { begin(), unplugged = gone, leave(NONE); }

void stand_in_unplug_after(int bytes) { begin(), bytes_left = bytes, leave(NONE); }

// Every call fails with this error, or with 0 none does.
void stand_in_fail(int error) { begin(), fault = error, leave(NONE); }

int stand_in_remote_enables(void) { return remote_enables; }

int stand_in_open_devices(void) { return open_devices; }

// The time-out code that the last serial poll had.
int stand_in_poll_time(void) { return last_poll_time; }

// Keeps reads and polls in the library past their time-out, as when another program has the board.
void stand_in_hold(int holds) { pthread_mutex_lock(&lock), held = holds, pthread_mutex_unlock(&lock); }

int stand_in_pulses(void) { return pulses; }

// How often two threads were in the library at once, for which linux-gpib aborts.
int stand_in_overlaps(void) { return overlaps; }

int stand_in_option(int option) { return options[option]; }

// Copies the tokens that the instruments have had, or takes the command bytes since the last time.
void stand_in_log(int tokens, char *into) {
  pthread_mutex_lock(&lock);
  strcpy(into, tokens ? token_log : command_log);
  if (!tokens) command_log[0] = 0;
  pthread_mutex_unlock(&lock);
}
