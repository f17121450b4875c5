/*
 * Heat spreads from a sine wave in a periodic box. It runs alone, or hands its steps to a server:
 *
 *   cc -O2 $(boxcar config --cflags) heat.c $(boxcar config --libs) -lm -o heat
 *   boxcar serve inputs -- ./heat
 *
 * For MPI, build it with mpicc -DWITH_MPI. Each rank then has a slab of the box.
 */
#ifdef WITH_MPI
#include <boxcar/boxcar_mpi.h>
#else
#include <boxcar/boxcar.h>
#endif

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { N = 32, LAST_STEP = 40, PLANE = N * N };

#ifdef WITH_MPI
static MPI_Comm comm;
#endif
static int rank = 0;
static int ranks = 1;

/* A slab has a plane of ghost cells below it and one above. */
static void fill_ghosts(double *u, int planes) {
  double *top = u + planes * PLANE;
#ifdef WITH_MPI
  const int above = (rank + 1) % ranks;
  const int below = (rank + ranks - 1) % ranks;
  MPI_Sendrecv(top, PLANE, MPI_DOUBLE, above, 0, u, PLANE, MPI_DOUBLE, below, 0, comm, MPI_STATUS_IGNORE);
  MPI_Sendrecv(u + PLANE, PLANE, MPI_DOUBLE, below, 0, top + PLANE, PLANE, MPI_DOUBLE, above, 0, comm,
               MPI_STATUS_IGNORE);
#else
  memcpy(u, top, PLANE * sizeof *u);
  memcpy(top + PLANE, u + PLANE, PLANE * sizeof *u);
#endif
}

static int at(int i, int j, int k) { return (i + N) % N + N * ((j + N) % N) + PLANE * (k + 1); }

static void advance(double *u, double *next, int planes, double rate) {
  fill_ghosts(u, planes);
  for (int k = 0; k < planes; k++) {
    for (int j = 0; j < N; j++) {
      for (int i = 0; i < N; i++) {
        const double around = u[at(i - 1, j, k)] + u[at(i + 1, j, k)] + u[at(i, j - 1, k)] + u[at(i, j + 1, k)] +
                              u[at(i, j, k - 1)] + u[at(i, j, k + 1)];
        next[at(i, j, k)] = u[at(i, j, k)] + rate * (around - 6 * u[at(i, j, k)]);
      }
    }
  }
  memcpy(u + PLANE, next + PLANE, (size_t)planes * PLANE * sizeof *u);
}

static void simulate(boxcar_run *run) {
  const int first[3] = {0, 0, N * rank / ranks};
  const int last[3] = {N - 1, N - 1, N * (rank + 1) / ranks - 1};
  const int planes = last[2] - first[2] + 1;
  const size_t count = (size_t)(planes + 2) * PLANE;
  double *u = calloc(count, sizeof *u);
  double *next = calloc(count, sizeof *next);
  if (!u || !next) abort();
  for (int k = 0; k < planes; k++)
    for (int n = 0; n < PLANE; n++) u[at(n % N, n / N, k)] = 300 + 10 * sin(2 * acos(-1) * (first[2] + k + 0.5) / N);

  for (int step = 0; step <= LAST_STEP; step++) {
    if (step > 0) advance(u, next, planes, boxcar_parameter(run, "heat.rate"));
    if (boxcar_step(run, step, step, step == LAST_STEP) == BOXCAR_DUE) {
      const boxcar_array temperature = {.data = u, .count = count, .ghosts = {0, 0, 1}};
      boxcar_add_box(run, first, last);
      boxcar_add_field(run, "temperature", &temperature);
      boxcar_offer(run);
    }
    if (boxcar_requests(run) & BOXCAR_STOP) break;
  }
  free(u);
  free(next);
}

int main(void) {
  boxcar_run *run;
#ifdef WITH_MPI
  MPI_Init(NULL, NULL);
  comm = boxcar_mpi_split();
  MPI_Comm_rank(comm, &rank);
  MPI_Comm_size(comm, &ranks);
  const int status = boxcar_connect_mpi(&run, comm);
#else
  const int status = boxcar_connect(&run);
#endif
  boxcar_set_domain(run, 3, (int[]){0, 0, 0}, (int[]){N - 1, N - 1, N - 1}, (double[]){0, 0, 0}, (double[]){1, 1, 1},
                    (int[]){1, 1, 1});
  boxcar_declare_field(run, "temperature", "K");
  boxcar_declare_parameter(run, "heat.rate", 0.125, 0, 1.0 / 6);
  if (status == BOXCAR_OK) simulate(run);
  const int ending = boxcar_finish(run);
#ifdef WITH_MPI
  MPI_Finalize();
#endif
  return ending == BOXCAR_ERROR;
}
