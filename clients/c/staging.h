/*
 * Where an offer's one copy goes. On the server's node that is memory which both share. Otherwise it is our own, and a
 * thread sends it while the simulation goes on.
 */
#ifndef BOXCAR_STAGING_H
#define BOXCAR_STAGING_H

#include "handshake.h"

#include <pthread.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/resource.h>

typedef struct {
  /* The shared memory, or -1. */
  int file;
  char *data;
  size_t capacity;
  int is_shared;
  /* The size of each array of the offer, as size_t. Each starts at a multiple of 8 bytes. */
  bx_buffer lengths;
  /* While there is a thread, it alone writes to the link. */
  const bx_link *link;
  pthread_t thread;
  int has_thread;
  pthread_mutex_t mutex;
  int has_sent;
} bx_staging;

static size_t bx_padded(size_t bytes) { return (bytes + 7) / 8 * 8; }

static void bx_release_memory(bx_staging *staging) {
  if (staging->is_shared)
    munmap(staging->data, staging->capacity);
  else
    free(staging->data);
  staging->data = NULL;
  staging->capacity = 0;
  staging->is_shared = 0;
}

static void bx_close_shared(bx_staging *staging) {
  if (staging->file >= 0) close(staging->file);
  staging->file = -1;
}

/* The server has made the file on its own node, so on any other this finds none. */
static void bx_open_shared(bx_staging *staging, const char *token) {
  const char *wish = getenv("BOXCAR_SHARED_MEMORY");
  char path[128];
  if (!bx_is_token(token) || (wish && strcmp(wish, "0") == 0)) return;
  snprintf(path, sizeof path, "/dev/shm/boxcar-%.64s", token);
  staging->file = open(path, O_RDWR | O_CLOEXEC | O_NOFOLLOW);
  if (staging->file >= 0) unlink(path);
  if (staging->file >= 0 && !bx_is_private(staging->file)) bx_close_shared(staging);
}

/*
 * The pages are claimed first. Writing to one that a full /dev/shm cannot give would kill the process, and so would
 * going past `ulimit -f`.
 */
static void *bx_map_shared(int file, size_t bytes) {
#ifdef __linux__
  struct rlimit limit;
  if (getrlimit(RLIMIT_FSIZE, &limit) != 0 || bytes > limit.rlim_cur) return MAP_FAILED;
  if (posix_fallocate(file, 0, (off_t)bytes) == 0)
    return mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
#endif
  return MAP_FAILED;
}

/* The memory is kept between offers, since new pages cost more than the copy. Gives whether there is enough. */
static int bx_reserve(bx_staging *staging, size_t bytes) {
  const size_t capacity = bytes + bytes / 8 + 8;
  if (bytes < staging->capacity) return 1;
  bx_release_memory(staging);
  if (staging->file >= 0) {
    void *mapped = bx_map_shared(staging->file, capacity);
    staging->is_shared = mapped != MAP_FAILED;
    if (staging->is_shared)
      staging->data = (char *)mapped;
    else
      bx_close_shared(staging);
  }
  if (!staging->is_shared) staging->data = (char *)malloc(capacity);
  if (staging->data) staging->capacity = capacity;
  return staging->data != NULL;
}

static void *bx_send_arrays(void *argument) {
  bx_staging *staging = (bx_staging *)argument;
  const char *data = staging->data;
  for (size_t n = 0; n < BX_COUNT(staging->lengths, size_t); n++) {
    const size_t bytes = BX_ITEMS(staging->lengths, size_t)[n];
    if (bytes > 0) bx_send_array(staging->link, data, bytes);
    data += bx_padded(bytes);
  }
  pthread_mutex_lock(&staging->mutex);
  staging->has_sent = 1;
  pthread_mutex_unlock(&staging->mutex);
  return NULL;
}

/* The thread takes none of the program's signals. If there can be no thread, the caller sends. */
static void bx_begin_sending(bx_staging *staging, const bx_link *link) {
  sigset_t all;
  sigset_t before;
  staging->link = link;
  staging->has_sent = 0;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  staging->has_thread = pthread_create(&staging->thread, NULL, bx_send_arrays, staging) == 0;
  pthread_sigmask(SIG_SETMASK, &before, NULL);
  if (!staging->has_thread) bx_send_arrays(staging);
}

static int bx_is_sending(bx_staging *staging) {
  int is_sending;
  if (!staging->has_thread) return 0;
  pthread_mutex_lock(&staging->mutex);
  is_sending = !staging->has_sent;
  pthread_mutex_unlock(&staging->mutex);
  return is_sending;
}

static void bx_finish_sending(bx_staging *staging) {
  if (staging->has_thread) pthread_join(staging->thread, NULL);
  staging->has_thread = 0;
}

#endif
