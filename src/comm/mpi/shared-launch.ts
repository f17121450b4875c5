/**
 * One MPI launch of two programs, as in `mpirun -n 6 ./code : -n 2 boxcar serve`. The collective calls are those that
 * AMReX's `MPMD::Initialize` makes, and that `boxcar_mpi_split` of the C library makes: an all-gather of each process's
 * program number, and a split by that number.
 */
import { type Handle, type MpiLibrary, offHeap } from "./library.ts";

/** "BXCR" in ASCII, in place of `MPI_APPNUM`, which Slurm may leave 0 for every program. */
const PROGRAM_NUMBER = 0x42584352;
/** "BX", which is within the least `MPI_TAG_UB` that the standard allows. */
const GREETING_TAG = 0x4258;

/** MPI may read a greeting until it ends. */
const sent: Uint8Array[] = [];

/** Collective over the launch. Gives our own processes. The other program's first rank is sent the greeting. */
export function shareWorld(mpi: MpiLibrary, greeting: string): Handle {
  const rank = mpi.numberOf("Comm_rank");
  const own = new Int32Array(offHeap(4).buffer).fill(PROGRAM_NUMBER);
  const numbers = new Int32Array(offHeap(4 * mpi.numberOf("Comm_size")).buffer);
  const array = ["pointer", "int", "handle"] as const;
  mpi.bind("Allgather", ...array, ...array, "handle")(own, 1, mpi.int, numbers, 1, mpi.int, mpi.world);
  const other = numbers.findIndex((number) => number !== PROGRAM_NUMBER);
  if (other < 0) return mpi.world;
  if (rank === numbers.indexOf(PROGRAM_NUMBER)) {
    const text = offHeap(Buffer.byteLength(greeting));
    const request = offHeap(8);
    text.set(Buffer.from(greeting));
    sent.push(text);
    const send = mpi.bind("Isend", ...array, "int", "int", "handle", "pointer");
    send(text, text.length, mpi.byte, other, GREETING_TAG, mpi.world, request);
    mpi.bind("Request_free", "pointer")(request);
  }
  return mpi.split(mpi.world, PROGRAM_NUMBER, rank);
}
