/*
 * As much JSON as the protocol needs. A value is read in place, as a pointer to its first character. NULL stands for
 * one that is absent, and every reader takes that, as it takes text that is not JSON at all.
 */
#ifndef BOXCAR_JSON_H
#define BOXCAR_JSON_H

#include "buffer.h"

#include <locale.h>

static void bx_put_string(bx_buffer *json, const char *text) {
  bx_put(json, "\"");
  for (; *text; text++) {
    if (*text == '"' || *text == '\\' || (unsigned char)*text < ' ')
      bx_print(json, "\\u%04x", (unsigned)*text);
    else
      bx_append(json, text, 1);
  }
  bx_put(json, "\"");
}

/* 17 digits give a double back exactly. The program's locale may have a decimal comma. NaN and infinity become null. */
static void bx_put_real(bx_buffer *json, double value) {
  char text[48];
  size_t whole;
  snprintf(text, sizeof text, "%.17g", value);
  whole = strspn(text, "+-0123456789e");
  if (strpbrk(text, "nN")) {
    bx_put(json, "null");
    return;
  }
  bx_append(json, text, whole);
  if (text[whole]) bx_print(json, ".%s", text + whole + strcspn(text + whole, "0123456789"));
}

static void bx_put_reals(bx_buffer *json, const double *values, int count) {
  for (int n = 0; n < count; n++) {
    bx_put(json, n > 0 ? "," : "[");
    bx_put_real(json, values[n]);
  }
  bx_put(json, "]");
}

static void bx_put_box(bx_buffer *json, const int *first, const int *last, int dimensions) {
  for (int n = 0; n < 2 * dimensions; n++)
    bx_print(json, "%c%d", n > 0 ? ',' : '[', n < dimensions ? first[n] : last[n - dimensions]);
  bx_put(json, "]");
}

/* Before an item of a list or an object: a comma, unless it is the first. */
static void bx_put_comma(bx_buffer *json) {
  if (json->length > 0 && !strchr("[{", json->data[json->length - 1])) bx_put(json, ",");
}

static const char *bx_after_spaces(const char *at) { return at + strspn(at, " \t\r\n"); }

/* The comma, colon or bracket that ends a value, or the end of the text. */
static const char *bx_end_of(const char *at) {
  size_t depth = 0;
  for (int is_quoted = 0; *at; at++) {
    if (is_quoted && *at == '\\' && at[1])
      at++;
    else if (*at == '"')
      is_quoted = !is_quoted;
    else if (is_quoted)
      continue;
    else if (depth == 0 && strchr(",:]}", *at))
      break;
    else if (*at == '[' || *at == '{')
      depth++;
    else if (*at == ']' || *at == '}')
      depth--;
  }
  return at;
}

/* Of a list. An object reads as a list of its names and values in turn. */
static const char *bx_first_item(const char *list) {
  const char *item = list && (*list == '[' || *list == '{') ? bx_after_spaces(list + 1) : NULL;
  return item && *item != ']' && *item != '}' ? item : NULL;
}

static const char *bx_next_item(const char *item) {
  const char *end = item ? bx_end_of(item) : "";
  return *end == ',' || *end == ':' ? bx_after_spaces(end + 1) : NULL;
}

/* Whether a value is this string, which needs no escapes. */
static int bx_is(const char *value, const char *word) {
  const size_t length = strlen(word);
  return value && *value == '"' && strncmp(value + 1, word, length) == 0 && value[1 + length] == '"';
}

static const char *bx_member(const char *object, const char *name) {
  for (const char *key = bx_first_item(object); key; key = bx_next_item(bx_next_item(key)))
    if (bx_is(key, name)) return bx_next_item(key);
  return NULL;
}

static int bx_is_true(const char *value) { return value && strncmp(value, "true", 4) == 0; }

static double bx_number(const char *value, double fallback) {
  char text[64];
  const int length = value ? (int)strspn(value, "+-0123456789.eE") : 0;
  const int whole = value ? (int)strspn(value, "+-0123456789eE") : 0;
  if (length == 0 || length > 40) return fallback;
  if (whole == length)
    snprintf(text, sizeof text, "%.*s", length, value);
  else
    snprintf(text, sizeof text, "%.*s%.8s%.*s", whole, value, localeconv()->decimal_point, length - whole - 1,
             value + whole + 1);
  return strtod(text, NULL);
}

/* Cut to fit. The server escapes only quotes, backslashes and control characters, and the last become spaces. */
static void bx_read_string(const char *value, char *text, size_t size) {
  size_t length = 0;
  for (const char *at = value && *value == '"' ? value + 1 : ""; *at && *at != '"' && length + 1 < size; at++) {
    char letter = *at;
    if (letter == '\\' && at[1]) {
      at++;
      letter = strchr("\"\\/", *at) ? *at : ' ';
      if (*at == 'u') at += strnlen(at + 1, 4);
    }
    text[length++] = (unsigned char)letter < ' ' ? ' ' : letter;
  }
  text[length] = 0;
}

#endif
