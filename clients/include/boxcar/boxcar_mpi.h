/* For an MPI code. It is all in this header, so the library itself is built without MPI, and works with any. */
#ifndef BOXCAR_MPI_H
#define BOXCAR_MPI_H

#include <mpi.h>

#include "boxcar.h"

#include <stdlib.h>

/* In a shared launch, the server sends its run's folder to the code's first rank, with this tag on MPI_COMM_WORLD. */
#define BOXCAR_GREETING_TAG 0x4258
#define BOXCAR_LONGEST_GREETING 4096

/*
 * Collective over MPI_COMM_WORLD, right after MPI_Init. Gives the code's own ranks, to use in place of MPI_COMM_WORLD:
 * all of them, or the code's share of `mpirun -n 6 ./code : -n 2 boxcar serve`. AMReX's MPMD::Initialize does the same.
 */
static inline MPI_Comm boxcar_mpi_split(void) {
  MPI_Comm own = MPI_COMM_NULL;
  int program = 0;
  int rank = 0;
  int size = 1;
  int *programs;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  programs = (int *)malloc((size_t)size * sizeof(int));
  if (!programs) MPI_Abort(MPI_COMM_WORLD, 1);
  /* The server learns from this whether it shares its launch. */
  MPI_Allgather(&program, 1, MPI_INT, programs, 1, MPI_INT, MPI_COMM_WORLD);
  free(programs);
  MPI_Comm_split(MPI_COMM_WORLD, program, rank, &own);
  return own;
}

/* A communicator's Fortran handle is an integer, so it can be the context itself. */
static inline MPI_Comm boxcar_mpi_comm_of(void *context) { return MPI_Comm_f2c((MPI_Fint)(intptr_t)context); }

static inline void boxcar_mpi_broadcast(void *context, void *data, int bytes) {
  MPI_Bcast(data, bytes, MPI_BYTE, 0, boxcar_mpi_comm_of(context));
}

static inline int boxcar_mpi_any(void *context, int flag) {
  int any = 0;
  MPI_Allreduce(&flag, &any, 1, MPI_INT, MPI_LOR, boxcar_mpi_comm_of(context));
  return any;
}

/* A server sends its greeting before the split, so a second is ample. Another program sends none. */
static inline void boxcar_mpi_hear_greeting(char *folder) {
  const double deadline = MPI_Wtime() + 1;
  MPI_Status status;
  int has_come = 0;
  while (!has_come && MPI_Wtime() < deadline)
    MPI_Iprobe(MPI_ANY_SOURCE, BOXCAR_GREETING_TAG, MPI_COMM_WORLD, &has_come, &status);
  if (has_come)
    MPI_Recv(folder, BOXCAR_LONGEST_GREETING, MPI_BYTE, status.MPI_SOURCE, BOXCAR_GREETING_TAG, MPI_COMM_WORLD,
             &status);
}

static inline int boxcar_mpi_on_finalize(MPI_Comm comm, int key, void *value, void *state) {
  (void)comm;
  (void)key;
  (void)value;
  (void)state;
  boxcar_leave_all();
  return MPI_SUCCESS;
}

/* MPI_Finalize begins by deleting the attributes of MPI_COMM_SELF. */
static inline void boxcar_mpi_watch_finalize(void) {
  int key = MPI_KEYVAL_INVALID;
  MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, boxcar_mpi_on_finalize, &key, NULL);
  MPI_Comm_set_attr(MPI_COMM_SELF, key, NULL);
}

/* Collective over the code's ranks. The communicator must last until the last step. */
static inline int boxcar_connect_mpi(boxcar_run **run, MPI_Comm comm) {
  char folder[BOXCAR_LONGEST_GREETING + 1] = {0};
  boxcar_group group;
  int launched = 1;
  MPI_Comm_rank(comm, &group.rank);
  MPI_Comm_size(comm, &group.size);
  MPI_Comm_size(MPI_COMM_WORLD, &launched);
  group.context = (void *)(intptr_t)MPI_Comm_c2f(comm);
  group.broadcast = boxcar_mpi_broadcast;
  group.any = boxcar_mpi_any;
  if (group.size < launched) boxcar_mpi_watch_finalize();
  if (group.rank == 0 && group.size < launched) boxcar_mpi_hear_greeting(folder);
  return boxcar_connect_group(run, &group, folder);
}

#endif
