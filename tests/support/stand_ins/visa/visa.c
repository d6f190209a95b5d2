// Stands in for a vendor's VISA library. Its instruments live in its own memory, and it opens no socket or port.
// With -DMINIMAL it has only the functions that carry messages.
#define _POSIX_C_SOURCE 200809L
#include "types.h"

#include "echo.h"
#include "state.h"

ViStatus viOpenDefaultRM(ViSession *vi) {
  GUARD;
  *vi = new_handle(0, -1)->id;
  return OK;
}

ViStatus viOpen(ViSession manager, char *name, ViAccessMode mode, ViUInt32 timeout, ViSession *vi) {
  ENTER(manager);
  (void)mode, (void)timeout;
  linger(state.open_delay);
  // PyVISA 1.11 adds a secondary address of 0 to a name that has none.
  if (!strcmp(name, "GPIB15::9::0::INSTR")) name = "GPIB15::9::INSTR";
  // The board has the echo instrument as its one talker and listener.
  if (!strcmp(name, "GPIB15::INTFC")) name = "GPIB15::9::INSTR";
  int through_gpib = !strncmp(name, "GPIB-VXI", 8);
  for (int i = 0; i < RESOURCES; i++) {
    const Description *about = &DESCRIPTIONS[i];
    if (strcmp(name + (through_gpib ? 5 : 0), about->name)) continue;
    Resource *resource = &state.resources[i];
    if (about->is_message_based && resource->echo == NULL) resource->echo = calloc(1, sizeof(Echo));
    if (about->interface == SOCKET) echo_clear(resource->echo);
    Handle *session = new_handle(manager, i);
    int64_t *values = session->values;
    values[INTF_TYPE] = through_gpib ? GPIB_VXI : about->interface;
    values[VXI_LA] = about->logical_address;
    values[MANF_ID] = about->id & 0xFFF;
    values[MODEL_CODE] = about->type & 0xFFF;
    values[SLOT] = through_gpib ? -1 : i + 1;
    values[MEM_SPACE] = about->space;
    values[MEM_BASE_64] = (int64_t)about->base;
    values[MEM_SIZE_64] = values[MEM_SIZE_32] = (int64_t)about->size;
    *vi = session->id;
    return OK;
  }
  return RSRC_NFOUND;
}

static void release(Handle *handle) {
  for (int line = 0; line < 10; line++) {
    if (state.line_holders[line] == handle->id) state.line_holders[line] = 0;
  }
  if (handle->resource >= 0) {
    Resource *resource = &state.resources[handle->resource];
    if (resource->exclusive == handle->id) resource->exclusive = 0;
    resource->sharers -= handle->shares;
    for (int i = 0; i < 16; i++) {
      if (resource->blocks[i].owner == handle->id) resource->blocks[i].owner = 0;
    }
  }
  handle->id = 0;
}

ViStatus viClose(ViObject vi) {
  ENTER(vi);
  for (Handle *each = state.handles; each < state.handles + MOST_HANDLES; each++) {
    if (each->id != 0 && (each == self || each->manager == vi)) release(each);
  }
  pthread_cond_broadcast(&changed);
  return OK;
}

static int attribute_index(ViAttr id) {
  for (int i = 0; i < ATTRIBUTE_COUNT; i++) {
    if (TABLE[i].id == id) return i;
  }
  return -1;
}

ViStatus viSetAttribute(ViObject vi, ViAttr id, ViAttrState value) {
  ENTER(vi);
  int index = attribute_index(id);
  if (index < 0) return NSUP_ATTR;
  int frozen = index == TRIG_ID ? self->enabled & event_bit(TRIGGER) : index == MAX_QUEUE_LENGTH && self->ever_enabled;
  if (TABLE[index].read_only || frozen) return ATTR_READONLY;
  if (index == ASRL_BAUD && value > 115200) return NSUP_ATTR_STATE;
  self->values[index] = (int64_t)value;
  return OK;
}

ViStatus viWrite(ViSession vi, unsigned char *data, ViUInt32 size, ViUInt32 *count) {
  *count = 0;
  REACH(vi);
  Echo *echo = resource->echo;
  if (echo == NULL) return NSUP_OPER;
  if (state.cut_write > 0) {
    echo_receive(echo, data, *count = (ViUInt32)state.cut_write, has_end(about->interface), 0);
    return state.cut_write = 0, TMO;
  }
  echo_receive(echo, data, *count = size, has_end(about->interface), (int)self->values[SEND_END_EN]);
  if (echo->service_mask & MESSAGE_AVAILABLE && echo->sent < echo->output_size) {
    echo->requests_service = 1;
    if (about->interface == VXI) post(self->resource, SIGNAL, 0xFD00 | about->logical_address);
    post(self->resource, SERVICE_REQUEST, 0);
  }
  pthread_cond_broadcast(&changed);
  return OK;
}

