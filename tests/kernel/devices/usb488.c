// A USB488 instrument on a high-speed link. It prints each request, and each breach of the standard as "violation".
// Besides the commands of instrument.h, it takes these, each as a message of its own:
//   PACKET n   send packets of n bytes, each of which ends the host's read
//   BARE n     announce at most n bytes with EOM and send the rest bare, as old Rigol firmware does; 0 stops that
//   NOREN n    1: never answer REN_CONTROL
//   CHOKE n    stop taking the next long message after n bytes
#include <poll.h>

#include "../../support/stand_ins/libusb/instrument.h"
#include "endpoints.h"

enum { PACKET = 512, HEADER = 12 };
enum { COMMAND = 1, REPLY, TRIGGER = 128 };
enum { SUCCESS = 1, PENDING, INTERRUPT_BUSY = 0x20, FAILED = 0x80, NOT_IN_PROGRESS, NO_SPLIT };
enum { ABORT_OUT = 1, CHECK_OUT, ABORT_IN, CHECK_IN, CLEAR, CHECK_CLEAR, CAPABILITIES };
enum { READ_STATUS = 128, REN_CONTROL = 160, GO_TO_LOCAL, LOCAL_LOCKOUT };

// The second interface is for the endpoint that keeps dummy_hcd's FIFO full.
#define AT_SPEED(size, interval) \
  INTERFACE(0, 3, 0xfe, 3, 1), ENDPOINT(1, BULK, size, 0), ENDPOINT(0x82, BULK, size, 0), \
      ENDPOINT(0x83, INT, 2, interval), INTERFACE(1, 1, 0xff, 0, 0), ENDPOINT(0x84, BULK, size, 0)
static const uint8_t DESCRIPTORS[] = {
    WORD(FUNCTIONFS_DESCRIPTORS_MAGIC_V2),
    WORD(112),
    WORD(FUNCTIONFS_HAS_FS_DESC | FUNCTIONFS_HAS_HS_DESC),
    WORD(6),
    WORD(6),
    AT_SPEED(64, 1),
    AT_SPEED(PACKET, 4),
};

static Endpoint bulk_out, bulk_in = {.is_in = true}, interrupt_in = {.is_in = true};
static Instrument instrument;
static struct {
  size_t packet, bare, choke;
  int no_ren;
} habits = {.packet = PACKET};
static struct {
  uint8_t tag;
  bool end;
  size_t data_left, left;
} out;
static struct {
  uint8_t tag;
  bool requested, sending;
  int termination;
  size_t most, sent;
  Bytes transfer;
} in;
static int split;

static size_t least(size_t a, size_t b) { return a < b ? a : b; }

static void breach(const char *what, Endpoint *endpoint) {
  printf("violation: %s\n", what);
  halt(endpoint);
}

static void end_message(void) {
  const char *text = (char *)instrument.input.data;
  bool is_habit = sscanf(text, "PACKET %zu", &habits.packet) == 1 || sscanf(text, "BARE %zu", &habits.bare) == 1 ||
                  sscanf(text, "NOREN %d", &habits.no_ren) == 1 || sscanf(text, "CHOKE %zu", &habits.choke) == 1;
  if (is_habit) instrument.input.length = 0;
  else run_message(&instrument);
}

static void take_header(const uint8_t *header, size_t length) {
  uint32_t size;
  memcpy(&size, header + 4, sizeof size);
  if (length < HEADER || !header[1] || header[1] + header[2] != 255 || header[3]) breach("bad header", &bulk_out);
  else if (header[0] == TRIGGER) puts("trigger");
  else if (header[0] == COMMAND && size > 0) {
    out.tag = header[1];
    out.end = header[8] & 1;
    out.data_left = size;
    out.left = size + -size % 4;
  } else if (header[0] != REPLY || size == 0) breach("bad message", &bulk_out);
  else if (in.requested || (in.sending && in.sent < in.transfer.length)) breach("request while one is open", &bulk_in);
  else {
    in.requested = true;
    in.tag = header[1];
    in.most = size;
    in.termination = header[8] & 2 ? header[9] : -1;
  }
}

static void take_packets(const uint8_t *bytes, size_t length) {
  if (out.left == 0) {
    take_header(bytes, length);
    if (out.left == 0) return;
    bytes += HEADER;
    length -= HEADER;
  }
  if (length > out.left) breach("more bytes than announced", &bulk_out);
  size_t count = least(length, out.data_left);
  append(&instrument.input, bytes, count);
  out.data_left -= count;
  out.left -= least(length, out.left);
  if (out.left == 0 && out.end) end_message();
}

static void begin_transfer(Reply *reply) {
  const uint8_t *data = reply->bytes.data + reply->taken;
  size_t left = reply->bytes.length - reply->taken, size = habits.bare ? left : least(left, in.most);
  const uint8_t *match = in.termination < 0 || habits.bare ? NULL : memchr(data, in.termination, size);
  if (match) size = match + 1 - data;
  uint32_t told = habits.bare ? least(size, habits.bare) : size;
  uint8_t header[HEADER] = {REPLY, in.tag, ~in.tag, [8] = (size == left) | (match ? 2 : 0)};
  memcpy(header + 4, &told, sizeof told);
  in.transfer.length = in.sent = 0;
  append(&in.transfer, header, HEADER);
  append(&in.transfer, data, size);
  in.requested = false;
  in.sending = true;
  if ((reply->taken += size) == reply->bytes.length) drop_reply(&instrument);
}

