/*
 * A scripted simulation, with the mesh and the values of test/run/adaptor/refined.js. Its arguments are key=value:
 *
 *   last=N      the last step, or -1 to go on until it is told to stop or the file "end" is there
 *   layout=...  plain, ghosts, reversed or interleaved; with single=1, float32
 *   save=N      the steps between checkpoints. One is the file "saved", and resume=1 goes on from it
 *   hold=N      after this step it makes the file "waiting-N", and waits for the file "go"
 *   fault=...   what it does wrong at step at=N, on its last rank
 *
 * Rank 0 appends what it is asked and told to the file "log".
 */
#define _POSIX_C_SOURCE 200809L
#ifdef WITH_MPI
#include <boxcar/boxcar_mpi.h>
#else
#include <boxcar/boxcar.h>
#endif

#include <locale.h>
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
  float x;
  double y;
  int32_t id;
  int64_t mass;
} particle;

static char **arguments;
static int rank = 0;
static int ranks = 1;
static void *allocated[64];
static int allocations = 0;

static const char *option(const char *key, const char *fallback) {
  for (char **word = arguments; *word; word++)
    if (strncmp(*word, key, strlen(key)) == 0 && (*word)[strlen(key)] == '=') fallback = *word + strlen(key) + 1;
  return fallback;
}

static int number(const char *key, const char *fallback) { return atoi(option(key, fallback)); }

static int is_fault(const char *name, int step) {
  return strcmp(option("fault", ""), name) == 0 && step == number("at", "0") && rank == ranks - 1;
}

static void write_file(const char *name, const char *mode, const char *format, int step, double value) {
  FILE *file = rank == 0 ? fopen(name, mode) : NULL;
  if (!file) return;
  fprintf(file, format, step, value);
  fclose(file);
}

static void add_box(boxcar_run *run, const int *first, const int *last, int ratio, int step) {
  const char *layout = option("layout", "plain");
  const int ghosts = strcmp(layout, "plain") == 0 ? 0 : 1;
  const int nx = last[0] - first[0] + 1 + 2 * ghosts;
  const int ny = last[1] - first[1] + 1 + 4 * ghosts;
  const int nz = last[2] - first[2] + 1;
  const int is_reversed = strcmp(layout, "reversed") == 0;
  const int apart = strcmp(layout, "interleaved") == 0 ? 3 : 1;
  const ptrdiff_t strides[3] = {is_reversed ? ny * nz : apart, is_reversed ? nz : apart * nx,
                                is_reversed ? 1 : apart * nx * ny};
  const int is_single = number("single", "0");
  boxcar_array array = {.count = (size_t)(apart * nx * ny * nz), .ghosts = {ghosts, 2 * ghosts, 0}};
  const size_t bytes = array.count * (is_single ? 4 : 8);
  void *data = malloc(bytes);
  allocated[allocations++] = data;
  for (int n = 0; n < nx * ny * nz; n++) {
    const int local[3] = {n % nx, n / nx % ny, n / (nx * ny)};
    const int i = first[0] + local[0] - ghosts;
    const int j = first[1] + local[1] - 2 * ghosts;
    const int is_ghost = i < first[0] || i > last[0] || j < first[1] || j > last[1];
    const double value = is_ghost ? NAN : (i + 10 * j + 100 * (first[2] + local[2]) + 55.5) / ratio + step;
    const ptrdiff_t at = local[0] * strides[0] + local[1] * strides[1] + local[2] * strides[2];
    if (is_single)
      ((float *)data)[at] = (float)value;
    else
      ((double *)data)[at] = value;
  }
  array.data = data;
  array.type = is_single ? BOXCAR_FLOAT32 : BOXCAR_FLOAT64;
  if (is_reversed || apart > 1) memcpy(array.strides, strides, sizeof strides);
  if (is_fault("short", step)) array.count--;
  if (is_fault("strides", step)) memcpy(array.strides, (ptrdiff_t[]){1, 3, 4}, sizeof strides);
  boxcar_add_box(run, first, last);
  boxcar_add_field(run, "u", &array);
  if (!is_fault("scratch", step)) {
    allocated[allocations] = malloc(bytes);
    array.data = memcpy(allocated[allocations++], data, bytes);
  }
  if (!is_fault("missing", step)) boxcar_add_field(run, "v \"\\ \xc3\xa9", &array);
}

static int is_own(int n, int step) { return (n + step + 1) % ranks == rank; }

static void add_particles(boxcar_run *run, int step) {
  static particle all[64];
  static double z[64];
  size_t count = 0;
  for (int n = 0; n < 64; n++) {
    if (!is_own(n, step)) continue;
    all[count] = (particle){(float)(n % 4) + 0.25f, n / 4 % 4 + 0.25, n + 1, 2 * (n + 1)};
    z[count++] = n / 16 + 0.25;
  }
  for (size_t batch = 0; batch < 2; batch++) {
    const size_t start = batch * (count / 3);
    const particle *from = all + start;
    const boxcar_column columns[5] = {{&from->x, BOXCAR_FLOAT32, sizeof *from},
                                      {&from->y, BOXCAR_FLOAT64, sizeof *from},
                                      {z + start, BOXCAR_FLOAT64, 0},
                                      {&from->id, BOXCAR_INT32, sizeof *from},
                                      {&from->mass, BOXCAR_INT64, sizeof *from}};
    boxcar_add_particles(run, "dust", batch == 0 ? count / 3 : count - start, columns);
  }
}