static ViStatus take_output(Handle *self, Echo *echo, unsigned char *into, ViUInt32 size, ViUInt32 *count) {
  const ViSession vi = self->id;
  const int interface = DESCRIPTIONS[self->resource].interface, terminations = self->terminations;
  const int stops = self->values[TERMCHAR_EN] || (interface == SERIAL && self->values[ASRL_END_IN] == 2);
  const double deadline = deadline_after((uint32_t)self->values[TMO_VALUE]);
  while (self->id == vi) {
    while (now_ms() >= echo->ready_at && echo->sent < echo->output_size) {
      unsigned char byte = into[(*count)++] = (unsigned char)echo->output[echo->sent++];
      // OpenVISA reports END like this, with no termination character enabled.
      if (interface == USB && !stops && echo->sent == echo->output_size) return OK_TERM_CHAR;
      if (has_end(interface) && echo->sent == echo->output_size) return OK;
      if (stops && byte == self->values[TERMCHAR]) return OK_TERM_CHAR;
      if (*count == size) return OK_MAX_CNT;
    }
    if (self->terminations != terminations) return ABORTED;
    // A deaf library heeds neither viTerminate nor its own time-out.
    if (now_ms() >= deadline && !state.is_deaf) return TMO;
    double wake_at = state.is_deaf ? deadline_after(UINT32_MAX) : deadline;
    wait_until(echo->sent < echo->output_size && echo->ready_at < wake_at ? echo->ready_at : wake_at);
  }
  return INV_OBJECT;
}

ViStatus viRead(ViSession vi, unsigned char *into, ViUInt32 size, ViUInt32 *count) {
  *count = 0;
  REACH(vi);
  if (resource->echo == NULL) return NSUP_OPER;
  state.readers++;
  ViStatus status = take_output(self, resource->echo, into, size, count);
  state.readers--;
  return status;
}

#ifndef MINIMAL
#include "registers.h"
#include "signals.h"

ViStatus viGetAttribute(ViObject vi, ViAttr id, void *value) {
  ENTER(vi);
  if (id == 0xBFFF0174) return strcpy(value, "Stand-in Instruments"), OK;
  if (id == 0xBFFF0002 && self->resource >= 0) return strcpy(value, DESCRIPTIONS[self->resource].name), OK;
  int index = attribute_index(id);
  if (index < 0) return NSUP_ATTR;
  memcpy(value, &self->values[index], TABLE[index].width);
  return OK;
}

ViStatus viStatusDesc(ViObject vi, ViStatus status, char *text) {
  (void)vi;
  strcpy(text, status == FAILURE(0xABCD) ? "The fan has stopped." : "Unknown.");
  return OK;
}

// Every expression finds everything.
ViStatus viFindRsrc(ViSession manager, char *expression, ViObject *list, ViUInt32 *count, char *name) {
  ENTER(manager);
  (void)expression;
  *list = new_handle(manager, -1)->id;
  *count = RESOURCES;
  strcpy(name, DESCRIPTIONS[0].name);
  return OK;
}

ViStatus viFindNext(ViObject list, char *name) {
  ENTER(list);
  if (++self->next_found >= RESOURCES) return RSRC_NFOUND;
  strcpy(name, DESCRIPTIONS[self->next_found].name);
  return OK;
}

// benchwire has no use for this one, but PyVISA opens nothing without it.
ViStatus viParseRsrcEx(ViSession manager, char *name, ViUInt16 *interface, ViUInt16 *board, char *class_name,
                       char *full_name, char *alias) {
  ENTER(manager);
  for (int i = 0; i < RESOURCES; i++) {
    if (strcmp(name, DESCRIPTIONS[i].name)) continue;
    *interface = (ViUInt16)DESCRIPTIONS[i].interface;
    *board = 0;
    *alias = 0;
    strcpy(class_name, strrchr(name, ':') + 1);
    strcpy(full_name, name);
    return OK;
  }
  return RSRC_NFOUND;
}
#endif

// What the tests use to steer the stand-in and to look into it.

void stand_in_reset(void) {
  GUARD;
  for (Resource *each = state.resources; each < state.resources + RESOURCES; each++) {
    if (each->echo != NULL) memset(each->echo, 0, sizeof(Echo));
    free(each->memory);
    each->memory = NULL;
    each->fifo_size = 0;
  }
  state.next_failure = state.is_deaf = state.open_delay = state.enable_delay = state.waits = tokens[0] = 0;
}

// Removes the last byte of a waiting reply from the serial port, so that the reply never ends.
void stand_in_cut_reply(void) {
  GUARD;
  state.resources[5].echo->output_size--;
}

const char *stand_in_tokens(void) { return tokens; }

#define KNOB(name) \
  void stand_in_set_##name(int value) { GUARD; state.name = value; pthread_cond_broadcast(&changed); }
#define GAUGE(name) \
  int stand_in_##name(void) { GUARD; return state.name; }
KNOB(next_failure)
KNOB(calls_before_failure)
KNOB(is_deaf)
KNOB(open_delay)
KNOB(enable_delay)
KNOB(cut_write)
GAUGE(remote_mode)
GAUGE(waits)
GAUGE(readers)

int stand_in_handles(void) {
  GUARD;
  int open = 0;
  for (int i = 0; i < MOST_HANDLES; i++) open += state.handles[i].id != 0;
  return open;
}