static void notify(int tag, int status) {
  memcpy(interrupt_in.data, (uint8_t[]){0x80 | tag, status}, 2);
  submit(&interrupt_in, 2);
}

static void keep_endpoints_busy(void) {
  bool choked = habits.choke && out.left && instrument.input.length >= habits.choke;
  if (!bulk_out.busy && !choked) {
    submit(&bulk_out, out.left ? least(LARGEST_PIECE, (out.left + PACKET - 1) / PACKET * PACKET) : PACKET);
  }
  if (in.requested && !in.sending && ready_reply(&instrument)) begin_transfer(instrument.replies);
  if (in.sending && !bulk_in.busy) {
    size_t count = least(in.transfer.length - in.sent, habits.packet < PACKET ? habits.packet : LARGEST_PIECE);
    if (count) memcpy(bulk_in.data, in.transfer.data + in.sent, count);
    in.sent += count;
    submit(&bulk_in, count);
  }
  update_request(&instrument);
  if (instrument.requesting && !interrupt_in.busy) {
    instrument.requesting = false;
    notify(1, status_byte(&instrument) | RQS);
  }
}

static void take_ended_transfers(void) {
  long count;
  for (Endpoint *endpoint; (endpoint = next_ended(&count));) {
    if (endpoint == &bulk_out && count > 0) take_packets(bulk_out.data, count);
    if (endpoint == &bulk_in && count >= 0 && (count == 0 || count % habits.packet)) in.sending = false;
  }
}

static void forget_messages(void) {
  out.left = instrument.input.length = habits.choke = 0;
  in.requested = in.sending = false;
  while (instrument.replies) drop_reply(&instrument);
}

static int initiate(int request, int tag, uint8_t *answer) {
  if (request != CLEAR) {
    answer[1] = request == ABORT_OUT ? out.tag : in.tag;
    if (request == ABORT_OUT ? out.left == 0 : !in.requested && !in.sending) return FAILED;
    if (tag != answer[1]) return NOT_IN_PROGRESS;
  }
  if (request != ABORT_OUT) cancel(&bulk_in);
  if (request == ABORT_IN) {
    // An empty packet ends the transfer.
    in.transfer.length = in.sent = in.requested = 0;
    in.sending = true;
  } else {
    cancel(&bulk_out);
    halt(&bulk_out);
    out.left = 0;
  }
  if (request == CLEAR) forget_messages();
  split = request;
  return SUCCESS;
}

static int check(int request, uint8_t *answer) {
  if (split != request - 1) return NO_SPLIT;
  answer[1] = request == CHECK_IN && in.sending;
  if (answer[1] || bulk_out.cancelled || bulk_in.cancelled) return PENDING;
  split = 0;
  return SUCCESS;
}

static void answer_request(int control, const struct usb_ctrlrequest *setup) {
  static const uint8_t ALL_CAPABILITIES[24] = {SUCCESS, [3] = 1, [5] = 1, [13] = 1, 7, 15};
  uint8_t answer[24] = {SUCCESS};
  int request = setup->bRequest;
  if (request == REN_CONTROL && habits.no_ren) return;
  if (request == CAPABILITIES) memcpy(answer, ALL_CAPABILITIES, sizeof answer);
  else if (request <= CHECK_CLEAR) {
    answer[0] = request % 2 ? initiate(request, setup->wValue, answer) : check(request, answer);
  } else if (request == READ_STATUS) {
    answer[1] = setup->wValue;
    if (interrupt_in.busy) answer[0] = INTERRUPT_BUSY;
    else notify(setup->wValue, status_byte(&instrument));
  } else if (request < REN_CONTROL || request > LOCAL_LOCKOUT) printf("violation: request %d\n", request);
  printf("request %d: %d\n", request, answer[0]);
  if (write(control, answer, least(sizeof answer, setup->wLength)) < 0) perror("request");
}

int main(void) {
  setlinebuf(stdout);
  int control = describe_device(DESCRIPTORS, sizeof DESCRIPTORS);
  bulk_out.file = open_endpoint("ep1", O_NONBLOCK);
  bulk_in.file = open_endpoint("ep2", O_NONBLOCK);
  interrupt_in.file = open_endpoint("ep3", O_NONBLOCK);
  int spare = open_endpoint("ep4", O_NONBLOCK);
  start_transfers();
  for (bool enabled = false;;) {
    struct pollfd files[] = {{.fd = control, .events = POLLIN}, {.fd = transfer_ended, .events = POLLIN}};
    struct usb_functionfs_event event;
    poll(files, 2, instrument.replies ? 20 : -1);
    take_ended_transfers();
    if (files[0].revents & POLLIN && read(control, &event, sizeof event) > 0) {
      if (event.type == FUNCTIONFS_SETUP) answer_request(control, &event.u.setup);
      else if (event.type <= FUNCTIONFS_DISABLE) {
        enabled = event.type == FUNCTIONFS_ENABLE;
        forget_messages();
        // dummy_hcd has one FIFO, from which a short reply cannot be taken back. A byte that nobody reads fills it.
        if (enabled && write(spare, "", 1) < 0) perror("spare endpoint");
      }
    }
    if (enabled) keep_endpoints_busy();
  }
}
