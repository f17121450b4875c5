/* Puts one step's offer together, checks it, and makes its one copy. */
#ifndef BOXCAR_OFFER_H
#define BOXCAR_OFFER_H

#include "run.h"

/* A frame's length has 32 bits. */
#define BX_MOST_ARRAY_BYTES 4294967288.0

static void bx_mark_needed(bx_buffer *list, const char *names) {
  for (size_t n = 0; n < BX_COUNT(*list, bx_item); n++) {
    bx_item *item = BX_ITEMS(*list, bx_item) + n;
    item->is_needed = 0;
    item->latest = NULL;
    bx_clear(&item->added);
    bx_clear(&item->counts);
  }
  for (const char *value = bx_first_item(names); value; value = bx_next_item(value)) {
    char name[BX_NAME];
    bx_item *item;
    bx_read_string(value, name, sizeof name);
    item = bx_find(list, name);
    if (item) item->is_needed = 1;
  }
}

static void bx_begin_offer(boxcar_run *run, const char *plan) {
  run->is_due = 1;
  bx_mark_needed(&run->fields, bx_member(plan, "fields"));
  bx_mark_needed(&run->species, bx_member(plan, "particles"));
  bx_clear(&run->boxes);
  bx_clear(&run->corners);
  bx_clear(&run->levels);
  bx_put(&run->levels, "{\"boxes\":[");
}

/* Outside an offer, the calls below do nothing, so a code may make them at every step. */
static int bx_is_offering(const boxcar_run *run) { return run && run->is_due; }

int boxcar_needs(const boxcar_run *run, const char *name) {
  const bx_item *field = bx_is_offering(run) ? bx_find(&run->fields, name) : NULL;
  const bx_item *species = bx_is_offering(run) ? bx_find(&run->species, name) : NULL;
  return (field && field->is_needed) || (species && species->is_needed);
}

int boxcar_add_level(boxcar_run *run, const int *ratio, int64_t step) {
  if (!bx_is_offering(run)) return bx_idle_status(run);
  if (!ratio) return bx_mistake(run, "boxcar_add_level needs a ratio");
  for (int axis = 0; axis < run->dimensions; axis++)
    bx_print(&run->levels, "%s%d", axis > 0 ? "," : "]},{\"ratio\":[", ratio[axis]);
  bx_print(&run->levels, "],\"step\":%lld,\"boxes\":[", (long long)step);
  return bx_check_memory(run, &run->levels);
}

int boxcar_add_box(boxcar_run *run, const int *first, const int *last) {
  bx_box box = {{1, 1, 1}};
  if (!bx_is_offering(run)) return bx_idle_status(run);
  if (!first || !last) return bx_mistake(run, "boxcar_add_box needs both corners");
  for (int axis = 0; axis < run->dimensions; axis++) {
    if (last[axis] < first[axis])
      return bx_mistake(run, "a box runs from %d to %d along %c, and so has no cells", first[axis], last[axis],
                        "xyz"[axis]);
    box.size[axis] = (size_t)((int64_t)last[axis] - first[axis] + 1);
  }
  bx_append(&run->boxes, &box, sizeof box);
  bx_put_comma(&run->levels);
  bx_put_box(&run->levels, first, last, run->dimensions);
  return bx_check_memory(run, run->boxes.has_failed ? &run->boxes : &run->levels);
}

/* Whether two cells share a value. Each axis must step over all that the faster ones reach. */
static int bx_has_overlap(const double *extents, const double *strides) {
  for (int axis = 0; axis < 3; axis++) {
    double reach = 1;
    for (int other = 0; other < 3; other++)
      if (other != axis && strides[other] <= strides[axis]) reach += (extents[other] - 1) * strides[other];
    if (extents[axis] > 1 && strides[axis] < reach) return 1;
  }
  return 0;
}

