// The stand-in's events, triggers, locks and device control.

ViStatus viEnableEvent(ViSession vi, ViEventType type, ViUInt16 mechanism, ViUInt32 filter) {
  ENTER(vi);
  const Description *about = &DESCRIPTIONS[self->resource];
  if (mechanism != 1 || filter != 0) return INV_MECH;
  if (type == SERVICE_REQUEST ? !about->is_message_based : about->interface != VXI) return INV_EVENT;
  if (type == TRIGGER && (int16_t)self->values[TRIG_ID] == -1) return INV_SETUP;
  linger(state.enable_delay);
  self->ever_enabled = self->enabled |= event_bit(type);
  return OK;
}

ViStatus viDisableEvent(ViSession vi, ViEventType type, ViUInt16 mechanism) {
  ENTER(vi);
  if (mechanism & 1) self->enabled &= ~event_bit(type);
  return OK;
}

ViStatus viDiscardEvents(ViSession vi, ViEventType type, ViUInt16 mechanism) {
  ENTER(vi);
  int kept = 0;
  for (int i = 0; i < self->queued; i++) {
    if (!(mechanism & 1 && event_bit(type) & event_bit(self->events[i].type))) self->events[kept++] = self->events[i];
  }
  self->queued = kept;
  return OK;
}

ViStatus viWaitOnEvent(ViSession vi, ViEventType type, ViUInt32 timeout, ViEventType *found, ViObject *context) {
  ENTER(vi);
  state.waits++;
  int terminations = self->terminations;
  for (double deadline = deadline_after(timeout); self->id == vi; wait_until(deadline)) {
    for (int i = 0; i < self->queued; i++) {
      if (!(event_bit(type) & event_bit(self->events[i].type))) continue;
      Handle *event = new_handle(self->manager, -1);
      *found = self->events[i].type;
      *context = event->id;
      event->values[*found == TRIGGER ? RECV_TRIG_ID : SIGP_STATUS_ID] = self->events[i].detail;
      memmove(self->events + i, self->events + i + 1, (size_t)(--self->queued - i) * sizeof *self->events);
      return OK;
    }
    if (!(self->enabled & event_bit(type))) return NENABLED;
    if (self->terminations != terminations) return ABORTED;
    if (now_ms() >= deadline) return TMO;
  }
  return INV_OBJECT;
}

ViStatus viAssertTrigger(ViSession vi, ViUInt16 protocol) {
  REACH(vi);
  int line = (int16_t)self->values[TRIG_ID];
  if (line == -1) {
    if (protocol != 0) return INV_PROT;
    return about->is_message_based ? (resource->echo->triggers++, OK) : NSUP_OPER;
  }
  if (protocol > 2 && protocol != 5) return INV_PROT;
  ViSession holder = state.line_holders[line];
  if (holder != 0 && (holder != vi || protocol == 0 || protocol == 5)) return LINE_IN_USE;
  state.line_holders[line] = protocol == 1 ? vi : 0;
  if (protocol != 2 && holder == 0) post(-1, TRIGGER, line);
  return OK;
}

ViStatus viReadSTB(ViSession vi, ViUInt16 *status) {
  REACH(vi);
  Echo *echo = resource->echo;
  if (echo == NULL) return NSUP_OPER;
  *status = (ViUInt16)((echo->sent < echo->output_size ? MESSAGE_AVAILABLE : 0) | echo->requests_service << 6);
  if (echo->requests_service && about->interface == VXI) post(self->resource, SIGNAL, 0xFC00 | about->logical_address);
  echo->requests_service = 0;
  return OK;
}

ViStatus viClear(ViSession vi) {
  REACH(vi);
  return resource->echo == NULL ? NSUP_OPER : (echo_clear(resource->echo), OK);
}

ViStatus viFlush(ViSession vi, ViUInt16 mask) {
  REACH(vi);
  Echo *echo = resource->echo;
  if (mask & 64 && now_ms() >= echo->ready_at) echo->sent = echo->output_size;
  return OK;
}

ViStatus viGpibControlREN(ViSession vi, ViUInt16 mode) {
  REACH(vi);
  return about->interface == GPIB ? (state.remote_mode = mode, OK) : NSUP_OPER;
}

static ViStatus note_order(const char *name, unsigned first, unsigned second) {
  size_t used = strlen(tokens);
  snprintf(tokens + used, sizeof tokens - used, "%s:%X,%X ", name, first, second);
  return OK;
}

ViStatus viGpibSendIFC(ViSession vi) {
  REACH(vi);
  return note_order("IFC", 0, 0);
}

ViStatus viGpibControlATN(ViSession vi, ViUInt16 mode) {
  REACH(vi);
  return note_order("ATN", mode, 0);
}

ViStatus viGpibPassControl(ViSession vi, ViUInt16 primary, ViUInt16 secondary) {
  REACH(vi);
  return note_order("PCT", primary, secondary);
}

ViStatus viGpibCommand(ViSession vi, const uint8_t *bytes, ViUInt32 count, ViUInt32 *sent) {
  REACH(vi);
  for (*sent = 0; *sent < count; ++*sent) note_order("CMD", *sent, bytes[*sent]);
  return OK;
}

ViStatus viTerminate(ViObject vi, ViUInt16 degree, ViUInt32 job) {
  ENTER(vi);
  if (degree == 0 && job == 0 && !state.is_deaf) self->terminations++;
  pthread_cond_broadcast(&changed);
  return OK;
}

ViStatus viLock(ViSession vi, ViAccessMode type, ViUInt32 timeout, char *requested, char *key) {
  ENTER(vi);
  Resource *resource = &state.resources[self->resource];
  for (double deadline = deadline_after(timeout);; wait_until(deadline)) {
    int may_join = type == 1 ? self->shares : requested != NULL && !strcmp(requested, resource->key);
    if (resource->exclusive == 0 && (resource->sharers == 0 || may_join)) break;
    if (now_ms() >= deadline) return TMO;
  }
  if (type == 1) return resource->exclusive = vi, OK;
  strcpy(key, strcpy(resource->key, requested == NULL ? "made up" : requested));
  resource->sharers += self->shares = 1;
  return OK;
}

ViStatus viUnlock(ViSession vi) {
  ENTER(vi);
  Resource *resource = &state.resources[self->resource];
  pthread_cond_broadcast(&changed);
  if (resource->exclusive == vi) return resource->exclusive = 0, OK;
  if (!self->shares) return SESN_NLOCKED;
  resource->sharers--;
  return self->shares = 0;
}
