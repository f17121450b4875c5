/* All that the library knows of a run, and how it reports a mistake. */
#ifndef BOXCAR_RUN_H
#define BOXCAR_RUN_H

#include "copy.h"
#include "staging.h"

enum { BX_NAME = 256 };

/* It changes only in collective calls, and on all processes at once. */
typedef enum {
  /* No server is named, or the run has left it. */
  BX_UNUSED,
  BX_SERVED,
  /* The server has gone. Another may be started in the same folder. */
  BX_ALONE,
  BX_FAILED
} bx_state;

/* A field, a species, a parameter or an attribute. */
typedef struct {
  char name[BX_NAME];
  /* What the server is told of it. */
  bx_buffer json;
  /* Of a field or a species: whether this step needs it. */
  int is_needed;
  /* Of a field: a bx_view for each box. Of a species: a boxcar_column for each quantity of each batch. */
  bx_buffer added;
  /* Where the latest array, or the first column of the latest batch, begins. NULL if this offer has none. */
  const void *latest;
  /* Of a species: the particles in each batch, as size_t, and its quantities beside the position and id. */
  bx_buffer counts;
  int quantities;
  /* Of a parameter. */
  double value;
} bx_item;

typedef struct {
  size_t size[3];
} bx_box;

/* A step that is below all three needs no asking. */
typedef struct {
  double step;
  double time;
  double scale_factor;
} bx_moment;

struct boxcar_run {
  bx_state state;
  boxcar_group group;
  char folder[BX_PATH - 32];
  int stops_on_loss;
  char message[BX_REASON];
  /* What boxcar_finish is to return, once the run has left. */
  int ending;
  boxcar_run *next;

  /* The description. The four lists hold bx_item. */
  int dimensions;
  bx_buffer domain;
  bx_buffer fields;
  bx_buffer species;
  bx_buffer parameters;
  bx_buffer attributes;
  int64_t last_step;
  /* 0 if there is none. */
  double scale_factor;

  /* The connection. */
  bx_link link;
  bx_staging staging;
  bx_buffer frame;
  /* What rank 0 has passed on to all. */
  bx_buffer news;
  char secret[BX_TOKEN + 2];
  double looked_at;
  int is_described;
  int has_been_accepted;
  int has_stopped;
  int has_made_mistake;

  /* The steps. */
  bx_moment now;
  bx_moment quiet;
  /* The bx_moment of each step that the server has not heard of. */
  bx_buffer passed;
  double reported_at;
  /* On rank 0: the server's preview of the next step that is due, if it still holds. */
  bx_buffer preview;
  /* Whether an attribute other than the scale factor has changed since the server last heard them. */
  int has_new_attributes;
  int requests;

  /* The offer that is being put together. `levels` is its JSON, and `boxes` holds bx_box. */
  int is_due;
  int awaits_verdict;
  bx_buffer levels;
  bx_buffer corners;
  bx_buffer boxes;
};

/* The first of this process's runs, for boxcar_leave_all. */
static boxcar_run *bx_runs = NULL;

static int bx_is_active(const boxcar_run *run) { return run && (run->state == BX_SERVED || run->state == BX_ALONE); }

/* What a call returns when it has nothing to do. A run is NULL if there was no memory for it. */
static int bx_idle_status(const boxcar_run *run) { return !run || run->state == BX_FAILED ? BOXCAR_ERROR : BOXCAR_OK; }

static bx_item *bx_find(const bx_buffer *list, const char *name) {
  for (size_t n = 0; name && n < BX_COUNT(*list, bx_item); n++)
    if (strcmp(BX_ITEMS(*list, bx_item)[n].name, name) == 0) return BX_ITEMS(*list, bx_item) + n;
  return NULL;
}

static void bx_say(const boxcar_run *run) { fprintf(stderr, "boxcar client: %s\n", run->message); }

/* The frame is the run's own, and follows any arrays that are still on their way. */
static void bx_send(boxcar_run *run) {
  bx_finish_sending(&run->staging);
  bx_send_frame(&run->link, &run->frame);
}

/*
 * The other processes may know nothing of it, so this one goes on taking part in the collective calls. The server is
 * told, and ends the run for all of them. Only the first mistake is reported, since the others follow from it.
 */
BX_PRINTF(2) static int bx_mistake(boxcar_run *run, const char *format, ...) {
  va_list values;
  if (run->has_made_mistake) return BOXCAR_ERROR;
  va_start(values, format);
  vsnprintf(run->message, 900, format, values);
  va_end(values);
  run->has_made_mistake = 1;
  bx_say(run);
  bx_put_string(bx_begin_frame(&run->frame, "{\"type\":\"fail\",\"reason\":"), run->message);
  bx_put(&run->frame, "}");
  bx_send(run);
  return BOXCAR_ERROR;
}

static int bx_check_memory(boxcar_run *run, const bx_buffer *buffer) {
  return buffer->has_failed ? bx_mistake(run, "there is no memory left") : BOXCAR_OK;
}

#endif
