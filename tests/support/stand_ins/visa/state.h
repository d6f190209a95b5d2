// The stand-in's resources, its handles and their attributes. One mutex guards them all.
#include <pthread.h>

enum { GPIB = 1, VXI = 2, GPIB_VXI = 3, SERIAL = 4, SOCKET = 6, USB = 7 };
enum { MOST_HANDLES = 256, MOST_EVENTS = 256, FIFO = 16384 };

typedef struct {
  const char *name;
  int interface, is_message_based, logical_address, id, type, space;
  uint64_t base, size;
} Description;

// The VXI modules answer as those of the simulated chassis do.
static const Description DESCRIPTIONS[] = {
  {"VXI0::16::INSTR", VXI, 0, 16, 0xFFFF, 0x0121, 1, 0, 0},
  {"VXI0::24::INSTR", VXI, 1, 24, 0xB000, 0x0100, 1, 0, 0},
  {"VXI0::32::INSTR", VXI, 0, 32, 0xC000, 0x3124, 2, 0x200000, 1 << 20},
  {"VXI0::40::INSTR", VXI, 0, 40, 0xD000, 0x7132, 3, 0x20000000, 1 << 24},
  {"GPIB15::9::INSTR", GPIB, 1, 0, 0, 0, 0, 0, 0},
  {"ASRL99::INSTR", SERIAL, 1, 0, 0, 0, 0, 0, 0},
  {"TCPIP0::stand-in.invalid::5025::SOCKET", SOCKET, 1, 0, 0, 0, 0, 0, 0},
  {"USB0::0x1234::0x00CD::SN0042::INSTR", USB, 1, 0, 0, 0, 0, 0, 0},
  {"PXI0::3::INSTR", 5, 0, 0, 0, 0, 0, 0, 0},
};
enum { RESOURCES = sizeof DESCRIPTIONS / sizeof *DESCRIPTIONS };

typedef struct {
  Echo *echo;
  uint8_t *memory;
  uint16_t fifo[FIFO];
  size_t fifo_size;
  struct { ViSession owner; uint64_t size; } blocks[16]; // Block n begins at n sixteenths of the memory.
  ViSession exclusive;
  int sharers;
  char key[256];
} Resource;

// Each is written at exactly its own width.
#define ATTRIBUTES(X)                                                                                               \
  X(TMO_VALUE, 0x3FFF001A, 4, 2000, 0) X(TERMCHAR, 0x3FFF0018, 1, 10, 0) X(TERMCHAR_EN, 0x3FFF0038, 2, 0, 0)        \
  X(SEND_END_EN, 0x3FFF0016, 2, 1, 0) X(MAX_QUEUE_LENGTH, 0x3FFF0005, 4, 50, 0) X(TRIG_ID, 0x3FFF0177, 2, -1, 0)    \
  X(IO_PROT, 0x3FFF001C, 2, 1, 0) X(DMA_ALLOW_EN, 0x3FFF001E, 2, 0, 0) X(FDC_CHNL, 0x3FFF000D, 2, 0, 0)             \
  X(SRC_INCREMENT, 0x3FFF0040, 4, 1, 0) X(DEST_INCREMENT, 0x3FFF0041, 4, 1, 0) X(ASRL_BAUD, 0x3FFF0021, 4, 9600, 0) \
  X(ASRL_END_IN, 0x3FFF00B3, 2, 2, 0) X(ASRL_CTS_STATE, 0x3FFF00AE, 2, -1, 1) X(KEEPALIVE, 0x3FFF019B, 2, 0, 0)     \
  X(INTF_TYPE, 0x3FFF0171, 2, 0, 1) X(IMPL_VERSION, 0x3FFF0003, 4, 0x00100203, 1) X(VXI_LA, 0x3FFF00D5, 2, 0, 1)    \
  X(MANF_ID, 0x3FFF00D9, 2, 0, 1) X(MODEL_CODE, 0x3FFF00DF, 2, 0, 1) X(SLOT, 0x3FFF00E8, 2, 0, 1)                   \
  X(CMDR_LA, 0x3FFF006B, 2, 0, 1) X(MAINFRAME_LA, 0x3FFF0070, 2, 0, 1) X(IMMEDIATE_SERV, 0x3FFF0100, 2, 1, 1)       \
  X(MEM_SPACE, 0x3FFF00DE, 2, 1, 1) X(MEM_BASE_64, 0x3FFF00D0, 8, 0, 1) X(MEM_SIZE_64, 0x3FFF00D1, 8, 0, 1)         \
  X(MEM_SIZE_32, 0x3FFF00DD, 4, 0, 1) X(SIGP_STATUS_ID, 0x3FFF4011, 2, 0, 1) X(RECV_TRIG_ID, 0x3FFF4012, 2, 0, 1)

