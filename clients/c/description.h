/* What a simulation says of itself before its first step. It is kept, since a server that restarts needs it again. */
#ifndef BOXCAR_DESCRIPTION_H
#define BOXCAR_DESCRIPTION_H

#include "run.h"

#include <math.h>

static int bx_check_early(boxcar_run *run, const char *call) {
  return run->now.step < 0 ? BOXCAR_OK : bx_mistake(run, "%s must come before the first step", call);
}

/* NULL after a mistake. */
static bx_item *bx_new_item(boxcar_run *run, bx_buffer *list, const char *name, const char *call) {
  bx_item *item;
  if (!name || !*name || strlen(name) >= BX_NAME) {
    bx_mistake(run, "%s needs a name of 1 to %d bytes", call, BX_NAME - 1);
    return NULL;
  }
  item = (bx_item *)bx_extend(list, sizeof(bx_item));
  if (item) memcpy(item->name, name, strlen(name));
  bx_check_memory(run, list);
  return item;
}

/* Its JSON is left open, for the caller to finish. */
static bx_item *bx_declare(boxcar_run *run, bx_buffer *list, const char *name, const char *call) {
  bx_item *item = bx_check_early(run, call) == BOXCAR_OK ? bx_new_item(run, list, name, call) : NULL;
  if (!item) return NULL;
  bx_put(&item->json, "{\"name\":");
  bx_put_string(&item->json, name);
  return item;
}

int boxcar_set_domain(boxcar_run *run, int dimensions, const int *first, const int *last, const double *lo,
                      const double *hi, const int *periodic) {
  if (!bx_is_active(run)) return bx_idle_status(run);
  if (bx_check_early(run, "boxcar_set_domain") != BOXCAR_OK) return BOXCAR_ERROR;
  if (dimensions < 1 || dimensions > 3 || !first || !last || !lo || !hi || !periodic)
    return bx_mistake(run, "boxcar_set_domain needs 1 to 3 dimensions, and all five arrays");
  run->dimensions = dimensions;
  bx_clear(&run->domain);
  bx_put(&run->domain, "\"domain\":");
  bx_put_box(&run->domain, first, last, dimensions);
  bx_put(&run->domain, ",\"lo\":");
  bx_put_reals(&run->domain, lo, dimensions);
  bx_put(&run->domain, ",\"hi\":");
  bx_put_reals(&run->domain, hi, dimensions);
  for (int axis = 0; axis < dimensions; axis++)
    bx_print(&run->domain, "%s%s", axis > 0 ? "," : ",\"periodic\":[", periodic[axis] ? "true" : "false");
  bx_put(&run->domain, "]");
  return bx_check_memory(run, &run->domain);
}

int boxcar_declare_field(boxcar_run *run, const char *name, const char *unit) {
  bx_item *field;
  if (!bx_is_active(run)) return bx_idle_status(run);
  field = bx_declare(run, &run->fields, name, "boxcar_declare_field");
  if (!field) return BOXCAR_ERROR;
  bx_put(&field->json, ",\"unit\":");
  bx_put_string(&field->json, unit ? unit : "");
  bx_put(&field->json, "}");
  return bx_check_memory(run, &field->json);
}

int boxcar_declare_species(boxcar_run *run, const char *name, int count, const char *const *quantities) {
  bx_item *species;
  if (!bx_is_active(run)) return bx_idle_status(run);
  if (count < 0 || (count > 0 && !quantities)) return bx_mistake(run, "boxcar_declare_species needs its quantities");
  species = bx_declare(run, &run->species, name, "boxcar_declare_species");
  if (!species) return BOXCAR_ERROR;
  species->quantities = count;
  bx_put(&species->json, ",\"reals\":[");
  for (int n = 0; n < count; n++) {
    bx_put_comma(&species->json);
    bx_put_string(&species->json, quantities[n] ? quantities[n] : "");
  }
  bx_put(&species->json, "]}");
  return bx_check_memory(run, &species->json);
}

/* It is kept even without a server, so that boxcar_parameter has a value to give. */
int boxcar_declare_parameter(boxcar_run *run, const char *name, double value, double min, double max) {
  bx_item *parameter = run ? bx_declare(run, &run->parameters, name, "boxcar_declare_parameter") : NULL;
  if (!parameter) return BOXCAR_ERROR;
  parameter->value = value;
  bx_put(&parameter->json, ",\"value\":");
  bx_put_real(&parameter->json, value);
  bx_put(&parameter->json, ",\"min\":");
  bx_put_real(&parameter->json, min);
  bx_put(&parameter->json, ",\"max\":");
  bx_put_real(&parameter->json, max);
  bx_put(&parameter->json, "}");
  return bx_check_memory(run, &parameter->json);
}

double boxcar_parameter(const boxcar_run *run, const char *name) {
  const bx_item *parameter = run ? bx_find(&run->parameters, name) : NULL;
  return parameter ? parameter->value : (double)NAN;
}

int boxcar_set_last_step(boxcar_run *run, int64_t step) {
  if (run) run->last_step = step;
  return bx_idle_status(run);
}

/* The value is `text`, or `number` if that is NULL. A code may set the same one at every step. */
static int bx_set_attribute(boxcar_run *run, const char *name, const char *text, double number) {
  bx_buffer *json = &run->frame;
  bx_item *attribute = bx_find(&run->attributes, name);
  if (!attribute) attribute = bx_new_item(run, &run->attributes, name, "an attribute");
  if (!attribute) return BOXCAR_ERROR;
  bx_clear(json);
  bx_put_string(json, name);
  bx_put(json, ":");
  if (text)
    bx_put_string(json, text);
  else
    bx_put_real(json, number);
  if (strcmp(bx_text(json), bx_text(&attribute->json)) == 0) return BOXCAR_OK;
  if (strcmp(name, "scaleFactor") != 0 || attribute->json.length == 0) run->has_new_attributes = 1;
  if (strcmp(name, "scaleFactor") == 0) run->scale_factor = number;
  bx_clear(&attribute->json);
  bx_put(&attribute->json, bx_text(json));
  return bx_check_memory(run, json->has_failed ? json : &attribute->json);
}

int boxcar_set_number(boxcar_run *run, const char *name, double value) {
  return bx_is_active(run) ? bx_set_attribute(run, name, NULL, value) : bx_idle_status(run);
}

int boxcar_set_text(boxcar_run *run, const char *name, const char *value) {
  return bx_is_active(run) ? bx_set_attribute(run, name, value ? value : "", 0) : bx_idle_status(run);
}

static void bx_put_items(bx_buffer *json, const char *opening, const bx_buffer *list) {
  bx_put(json, opening);
  for (size_t n = 0; n < BX_COUNT(*list, bx_item); n++) {
    bx_put_comma(json);
    bx_put(json, bx_text(&BX_ITEMS(*list, bx_item)[n].json));
  }
}

static void bx_describe(boxcar_run *run) {
  bx_buffer *frame = &run->frame;
  run->is_described = 1;
  if (run->dimensions == 0) bx_mistake(run, "boxcar_set_domain must come before the first step");
  if (run->has_made_mistake) return;
  bx_put(bx_begin_frame(frame, "{\"type\":\"describe\","), bx_text(&run->domain));
  if (run->last_step >= 0) bx_print(frame, ",\"lastStep\":%lld", (long long)run->last_step);
  bx_put_items(frame, ",\"fields\":[", &run->fields);
  bx_put_items(frame, "],\"species\":[", &run->species);
  bx_put_items(frame, "],\"parameters\":[", &run->parameters);
  bx_put(frame, "],\"previews\":true}");
  bx_send(run);
}

#endif
