// A strict USB488 device, packet by packet. What a host does against the standard goes in `violations`.
#include "instrument.h"

enum { BULK_OUT = 0x02, BULK_IN = 0x86, INTERRUPT_IN = 0x83, HEADER = 12 };
enum { NAK = -1, STALL = -2, BABBLE = -3, GARBLED = -4 };
enum { SUCCESS = 1, PENDING, BUSY = 0x20, FAILED = 0x80, NOT_IN_PROGRESS, NO_SPLIT, SPLIT_IN_PROGRESS };
enum { ABORT_OUT = 1, CHECK_OUT, ABORT_IN, CHECK_IN, CLEAR, CHECK_CLEAR, CAPABILITIES };
enum { READ_STATUS = 128, REN = 160, GO_LOCAL, LOCK_OUT };
// Each fault strikes once. libusb.ts has the same list.
enum { NONE, STALL_IN, STALL_OUT, STALL_INTERRUPT, WRONG_TAG, SHORT, NO_HEADER, OVERSIZED, SURPLUS, BABBLING, NOISE };

// What a test can set, with the defaults. See libusb.ts for their meaning.
#define OPTIONS(X) \
  X(vendor, 0x1234) X(product, 0xab) X(interface, 0) X(tmc, 1) X(usb488, 1) \
  X(interrupt, 1) X(termchar, 1) X(packet, 64) X(sent_packet, 0) X(empty_packet, 1) \
  X(end, 1) X(most, 0) X(pending, 1) X(has_clear, 1) X(accepts, -1) \
  X(dead, 0) X(fault, NONE) X(configured, 1) X(kernel_driver, 1) X(open_error, 0) \
  X(claim_error, 0) X(detach_error, 0) X(descriptor_error, 0) X(submit_error, 0) X(open_delay, 0) \
  X(xhci, 0) X(bare, 0) X(ignores, 0) X(announced, 1) X(raw, 0)

typedef struct {
#define FIELD(name, initial) int name;
  OPTIONS(FIELD)
  Instrument instrument;
  Bytes events, violations, fifo, vendor_data;
  size_t out_left, out_padding, in_most, fifo_sent;
  int out_tag, in_tag, in_termchar, split, checks;
  bool out_open, out_end, out_halted, in_open, in_halted, fifo_full, interrupt_halted, notice_full;
  uint8_t notice[2];
} Usb488;

static int violation(Usb488 *d, const char *what) {
  print(&d->violations, "%s\n", what);
  return STALL;
}

static int halt_out(Usb488 *d, const char *what) {
  d->out_halted = true;
  d->out_open = false;
  return violation(d, what);
}

static bool strikes(Usb488 *d, int fault) { return d->fault == fault && (d->fault = NONE, true); }
static size_t least(size_t a, size_t b) { return a < b ? a : b; }

static int take_header(Usb488 *d, const uint8_t *p, size_t length) {
  if (length < HEADER) return halt_out(d, "incomplete header");
  if (p[1] == 0 || p[1] + p[2] != 0xff || p[1] == d->out_tag) return halt_out(d, "bad tag");
  if (p[3] || p[10] || p[11]) return halt_out(d, "reserved bytes");
  if (d->split) return halt_out(d, "bulk message during a split transaction");
  size_t size = p[4] | p[5] << 8 | p[6] << 16 | (size_t)p[7] << 24;
  d->out_tag = p[1];
  if (p[0] == 1 && size > 0 && p[8] <= 1 && !p[9]) {
    d->out_open = true;
    d->out_left = size;
    d->out_padding = -size % 4;
    d->out_end = p[8];
    print(&d->events, "command %zu%s\n", size, p[8] ? " end" : "");
  } else if (p[0] == 2 && size > 0 && length == HEADER && (p[8] == 0 || (p[8] == 2 && d->termchar))) {
    if (d->in_open) {
      // USBTMC, table 12.
      violation(d, "request while one is open");
      d->in_halted = true;
      return 0;
    }
    d->in_open = true;
    d->in_tag = p[1];
    d->in_most = size;
    d->in_termchar = p[8] ? p[9] : -1;
    print(&d->events, p[8] ? "request until %d\n" : "request\n", p[9]);
  } else if (p[0] == 128 && d->usb488 && length == HEADER && !size && !p[8] && !p[9]) print(&d->events, "trigger\n");
  else return halt_out(d, "bad message");
  return 0;
}

// Without USBTMC a line feed ends a command, unless it is within a block.
static int raw_out(Usb488 *d, const uint8_t *p, size_t length) {
  Bytes *input = &d->instrument.input;
  append(input, p, length);
  print(&d->events, "raw %zu\n", length);
  const char *text = (char *)input->data, *block = strncmp(text, "STORE", 5) ? NULL : strchr(text, '#');
  size_t size = 0;
  for (int digit = 0; block && digit < block[1] - '0'; digit++) size = 10 * size + block[2 + digit] - '0';
  if (block) size += block - text + 2 + block[1] - '0';
  if (input->length > size && text[input->length - 1] == '\n') run_message(&d->instrument);
  return 0;
}