/* A scratch array that is filled and added twice would give both its last values, since neither is read yet. */
static int bx_require_own_array(boxcar_run *run, const bx_buffer *list, const char *name, const void *data) {
  for (size_t n = 0; data && n < BX_COUNT(*list, bx_item); n++) {
    const bx_item *other = BX_ITEMS(*list, bx_item) + n;
    if (other->latest == data)
      return bx_mistake(
          run,
          "%.255s is added in an array that already holds %s; nothing is read until the offer, so each needs its own",
          name, other->name);
  }
  return BOXCAR_OK;
}

/* Refuses an array that is not of the box's size. The sums are in doubles, which cannot overflow. */
static int bx_view_of(boxcar_run *run, const char *name, const boxcar_array *array, const bx_box *box, bx_view *view) {
  const int is_plain = !array->strides[0] && !array->strides[1] && !array->strides[2];
  const size_t width = bx_width_of(array->type);
  double extents[3] = {1, 1, 1};
  double strides[3] = {0, 0, 0};
  double cells = 1;
  double reach = 1;
  size_t offset = 0;
  for (int axis = 0; axis < run->dimensions; axis++) {
    extents[axis] = (double)box->size[axis] + 2.0 * array->ghosts[axis];
    strides[axis] = is_plain ? cells : (double)array->strides[axis];
    if (array->ghosts[axis] < 0 || strides[axis] < 1)
      return bx_mistake(run, "the field %s needs ghost cells from 0, and strides from 1", name);
    cells *= extents[axis];
    reach += (extents[axis] - 1) * strides[axis];
  }
  if ((double)array->count < reach || (is_plain && (double)array->count > reach))
    return bx_mistake(run, "the field %s has %zu values, and its box with its ghost cells needs %.0f", name,
                      array->count, reach);
  if (bx_has_overlap(extents, strides))
    return bx_mistake(run, "the strides of the field %s make cells overlap, in an array of %.0f x %.0f x %.0f", name,
                      extents[0], extents[1], extents[2]);
  for (int axis = 0; axis < run->dimensions; axis++) {
    view->strides[axis] = (size_t)strides[axis] * width;
    offset += (size_t)array->ghosts[axis] * view->strides[axis];
  }
  view->data = (const char *)array->data + offset;
  view->type = array->type;
  return BOXCAR_OK;
}

int boxcar_add_field(boxcar_run *run, const char *name, const boxcar_array *array) {
  bx_view view = {NULL, 0, {0, 0, 0}};
  bx_item *field;
  size_t boxes;
  if (!bx_is_offering(run)) return bx_idle_status(run);
  field = bx_find(&run->fields, name);
  boxes = BX_COUNT(run->boxes, bx_box);
  if (!field) return bx_mistake(run, "the field %.255s is added, but was not declared", name ? name : "NULL");
  if (array && bx_require_own_array(run, &run->fields, name, array->data) != BOXCAR_OK) return BOXCAR_ERROR;
  if (!field->is_needed) return BOXCAR_OK;
  if (BX_COUNT(field->added, bx_view) + 1 != boxes)
    return bx_mistake(run, "the field %s must be added once after each box", name);
  if (!array || !array->data || (array->type != BOXCAR_FLOAT64 && array->type != BOXCAR_FLOAT32))
    return bx_mistake(run, "the field %s needs data, of type BOXCAR_FLOAT64 or BOXCAR_FLOAT32", name);
  if (boxes > 1 && array->type != BX_ITEMS(field->added, bx_view)->type)
    return bx_mistake(run, "the field %s must have one type on all boxes", name);
  if (bx_view_of(run, name, array, BX_ITEMS(run->boxes, bx_box) + boxes - 1, &view) != BOXCAR_OK) return BOXCAR_ERROR;
  field->latest = array->data;
  bx_append(&field->added, &view, sizeof view);
  return bx_check_memory(run, &field->added);
}

static size_t bx_columns_of(const boxcar_run *run, const bx_item *species) {
  return (size_t)run->dimensions + 1 + (size_t)species->quantities;
}