static int offer(boxcar_run *run, int step) {
  const int ratio = is_fault("ratio", step) ? 4 : 2;
  int status;
  for (int n = 0; n < 4; n++)
    if (is_own(n, step)) add_box(run, (int[]){0, 0, n}, (int[]){3, 3, n}, 1, step);
  if (is_fault("overlap", step)) add_box(run, (int[]){1, 1, 1}, (int[]){2, 2, 1}, 1, step);
  boxcar_add_level(run, (int[]){ratio, ratio, ratio}, 2 * step);
  for (int n = 0; n < step % 3; n++)
    if (is_own(n, step)) add_box(run, (int[]){2 * n, 2, 2}, (int[]){2 * n + 1, 5, 5}, 2, step);
  add_particles(run, step);
  if (is_fault("crash", step)) raise(SIGKILL);
  status = boxcar_offer(run);
  /* The sanitizer would catch a library that read the arrays after it had returned. */
  while (allocations > 0) free(allocated[--allocations]);
  return status;
}

static void hold(int step) {
  char name[32];
  snprintf(name, sizeof name, "waiting-%d", step);
  write_file(name, "w", "%d", step, 0);
  while (access("go", F_OK) != 0) poll(NULL, 0, 5);
}

static void save(boxcar_run *run, int step) {
  if (boxcar_secure(run) != BOXCAR_OK) return;
  write_file("saving", "w", "%d", step, 0);
  if (rank == 0) rename("saving", "saved");
}

static int first_step(void) {
  FILE *file = number("resume", "0") ? fopen("saved", "r") : NULL;
  int step = 0;
  if (file && fscanf(file, "%d", &step) != 1) abort();
  if (file) fclose(file);
  return step;
}

static void simulate(boxcar_run *run) {
  const int last = number("last", "2");
  double rate = boxcar_parameter(run, "own.rate");
  int was_connected = boxcar_is_connected(run);
  for (int step = first_step(); last < 0 ? access("end", F_OK) != 0 : step <= last; step++) {
    const double time = step * 0.5 + is_fault("time", step) - is_fault("back", step);
    boxcar_set_number(run, "scaleFactor", 0.25 + step / 64.0);
    const int status = boxcar_step(run, step, time, step == last);
    if (status == BOXCAR_DUE) write_file("log", "a", boxcar_needs(run, "u") ? "%d:u " : "%d: ", step, 0);
    if (status == BOXCAR_DUE && !is_fault("forget", step)) offer(run, step);
    const int requests = number("deaf", "0") ? 0 : boxcar_requests(run);
    if (boxcar_parameter(run, "own.rate") != rate) {
      rate = boxcar_parameter(run, "own.rate");
      write_file("log", "a", "%d:rate=%.0f ", step + 1, rate);
    }
    if (boxcar_is_connected(run) != was_connected) {
      was_connected = !was_connected;
      write_file("log", "a", was_connected ? "%d:found " : "%d:lost ", step, 0);
    }
    if (requests) write_file("log", "a", "%d:requests=%.0f ", step, requests);
    if ((requests & BOXCAR_CHECKPOINT) || (step > 0 && step % number("save", "1000000") == 0)) save(run, step);
    if (requests & BOXCAR_STOP) break;
    if (step == number("hold", "-1")) hold(step);
    poll(NULL, 0, number("pause", last < 0 ? "5" : "0"));
  }
}

int main(int count, char **words) {
  boxcar_run *run;
  arguments = words + (count > 0);
  setlocale(LC_NUMERIC, "");
#ifdef WITH_MPI
  MPI_Init(NULL, NULL);
  MPI_Comm comm = boxcar_mpi_split();
  MPI_Comm_rank(comm, &rank);
  MPI_Comm_size(comm, &ranks);
  const int status = boxcar_connect_mpi(&run, comm);
#else
  const int status = boxcar_connect(&run);
#endif
  boxcar_set_domain(run, 3, (int[]){0, 0, 0}, (int[]){3, 3, 3}, (double[]){0, 0, 0},
                    (double[]){4, 4, is_fault("domain", 0) ? 4.5 : 4}, (int[]){1, 1, 1});
  boxcar_declare_field(run, "u", "K");
  boxcar_declare_field(run, "v \"\\ \xc3\xa9", NULL);
  boxcar_declare_species(run, "dust", 1, (const char *[]){"mass"});
  boxcar_declare_parameter(run, "own.rate", 1, 0, 10);
  if (status == BOXCAR_OK) simulate(run);
#ifdef WITH_MPI
  MPI_Finalize();
#endif
  const int ending = boxcar_finish(run);
  return ending == BOXCAR_ERROR ? 3 : ending == BOXCAR_LOST ? 4 : 0;
}
