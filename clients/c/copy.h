/* The one copy: from a caller's arrays, with their ghost cells and strides, to values that follow one another. */
#ifndef BOXCAR_COPY_H
#define BOXCAR_COPY_H

#include "../include/boxcar/boxcar.h"

#include <string.h>

#if defined(__SSE2__) && defined(__OPTIMIZE__)
#define BX_CAN_STREAM
#include <emmintrin.h>
#endif

/* The valid cells of one field on one box. */
typedef struct {
  /* The first of them, or NULL if the field has not been added. */
  const char *data;
  int type;
  /* In bytes, along x, y and z. */
  size_t strides[3];
} bx_view;

static size_t bx_width_of(int type) { return type == BOXCAR_FLOAT32 || type == BOXCAR_INT32 ? 4 : 8; }

/*
 * Another process or thread reads the copy, so it is written past the cache where the processor can. That saves reading
 * each line before it is written, which memcpy does for rows as short as a box's.
 */
static void bx_stream(char *to, const char *from, size_t bytes) {
#ifdef BX_CAN_STREAM
  enum { line = 64, page = 4096 };
  if (bytes % line == 0 && bytes <= page && (uintptr_t)to % 16 == 0) {
    for (size_t at = 0; at < bytes; at += line) {
      const __m128i *source = (const __m128i *)(const void *)(from + at);
      __m128i *target = (__m128i *)(void *)(to + at);
      /* The processor's own prefetching stops at the end of each page. */
      _mm_prefetch((const char *)((uintptr_t)source + page), _MM_HINT_T0);
      _mm_stream_si128(target, _mm_loadu_si128(source));
      _mm_stream_si128(target + 1, _mm_loadu_si128(source + 1));
      _mm_stream_si128(target + 2, _mm_loadu_si128(source + 2));
      _mm_stream_si128(target + 3, _mm_loadu_si128(source + 3));
    }
    return;
  }
#endif
  memcpy(to, from, bytes);
}

/* Such writes are not in order with others until this. */
static void bx_end_copying(void) {
#ifdef BX_CAN_STREAM
  _mm_sfence();
#endif
}

static void bx_copy_row(char *to, const char *from, size_t count, size_t stride, size_t width) {
  if (stride == width)
    bx_stream(to, from, count * width);
  else if (width == 8)
    for (size_t n = 0; n < count; n++) memcpy(to + 8 * n, from + stride * n, 8);
  else
    for (size_t n = 0; n < count; n++) memcpy(to + 4 * n, from + stride * n, 4);
}

/* With x fastest, or with z fastest if `is_reversed`. Gives the end of what it wrote. */
static char *bx_copy_box(char *to, const bx_view *view, const size_t *size, int is_reversed) {
  const size_t width = bx_width_of(view->type);
  size_t counts[3] = {1, 1, 1};
  size_t strides[3] = {width, 0, 0};
  int loops = 0;
  /* An axis that goes on where the faster one ends is joined to it, so that a whole box may be one memcpy. */
  for (int n = 0; n < 3; n++) {
    const int axis = is_reversed ? 2 - n : n;
    if (size[axis] == 1) continue;
    if (loops > 0 && view->strides[axis] == counts[loops - 1] * strides[loops - 1]) {
      counts[loops - 1] *= size[axis];
      continue;
    }
    counts[loops] = size[axis];
    strides[loops] = view->strides[axis];
    loops++;
  }
  for (size_t k = 0; k < counts[2]; k++) {
    for (size_t j = 0; j < counts[1]; j++) {
      bx_copy_row(to, view->data + k * strides[2] + j * strides[1], counts[0], strides[0], width);
      to += counts[0] * width;
    }
  }
  return to;
}

/* A member of a packed structure need not be aligned, so it is read with memcpy. */
static double bx_value_at(const char *at, int type) {
  float single;
  int64_t long_whole;
  int32_t short_whole;
  if (type == BOXCAR_FLOAT32) {
    memcpy(&single, at, sizeof single);
    return (double)single;
  }
  if (type == BOXCAR_INT64) {
    memcpy(&long_whole, at, sizeof long_whole);
    return (double)long_whole;
  }
  memcpy(&short_whole, at, sizeof short_whole);
  return short_whole;
}

/* As doubles. Gives the end of what it wrote. */
static char *bx_copy_column(char *to, const boxcar_column *column, size_t count) {
  const char *from = (const char *)column->data;
  const size_t stride = column->stride ? column->stride : bx_width_of(column->type);
  if (column->type == BOXCAR_FLOAT64) {
    bx_copy_row(to, from, count, stride, 8);
  } else {
    for (size_t n = 0; n < count; n++) {
      const double value = bx_value_at(from + n * stride, column->type);
      memcpy(to + 8 * n, &value, 8);
    }
  }
  return to + 8 * count;
}

#endif