int boxcar_add_particles(boxcar_run *run, const char *name, size_t count, const boxcar_column *columns) {
  bx_item *species;
  if (!bx_is_offering(run)) return bx_idle_status(run);
  species = bx_find(&run->species, name);
  if (!species) return bx_mistake(run, "the particles %.255s are added, but were not declared", name ? name : "NULL");
  if (count > 0 && columns && bx_require_own_array(run, &run->species, name, columns->data) != BOXCAR_OK)
    return BOXCAR_ERROR;
  if (!species->is_needed || count == 0) return BOXCAR_OK;
  for (size_t n = 0; n < bx_columns_of(run, species); n++)
    if (!columns || !columns[n].data || columns[n].type < BOXCAR_FLOAT64 || columns[n].type > BOXCAR_INT32)
      return bx_mistake(run, "column %zu of the particles %s needs data, and one of the four types", n, name);
  species->latest = columns ? columns->data : NULL;
  bx_append(&species->added, columns, bx_columns_of(run, species) * sizeof *columns);
  bx_append(&species->counts, &count, sizeof count);
  return bx_check_memory(run, species->added.has_failed ? &species->added : &species->counts);
}

int boxcar_move_domain(boxcar_run *run, const double *lo, const double *hi) {
  if (!bx_is_offering(run)) return bx_idle_status(run);
  if (!lo || !hi) return bx_mistake(run, "boxcar_move_domain needs both corners");
  bx_clear(&run->corners);
  bx_put(&run->corners, ",\"lo\":");
  bx_put_reals(&run->corners, lo, run->dimensions);
  bx_put(&run->corners, ",\"hi\":");
  bx_put_reals(&run->corners, hi, run->dimensions);
  return bx_check_memory(run, &run->corners);
}

/* A C array u[x][y][z] is copied as it lies, and the server turns it round. */
static int bx_is_reversed(const boxcar_run *run, const bx_item *field) {
  const bx_view *first = BX_ITEMS(field->added, bx_view);
  return field->added.length > 0 && first->strides[run->dimensions - 1] < first->strides[0];
}

static int bx_type_of(const bx_item *field) {
  return field->added.length > 0 ? BX_ITEMS(field->added, bx_view)->type : (int)BOXCAR_FLOAT64;
}

static double bx_particles_in(const bx_item *species) {
  double count = 0;
  for (size_t n = 0; n < BX_COUNT(species->counts, size_t); n++) count += (double)BX_ITEMS(species->counts, size_t)[n];
  return count;
}

/* Notes the size of one array, and gives the room that it takes. */
static size_t bx_note_array(boxcar_run *run, const bx_item *item, double bytes) {
  const size_t length = bytes <= BX_MOST_ARRAY_BYTES ? (size_t)bytes : 0;
  if (bytes > BX_MOST_ARRAY_BYTES) bx_mistake(run, "one process has 4 GiB or more of %s; use more", item->name);
  bx_append(&run->staging.lengths, &length, sizeof length);
  return bx_padded(length);
}

/* Gives the bytes of all arrays, unless it finds a mistake. */
static size_t bx_measure_offer(boxcar_run *run) {
  double cells = 0;
  size_t total = 0;
  for (size_t n = 0; n < BX_COUNT(run->boxes, bx_box); n++) {
    const size_t *size = BX_ITEMS(run->boxes, bx_box)[n].size;
    cells += (double)size[0] * (double)size[1] * (double)size[2];
  }
  bx_clear(&run->staging.lengths);
  for (size_t n = 0; n < BX_COUNT(run->fields, bx_item); n++) {
    const bx_item *field = BX_ITEMS(run->fields, bx_item) + n;
    if (!field->is_needed) continue;
    if (BX_COUNT(field->added, bx_view) != BX_COUNT(run->boxes, bx_box))
      bx_mistake(run, "the field %s is needed, and was added to %zu of %zu boxes", field->name,
                 BX_COUNT(field->added, bx_view), BX_COUNT(run->boxes, bx_box));
    total += bx_note_array(run, field, cells * (double)bx_width_of(bx_type_of(field)));
  }
  for (size_t n = 0; n < BX_COUNT(run->species, bx_item); n++) {
    const bx_item *species = BX_ITEMS(run->species, bx_item) + n;
    if (species->is_needed)
      total += bx_note_array(run, species, 8 * bx_particles_in(species) * (double)bx_columns_of(run, species));
  }
  bx_check_memory(run, &run->staging.lengths);
  return total;
}

