/* Bytes that grow: the text of a message, or a list of structures. */
#ifndef BOXCAR_BUFFER_H
#define BOXCAR_BUFFER_H

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef __GNUC__
#define BX_PRINTF(format_at) __attribute__((format(printf, format_at, format_at + 1)))
#else
#define BX_PRINTF(format_at)
#endif

/* All zeros is an empty one. Its bytes are followed by a 0. After a failed allocation it ignores what is appended. */
typedef struct {
  char *data;
  size_t length;
  size_t capacity;
  int has_failed;
} bx_buffer;

#define BX_COUNT(buffer, Item) ((buffer).length / sizeof(Item))
#define BX_ITEMS(buffer, Item) ((Item *)(void *)(buffer).data)

static const char *bx_text(const bx_buffer *buffer) { return buffer->data ? buffer->data : ""; }

/* Adds so many bytes, all 0, and gives the first, or NULL if there is no memory. */
static void *bx_extend(bx_buffer *buffer, size_t bytes) {
  const size_t needed = buffer->length + bytes + 1;
  char *added;
  if (!buffer->has_failed && needed > buffer->capacity) {
    char *grown = (char *)realloc(buffer->data, 2 * needed);
    buffer->has_failed = grown == NULL;
    if (grown) {
      buffer->data = grown;
      buffer->capacity = 2 * needed;
    }
  }
  if (buffer->has_failed) return NULL;
  added = buffer->data + buffer->length;
  memset(added, 0, bytes + 1);
  buffer->length += bytes;
  return added;
}

static void bx_append(bx_buffer *buffer, const void *data, size_t bytes) {
  void *added = bx_extend(buffer, bytes);
  if (added && bytes > 0) memcpy(added, data, bytes);
}

static void bx_put(bx_buffer *buffer, const char *text) { bx_append(buffer, text, strlen(text)); }

/* For a few numbers and words. */
BX_PRINTF(2) static void bx_print(bx_buffer *buffer, const char *format, ...) {
  char text[512];
  va_list values;
  va_start(values, format);
  vsnprintf(text, sizeof text, format, values);
  va_end(values);
  bx_put(buffer, text);
}

static void bx_clear(bx_buffer *buffer) {
  buffer->length = 0;
  buffer->has_failed = 0;
  if (buffer->data) buffer->data[0] = 0;
}

static void bx_free(bx_buffer *buffer) {
  free(buffer->data);
  memset(buffer, 0, sizeof *buffer);
}

#endif
