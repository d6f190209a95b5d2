// The stand-in's register functions.

static uint16_t line_levels(void) {
  uint16_t levels = 0;
  for (int line = 0; line < 10; line++) levels |= (uint16_t)((state.line_holders[line] != 0) << line);
  return levels;
}

static ViStatus access_word(int index, uint64_t offset, uint32_t *word, int writing) {
  const Description *about = &DESCRIPTIONS[index];
  Resource *resource = &state.resources[index];
  if (offset <= 2 && !writing) *word = (uint32_t)(offset == 0 ? about->id : about->type);
  else if (about->size == 0) return BERR;
  else if (offset == 8 || offset == 10) {
    if (writing) resource->fifo[resource->fifo_size++] = (uint16_t)*word;
    else {
      *word = resource->fifo[0];
      memmove(resource->fifo, resource->fifo + 1, 2 * --resource->fifo_size);
    }
  } else if (offset == 12 && !writing) *word = (uint32_t)resource->fifo_size;
  else if (offset == 14 && writing) post(index, SIGNAL, (int)(*word & 0xFF) << 8 | about->logical_address);
  else if (offset == 16 && !writing) *word = line_levels();
  else return BERR;
  return OK;
}

static ViStatus access_register(int index, uint64_t offset, size_t width, uint32_t *value, int writing) {
  uint32_t high = width == 4 ? *value >> 16 : *value, low = *value & 0xFFFF;
  if (width == 4 ? DESCRIPTIONS[index].size == 0 : width == 1 && (writing || offset >= 8)) return NSUP_WIDTH;
  ViStatus status = access_word(index, offset & ~(uint64_t)1, &high, writing);
  if (status == OK && width == 4) status = access_word(index, offset + 2, &low, writing);
  *value = width == 4 ? high << 16 | low : width == 2 ? high : offset % 2 ? high & 0xFF : high >> 8;
  return status;
}

// `increment` is the attribute that steers a move, or -1 for a single access.
static ViStatus move(ViSession vi, ViUInt16 space, uint64_t offset, uint64_t count, size_t width, void *data,
                     int writing, int increment) {
  REACH(vi);
  if (about->interface != VXI) return NSUP_OPER;
  if (space != 1 && space != about->space) return INV_SPACE;
  uint64_t step = increment < 0 || self->values[increment] ? width : 0;
  if (offset + step * (count - 1) + width > (space == 1 ? 64 : about->size)) return INV_OFFSET;
  if (space == 1 && about->size && offset == 8 && width > 1) {
    if (count * width / 2 > (writing ? FIFO - resource->fifo_size : resource->fifo_size)) return BERR;
  }
  if (space != 1 && resource->memory == NULL) resource->memory = calloc(about->size, 1);
  for (uint8_t *local = data; count > 0; count--, offset += step, local += width) {
    if (space == 1) {
      uint32_t value = 0;
      if (writing) memcpy(&value, local, width);
      ViStatus status = access_register(self->resource, offset, width, &value, writing);
      if (status != OK) return status;
      if (!writing) memcpy(local, &value, width);
    }
    // The bus is big-endian, and this computer is not.
    for (size_t i = 0; space != 1 && i < width; i++) {
      if (writing) resource->memory[offset + i] = local[width - 1 - i];
      else local[width - 1 - i] = resource->memory[offset + i];
    }
  }
  return OK;
}

#define ACCESSORS(bits)                                                                                          \
  ViStatus viIn##bits(ViSession vi, ViUInt16 space, ViBusAddress offset, ViUInt##bits *value) {                  \
    return move(vi, space, offset, 1, bits / 8, value, 0, -1);                                                   \
  }                                                                                                              \
  ViStatus viOut##bits(ViSession vi, ViUInt16 space, ViBusAddress offset, ViUInt##bits value) {                  \
    return move(vi, space, offset, 1, bits / 8, &value, 1, -1);                                                  \
  }                                                                                                              \
  ViStatus viMoveIn##bits(ViSession vi, ViUInt16 space, ViBusAddress offset, ViBusSize n, ViUInt##bits *data) {  \
    return move(vi, space, offset, n, bits / 8, data, 0, SRC_INCREMENT);                                         \
  }                                                                                                              \
  ViStatus viMoveOut##bits(ViSession vi, ViUInt16 space, ViBusAddress offset, ViBusSize n, ViUInt##bits *data) { \
    return move(vi, space, offset, n, bits / 8, data, 1, DEST_INCREMENT);                                        \
  }
ACCESSORS(8)
ACCESSORS(16)
ACCESSORS(32)

ViStatus viMemAlloc(ViSession vi, ViBusSize size, ViBusAddress *offset) {
  REACH(vi);
  if (about->size == 0) return MEM_NSHARED;
  uint64_t block = about->size / 16, free_from = 0;
  for (uint64_t i = 0; i <= 16; i++) {
    if (i < 16 && resource->blocks[i].owner == 0) continue;
    if (free_from * block + size <= i * block) {
      resource->blocks[free_from].owner = vi;
      resource->blocks[free_from].size = size;
      *offset = free_from * block;
      return OK;
    }
    if (i < 16) free_from = i + (resource->blocks[i].size + block - 1) / block;
  }
  return ALLOC;
}

ViStatus viMemFree(ViSession vi, ViBusAddress offset) {
  REACH(vi);
  if (offset >= about->size || resource->blocks[offset / (about->size / 16)].owner != vi) return INV_OFFSET;
  resource->blocks[offset / (about->size / 16)].owner = 0;
  return OK;
}