static int raw_in(Usb488 *d, uint8_t *packet) {
  Reply *reply = ready_reply(&d->instrument);
  if (!reply) return NAK;
  size_t count = least(d->packet, reply->bytes.length - reply->taken);
  memcpy(packet, reply->bytes.data + reply->taken, count);
  reply->taken += count;
  if (count < (size_t)d->packet || (reply->taken == reply->bytes.length && !d->empty_packet)) drop_reply(&d->instrument);
  return count;
}

// Request 1 stores its data, or gives it back.
static int vendor_request(Usb488 *d, int type, int request, int value, int index, uint8_t *data, int length) {
  if (request != 1) return STALL;
  print(&d->events, "vendor %d %d %d\n", value, index, length);
  if (type & 0x80) {
    if ((length = least(length, d->vendor_data.length))) memcpy(data, d->vendor_data.data, length);
  } else {
    d->vendor_data.length = 0;
    append(&d->vendor_data, data, length);
  }
  return length;
}

static int bulk_out(Usb488 *d, const uint8_t *p, size_t length) {
  if (strikes(d, STALL_OUT)) {
    d->out_halted = true;
    d->out_open = false;
  }
  if (d->out_halted) return STALL;
  // Like common firmware, it listens again only once its empty packet has been collected.
  if (d->accepts == 0 || (d->fifo_full && d->fifo_sent == d->fifo.length && !d->split)) return NAK;
  if (d->accepts > 0) d->accepts--;
  if (d->raw) return raw_out(d, p, length);
  bool is_short = length < (size_t)d->packet;
  if (!d->out_open) {
    if (take_header(d, p, length) == STALL) return STALL;
    if (!d->out_open) return 0;
    p += HEADER;
    length -= HEADER;
  }
  size_t count = least(length, d->out_left);
  append(&d->instrument.input, p, count);
  d->out_left -= count;
  if (length - count > d->out_padding) return halt_out(d, "more bytes than announced");
  d->out_padding -= length - count;
  if (d->out_left + d->out_padding > 0) return is_short ? halt_out(d, "short or unaligned transfer") : 0;
  d->out_open = false;
  if (d->out_end) run_message(&d->instrument);
  return 0;
}

static void fill_fifo(Usb488 *d) {
  Reply *reply = ready_reply(&d->instrument);
  if (!reply) return;
  const uint8_t *data = reply->bytes.data + reply->taken;
  size_t left = reply->bytes.length - reply->taken, size = least(left, d->in_most);
  if (d->most) size = least(size, d->most);
  const uint8_t *match = d->in_termchar < 0 ? NULL : memchr(data, d->in_termchar, size);
  if (match) size = match - data + 1;
  if (!d->end && !match && size == left && size < d->in_most) return;
  if (d->bare) size = left;

  uint8_t tag = strikes(d, WRONG_TAG) ? d->in_tag % 255 + 1 : d->in_tag;
  size_t told = strikes(d, OVERSIZED) ? d->in_most + 1 : strikes(d, SHORT) ? size + 9 : strikes(d, SURPLUS) ? 5 : size;
  if (d->bare) told = least(told, d->bare);
  uint8_t flags = (size == left && d->end) | (match ? 2 : 0);
  uint8_t header[HEADER] = {2, tag, ~tag, 0, told, told >> 8, told >> 16, told >> 24, flags};
  d->fifo.length = d->fifo_sent = 0;
  if (!strikes(d, NO_HEADER)) append(&d->fifo, header, HEADER);
  append(&d->fifo, data, size);
  append(&d->fifo, "\xaa\xaa\xaa", -size % 4);
  d->fifo_full = true;
  if ((reply->taken += size) == reply->bytes.length) drop_reply(&d->instrument);
}

static int bulk_in(Usb488 *d, uint8_t *packet) {
  if (d->in_open && strikes(d, STALL_IN)) d->in_halted = true;
  if (d->in_halted) return STALL;
  if (d->raw) return raw_in(d, packet);
  if (d->in_open && !d->fifo_full) fill_fifo(d);
  if (!d->fifo_full) return NAK;
  size_t full = d->sent_packet ? d->sent_packet : d->packet, count = least(full, d->fifo.length - d->fifo_sent);
  if (count) memcpy(packet, d->fifo.data + d->fifo_sent, count);
  d->fifo_sent += count;
  if (count < full || (d->fifo_sent == d->fifo.length && !d->empty_packet && !d->split)) {
    d->fifo_full = d->in_open = false;
    if (d->split) print(&d->events, "drained\n");
  }
  return strikes(d, BABBLING) ? BABBLE : strikes(d, NOISE) ? GARBLED : (int)count;
}

static void notify(Usb488 *d, int tag, int status) {
  d->notice[0] = 0x80 | tag;
  d->notice[1] = status;
  d->notice_full = true;
}

// RQS is cleared as the request is queued (USB488 3.4.1).
static void raise_request(Usb488 *d) {
  update_request(&d->instrument);
  if (!d->instrument.requesting || d->notice_full || !d->interrupt) return;
  notify(d, 1, status_byte(&d->instrument) | RQS);
  d->instrument.requesting = false;
}