static void bx_put_name(bx_buffer *frame, const bx_item *item) {
  bx_put_comma(frame);
  bx_put(frame, "{\"name\":");
  bx_put_string(frame, item->name);
}

/* Each of these two also lists what it has copied in the run's frame, and gives the end of the copy. */
static char *bx_copy_field(boxcar_run *run, const bx_item *field, char *to) {
  const int is_reversed = bx_is_reversed(run, field);
  char *end = to;
  for (size_t n = 0; n < BX_COUNT(run->boxes, bx_box); n++)
    end = bx_copy_box(end, BX_ITEMS(field->added, bx_view) + n, BX_ITEMS(run->boxes, bx_box)[n].size, is_reversed);
  bx_put_name(&run->frame, field);
  bx_print(&run->frame, ",\"type\":\"f%zu\",\"order\":\"%s\"}", bx_width_of(bx_type_of(field)),
           is_reversed ? "xyz" : "zyx");
  return to + bx_padded((size_t)(end - to));
}

static char *bx_copy_species(boxcar_run *run, const bx_item *species, char *to) {
  const size_t columns = bx_columns_of(run, species);
  for (size_t column = 0; column < columns; column++)
    for (size_t batch = 0; batch < BX_COUNT(species->counts, size_t); batch++)
      to = bx_copy_column(to, BX_ITEMS(species->added, boxcar_column) + batch * columns + column,
                          BX_ITEMS(species->counts, size_t)[batch]);
  bx_put_name(&run->frame, species);
  bx_print(&run->frame, ",\"count\":%.0f}", bx_particles_in(species));
  return to;
}

/* The server gave this step's plan or preview only when it had read the last offer, so the memory is free again. */
static void bx_send_offer(boxcar_run *run) {
  bx_staging *staging = &run->staging;
  bx_buffer *frame = &run->frame;
  size_t bytes;
  char *to;
  bx_finish_sending(staging);
  bytes = bx_measure_offer(run);
  if (!run->has_made_mistake && !bx_reserve(staging, bytes))
    bx_mistake(run, "there is no memory for a copy of %zu bytes", bytes);
  if (run->has_made_mistake) return;
  to = staging->data;
  bx_print(bx_begin_frame(frame, "{\"type\":\"offer\","), "\"step\":%.0f,\"time\":", run->now.step);
  bx_put_real(frame, run->now.time);
  bx_put(frame, bx_text(&run->corners));
  bx_put(frame, ",\"levels\":[");
  bx_put(frame, bx_text(&run->levels));
  bx_put(frame, "]}],\"fields\":[");
  for (size_t n = 0; n < BX_COUNT(run->fields, bx_item); n++)
    if (BX_ITEMS(run->fields, bx_item)[n].is_needed) to = bx_copy_field(run, BX_ITEMS(run->fields, bx_item) + n, to);
  bx_put(frame, "],\"particles\":[");
  for (size_t n = 0; n < BX_COUNT(run->species, bx_item); n++)
    if (BX_ITEMS(run->species, bx_item)[n].is_needed)
      to = bx_copy_species(run, BX_ITEMS(run->species, bx_item) + n, to);
  bx_end_copying();
  bx_print(frame, "],\"shared\":%s}", staging->is_shared ? "true" : "false");
  bx_send(run);
  if (!staging->is_shared) bx_begin_sending(staging, &run->link);
}

#endif