#define AS_INDEX(name, ...) name,
#define AS_ROW(name, id, width, initial, read_only) {id, width, initial, read_only},
enum { ATTRIBUTES(AS_INDEX) ATTRIBUTE_COUNT };
static const struct { ViAttr id; size_t width; int64_t initial; int read_only; } TABLE[] = {ATTRIBUTES(AS_ROW)};

typedef struct {
  ViObject id, manager;
  int resource; // -1 for a resource manager, a find list or an event.
  int64_t values[ATTRIBUTE_COUNT];
  struct { ViEventType type; int detail; } events[MOST_EVENTS];
  int queued, enabled, ever_enabled, terminations, shares, next_found;
} Handle;

static struct {
  Resource resources[RESOURCES];
  Handle handles[MOST_HANDLES];
  ViSession line_holders[10];
  ViStatus next_failure;
  int calls_before_failure, is_deaf, open_delay, enable_delay, cut_write, remote_mode, waits, readers;
} state;
static ViObject last_id;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;

static void leave(int *unused) {
  (void)unused;
  pthread_mutex_unlock(&mutex);
}

static Handle *handle_of(ViObject id) {
  for (int i = 0; id != 0 && i < MOST_HANDLES; i++) {
    if (state.handles[i].id == id) return &state.handles[i];
  }
  return NULL;
}

static Handle *new_handle(ViObject manager, int resource) {
  Handle *handle = state.handles;
  while (handle->id != 0) handle++;
  *handle = (Handle){.id = ++last_id, .manager = manager, .resource = resource};
  for (int i = 0; i < ATTRIBUTE_COUNT; i++) handle->values[i] = TABLE[i].initial;
  return handle;
}

// Holds the mutex until the function returns.
#define GUARD __attribute__((cleanup(leave), unused)) int guard = pthread_mutex_lock(&mutex)
#define ENTER(id) \
  GUARD;          \
  Handle *self = handle_of(id); \
  if (self == NULL) return INV_OBJECT

// The same for a function that reaches the instrument, which a lock or a planned failure stops.
#define REACH(id)                                                                               \
  ENTER(id);                                                                                    \
  if (self->resource < 0) return NSUP_OPER;                                                     \
  __attribute__((unused)) const Description *about = &DESCRIPTIONS[self->resource];             \
  Resource *resource = &state.resources[self->resource];                                        \
  if (resource->exclusive ? resource->exclusive != id : resource->sharers && !self->shares) return RSRC_LOCKED; \
  ViStatus planned = state.calls_before_failure-- > 0 ? OK : state.next_failure;                \
  if (planned != OK) state.next_failure = OK;                                                   \
  if (planned != OK) return planned

static double deadline_after(uint32_t timeout) { return now_ms() + (timeout == UINT32_MAX ? 1e10 : timeout); }

static void wait_until(double time) {
  time_t seconds = (time_t)(time / 1e3);
  pthread_cond_timedwait(&changed, &mutex, &(struct timespec){seconds, (long)((time - seconds * 1e3) * 1e6)});
}

static void linger(int milliseconds) {
  for (double until = now_ms() + milliseconds; now_ms() < until;) wait_until(until);
}

static int has_end(int interface) { return interface != SERIAL && interface != SOCKET; }

static int event_bit(ViEventType type) {
  return type == SERVICE_REQUEST ? 1 : type == TRIGGER ? 2 : type == SIGNAL ? 4 : type == ALL_EVENTS ? 7 : 0;
}

// Queues an event for the sessions to a resource; or, for a trigger, for those that watch the line.
static void post(int resource, ViEventType type, int detail) {
  for (Handle *each = state.handles; each < state.handles + MOST_HANDLES; each++) {
    int concerned = type == TRIGGER ? (int16_t)each->values[TRIG_ID] == detail : each->resource == resource;
    int has_room = each->queued < each->values[MAX_QUEUE_LENGTH] && each->queued < MOST_EVENTS;
    if (each->id == 0 || !concerned || !(each->enabled & event_bit(type)) || !has_room) continue;
    each->events[each->queued].type = type;
    each->events[each->queued++].detail = detail;
  }
  pthread_cond_broadcast(&changed);
}
