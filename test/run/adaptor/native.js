// A simulation that makes MPI calls of its own, as a native solver would.
import { writeFileSync } from "node:fs";
import { adaptSimulation } from "boxcar-amr/adaptor";
import koffi from "koffi";

function describe({ handle, library }) {
  const mpi = koffi.load(library);
  const type = typeof handle === "bigint" ? "void *" : "int";
  mpi.func("MPI_Barrier", "int", [type])(handle);
  const [rank, size] = ["MPI_Comm_rank", "MPI_Comm_size"].map((name) => {
    const value = new Int32Array(1);
    mpi.func(name, "int", [type, "void *"])(handle, value);
    return value[0];
  });
  return `${rank} of ${size}`;
}

export default adaptSimulation(({ comm, connect, mpiComm }) => {
  const own = mpiComm();
  writeFileSync(`rank-${comm.rank}`, own ? describe(own) : "none");
  connect({ cells: [comm.size, 1, 1], blocks: [{ lo: [comm.rank, 0, 0], size: [1, 1, 1] }] }).request(0, 0);
});
