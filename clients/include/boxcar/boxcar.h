/*
 * Hands a simulation's steps to `boxcar serve`. docs/serve.md is the guide.
 *
 * The environment variable BOXCAR_SERVER names the server by its run's folder. Without it these calls do nothing, so
 * one binary runs with a server or without. Call them from one thread. A call that fails prints its reason on standard
 * error. None exits, raises a signal, or waits for ever.
 */
#ifndef BOXCAR_H
#define BOXCAR_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct boxcar_run boxcar_run;

/* What the calls return. */
enum {
  BOXCAR_OK = 0,
  /* From boxcar_step: a task may be due, so add the boxes and call boxcar_offer. */
  BOXCAR_DUE = 1,
  /* A mistake in the call, or a server that is absent or refuses the first step. */
  BOXCAR_ERROR = -1,
  /* From boxcar_secure and boxcar_finish: the server has gone, and some steps may not have been analysed. */
  BOXCAR_LOST = -2
};

/* The bits of boxcar_requests. */
enum { BOXCAR_CHECKPOINT = 1, BOXCAR_STOP = 2 };

/* Types of numbers. A field has one of the first two. */
enum { BOXCAR_FLOAT64 = 0, BOXCAR_FLOAT32 = 1, BOXCAR_INT64 = 2, BOXCAR_INT32 = 3 };

/* One field on one box. Members that are left 0 give doubles with no ghost cells, and x contiguous. */
typedef struct {
  /* The first value, ghost cells included. */
  const void *data;
  /* How many values the array has from there on. It is checked against the box. */
  size_t count;
  int type;
  /* The cells beyond the box, on both sides of each axis. They are never read. */
  int ghosts[3];
  /* The distance between neighbours along x, y and z, in values. No two cells may share a value. */
  ptrdiff_t strides[3];
} boxcar_array;

/* One quantity of some particles. */
typedef struct {
  const void *data;
  int type;
  /* The distance between two particles in bytes, as in an array of structures; 0 if the values are contiguous. */
  size_t stride;
} boxcar_column;

/* The processes of a parallel code. boxcar/boxcar_mpi.h makes one from an MPI communicator. */
typedef struct {
  int rank;
  int size;
  void *context;
  /* Gives every process the bytes of rank 0. */
  void (*broadcast)(void *context, void *data, int bytes);
  /* Whether any process passes a flag that is not 0. */
  int (*any)(void *context, int flag);
} boxcar_group;

/* ---- Connecting. Even after an error, *run may be passed to the other calls, and must be passed to boxcar_finish. */

/* For a serial code. */
int boxcar_connect(boxcar_run **run);

/* Collective. If rank 0 gives a folder as `server`, that is used in place of BOXCAR_SERVER. */
int boxcar_connect_group(boxcar_run **run, const boxcar_group *group, const char *server);

/* Whether a server is listening to this run, as far as the last collective call could tell. */
int boxcar_is_connected(const boxcar_run *run);

/* The reason for the latest failure or loss on this process, or "". */
const char *boxcar_message(const boxcar_run *run);

/* For a wrapper that finds a mistake. It is reported as the library's own are. Returns BOXCAR_ERROR, if a server is
 * named. */
int boxcar_fail(boxcar_run *run, const char *reason);

/* ---- Describing the simulation, before its first step. Every process gives the same description. */

/*
 * Each array has a value for each of 1 to 3 dimensions. `first` and `last` are the indices of level 0's corner cells,
 * both inside. `lo` and `hi` are the coordinates of the domain's corners.
 */
int boxcar_set_domain(boxcar_run *run, int dimensions, const int *first, const int *last, const double *lo,
                      const double *hi, const int *periodic);

/* The unit is spelt as astropy reads it, and may be "" or NULL. */
int boxcar_declare_field(boxcar_run *run, const char *name, const char *unit);

/* `quantities` are those that each particle has beside its position and id. */
int boxcar_declare_species(boxcar_run *run, const char *name, int count, const char *const *quantities);

/* A number that `boxcar steer` may change. Its name is like a key of a deck, such as "heat.rate". */
int boxcar_declare_parameter(boxcar_run *run, const char *name, double value, double min, double max);

/* For the time left, and for tasks that are due at the last step. */
int boxcar_set_last_step(boxcar_run *run, int64_t step);

/* Attributes, such as "scaleFactor" or "units.length". They may change between steps. */
int boxcar_set_number(boxcar_run *run, const char *name, double value);
int boxcar_set_text(boxcar_run *run, const char *name, const char *value);

/* ---- Each step. */

/* Collective, with steps in rising order. Returns BOXCAR_DUE, BOXCAR_OK or BOXCAR_ERROR. */
int boxcar_step(boxcar_run *run, int64_t step, double time, int is_last);

/* After BOXCAR_DUE, whether this field or species is wanted. What is not wanted may be added too, and is ignored. */
int boxcar_needs(const boxcar_run *run, const char *name);

/*
 * Begins the next finer level, whose cells are `ratio` times as small on each axis, and which has taken so many steps.
 * Level 0 is begun already. Every process adds every level, even one on which it has no box.
 */
int boxcar_add_level(boxcar_run *run, const int *ratio, int64_t step);

/* A box of this process on the latest level, by the indices of its corner cells on that level. */
int boxcar_add_box(boxcar_run *run, const int *first, const int *last);

/* A field on the latest box. Its values are not read until boxcar_offer, so each needs an array of its own. */
int boxcar_add_field(boxcar_run *run, const char *name, const boxcar_array *array);

/*
 * Any particles, wherever they are. The columns are a coordinate for each dimension, the id, and then the species'
 * quantities. Ids are whole numbers from 1 to 2^53. The values are not read until boxcar_offer.
 */
int boxcar_add_particles(boxcar_run *run, const char *species, size_t count, const boxcar_column *columns);

/* The corners of a domain that has moved, for this step. */
int boxcar_move_domain(boxcar_run *run, const double *lo, const double *hi);

/* Collective. Copies what was added, once. The arrays are the caller's again when it returns. */
int boxcar_offer(boxcar_run *run);

/* After a step and its offer: BOXCAR_CHECKPOINT, BOXCAR_STOP, both or 0. It is the same on every process. */
int boxcar_requests(const boxcar_run *run);

/* The value for the coming step, which is the same on every process. It is NaN for a name that was not declared. */
double boxcar_parameter(const boxcar_run *run, const char *name);

/* Collective. Call it before a checkpoint. If it returns BOXCAR_OK, no crash can lose a step that has been offered. */
int boxcar_secure(boxcar_run *run);

/* ---- Ending. Every process calls one of these, which frees `run`. They make no MPI call, so they may come before or
 * after MPI_Finalize. */

/* Waits until the server has all the data, but not for the analyses. */
int boxcar_finish(boxcar_run *run);

/* For a simulation that has failed. The server finishes the steps that it holds, and exits with status 1. */
void boxcar_abandon(boxcar_run *run);

/*
 * You need not call this. It tells the server that every open run is over; boxcar_finish must still free each one.
 * In a shared launch, MPI_Finalize does not return until the server has ended. So boxcar_connect_mpi arranges for
 * MPI_Finalize to call this first.
 */
void boxcar_leave_all(void);

#ifdef __cplusplus
}
#endif

#endif
