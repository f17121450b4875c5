/* Times offers of one field of SIDE^3 doubles in boxes of BOX^3 with GHOSTS ghost cells, and prints the seconds as
 * JSON. */
#define _POSIX_C_SOURCE 200809L
#include <boxcar/boxcar.h>

#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

/* A task is due at every EVERY-th step. The first two offers only touch their pages. */
enum { EVERY = 1000, WARM_UP = 2, SLOW_STEPS = 20 };

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static void *filled(size_t bytes) {
  void *data = malloc(bytes);
  if (!data) abort();
  return memset(data, 1, bytes);
}

/* No plotfile can be written and flushed faster than its bare values. */
static double time_writing(const char *data, size_t bytes) {
  const double start = now();
  const int file = open("plotfile", O_WRONLY | O_CREAT | O_EXCL, 0600);
  if (file < 0 || write(file, data, bytes) != (ssize_t)bytes || fsync(file) != 0 || close(file) != 0) abort();
  const double seconds = now() - start;
  unlink("plotfile");
  return seconds;
}

static double time_offering(boxcar_run *run, int step, const double *data, int side, int box, int ghosts) {
  const int across = side / box;
  const size_t width = (size_t)(box + 2 * ghosts);
  const double start = now();
  if (boxcar_step(run, step, step, 0) != BOXCAR_DUE) abort();
  for (int n = 0; n < across * across * across; n++) {
    const int first[3] = {n % across * box, n / across % across * box, n / across / across * box};
    const size_t count = width * width * width;
    const boxcar_array array = {.data = data + (size_t)n * count, .count = count, .ghosts = {ghosts, ghosts, ghosts}};
    boxcar_add_box(run, first, (int[]){first[0] + box - 1, first[1] + box - 1, first[2] + box - 1});
    boxcar_add_field(run, "u0", &array);
  }
  if (boxcar_offer(run) != BOXCAR_OK) abort();
  return now() - start;
}

/* The mean of the steps from `first` up to `end`, which come so many milliseconds apart. */
static double time_idling(boxcar_run *run, int first, int end, int pause) {
  double seconds = 0;
  for (int step = first; step < end; step++) {
    if (pause > 0) poll(NULL, 0, pause);
    const double start = now();
    if (boxcar_step(run, step, step, 0) != BOXCAR_OK) abort();
    seconds += now() - start;
  }
  return seconds / (end - first);
}

int main(int count, char **words) {
  if (count != 5) return 2;
  const int side = atoi(words[1]);
  const int box = atoi(words[2]);
  const int ghosts = atoi(words[3]);
  const int rounds = atoi(words[4]);
  const size_t padded = (size_t)(side / box * (box + 2 * ghosts));
  const size_t bytes = sizeof(double) * (size_t)side * (size_t)side * (size_t)side;
  /* As in a simulation, the server has long since finished with one offer when the next comes. */
  const int rest = 100 + (int)(bytes >> 18);
  const double *data = filled(sizeof(double) * padded * padded * padded);
  char *copy = filled(bytes);
  boxcar_run *run;
  if (boxcar_connect(&run) != BOXCAR_OK) return 1;
  boxcar_set_domain(run, 3, (int[]){0, 0, 0}, (int[]){side - 1, side - 1, side - 1}, (double[]){0, 0, 0},
                    (double[]){1, 1, 1}, (int[]){1, 1, 1});
  boxcar_declare_field(run, "u0", "");
  for (int round = 0; round < WARM_UP + rounds; round++) {
    const int step = EVERY * round;
    const double offer = time_offering(run, step, data, side, box, ghosts);
    poll(NULL, 0, rest);
    const double slow = time_idling(run, step + 1, step + 1 + SLOW_STEPS, 25);
    const double quick = time_idling(run, step + 1 + SLOW_STEPS, step + EVERY, 0);
    const double writing = time_writing(copy, bytes);
    poll(NULL, 0, rest);
    const double start = now();
    memcpy(copy, data, bytes);
    const double copying = now() - start;
    poll(NULL, 0, rest);
    if (round >= WARM_UP)
      printf("{\"offer\":%g,\"memcpy\":%g,\"write\":%g,\"slow\":%g,\"quick\":%g}\n", offer, copying, writing, slow,
             quick);
  }
  return boxcar_finish(run) != BOXCAR_OK;
}