static int interrupt_in(Usb488 *d, uint8_t *packet) {
  if (strikes(d, STALL_INTERRUPT)) d->interrupt_halted = true;
  if (d->interrupt_halted) return STALL;
  if (!d->notice_full) return NAK;
  memcpy(packet, d->notice, 2);
  d->notice_full = false;
  return 2;
}

// Keeps the packet that is in the hardware, and ends the transfer with a short one.
static void cut_fifo(Usb488 *d) {
  if (!d->fifo_full) d->fifo.length = d->fifo_sent = 0;
  d->fifo.length = least(d->fifo.length, d->fifo_sent + d->packet);
  d->fifo_full = true;
}

static int initiate(Usb488 *d, int request, int tag, uint8_t *answer) {
  if (request == ABORT_OUT) {
    answer[1] = d->out_tag;
    if (!d->out_open || tag != d->out_tag) return d->out_open ? NOT_IN_PROGRESS : FAILED;
  } else if (request == ABORT_IN) {
    answer[1] = d->in_tag;
    if (!d->in_open || tag != d->in_tag) return d->in_open || d->fifo_full ? NOT_IN_PROGRESS : FAILED;
    cut_fifo(d);
  } else {
    d->instrument.input.length = 0;
    while (d->instrument.replies) drop_reply(&d->instrument);
    if (d->fifo_full) cut_fifo(d);
  }
  if (request != ABORT_IN) {
    d->out_halted = true;
    d->out_open = false;
  }
  if (request != ABORT_OUT) d->in_open = false;
  d->split = request;
  d->checks = d->pending;
  return SUCCESS;
}

static int check(Usb488 *d, int request, uint8_t *answer) {
  if (d->split != request - 1) return d->split ? SPLIT_IN_PROGRESS : NO_SPLIT;
  answer[1] = request != CHECK_OUT && d->fifo_full;
  if (answer[1] || d->checks-- > 0) return PENDING;
  d->split = 0;
  return SUCCESS;
}

static int read_status(Usb488 *d, int tag, uint8_t *answer) {
  answer[1] = tag;
  if (d->notice_full) return BUSY;
  // With no interrupt endpoint there is no RQS (USB488, table 12).
  int status = status_byte(&d->instrument) | (d->instrument.requesting && d->interrupt ? RQS : 0);
  d->instrument.requesting = false;
  if (d->interrupt) notify(d, tag, status);
  else answer[2] = status;
  return SUCCESS;
}

static int class_request(Usb488 *d, int type, int request, int value, int index, uint8_t *answer, int length) {
  static const struct {
    const char *name;
    int length, endpoint, lowest, highest;
  } KNOWN[256] = {
      [ABORT_OUT] = {"abort_out", 2, BULK_OUT, 1, 255},
      [CHECK_OUT] = {"check_out", 8, BULK_OUT, 0, 0},
      [ABORT_IN] = {"abort_in", 2, BULK_IN, 1, 255},
      [CHECK_IN] = {"check_in", 8, BULK_IN, 0, 0},
      [CLEAR] = {"clear", 1, 0, 0, 0},
      [CHECK_CLEAR] = {"check_clear", 2, 0, 0, 0},
      [CAPABILITIES] = {"capabilities", 24, 0, 0, 0},
      [READ_STATUS] = {"status", 3, 0, 2, 127},
      [REN] = {"ren", 1, 0, 0, 1},
      [GO_LOCAL] = {"go_local", 1, 0, 0, 0},
      [LOCK_OUT] = {"lock_out", 1, 0, 0, 0},
  };
  int endpoint = KNOWN[request].endpoint;
  if (request == d->ignores) return NAK;
  if (!KNOWN[request].name || (request >= READ_STATUS && !d->usb488)) return violation(d, "unknown request");
  if (type != (endpoint ? 0xa2 : 0xa1) || index != (endpoint ? endpoint : d->interface))
    return violation(d, "recipient");
  if (length != KNOWN[request].length) return violation(d, "wLength");
  if (value < KNOWN[request].lowest || value > KNOWN[request].highest) return violation(d, "wValue");
  print(&d->events, request == REN ? "%s %d\n" : "%s\n", KNOWN[request].name, value);
  if (request == CLEAR && !d->has_clear) return STALL;
  memset(answer, 0, length);
  if (request == CHECK_OUT || request == CHECK_IN || request == CHECK_CLEAR) answer[0] = check(d, request, answer);
  else if (d->split) answer[0] = SPLIT_IN_PROGRESS;
  else if (request <= CLEAR) answer[0] = initiate(d, request, value, answer);
  else answer[0] = request == READ_STATUS ? read_status(d, value, answer) : SUCCESS;
  if (request == CAPABILITIES && answer[0] == SUCCESS) {
    answer[3] = 1;
    answer[5] = d->termchar;
    if (d->usb488) {
      answer[13] = 1;
      answer[14] = d->interrupt ? 7 : 3;
      answer[15] = d->interrupt ? 15 : 3;
    }
  }
  return length;
}
