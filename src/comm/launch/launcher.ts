/** Recognises a process that `mpirun`, `mpiexec`, `srun` or `aprun` started, from the variables that they set. */
import { writeSync } from "node:fs";
import type { MpiFamily } from "../mpi/search.ts";
import { isInInteractiveShell, numberIn, tasksOnNode } from "./slurm.ts";

export interface Launcher {
  /** The families of MPI that can work under it, the likelier first. */
  readonly families: readonly MpiFamily[];
  readonly isSlurm: boolean;
  readonly rank: number;
  /** Ranks in the job, if the launcher says. */
  readonly size: number | undefined;
  /** Ranks on this node, or 1 if the launcher does not say. */
  readonly localSize: number;
}

/** Undefined for a process whose ranks are threads, which `BOXCAR_MPI=none` asks for under any launcher. */
export function detectLauncher(env: NodeJS.ProcessEnv = process.env): Launcher | undefined {
  if (env.BOXCAR_MPI === "none") return undefined;
  const found = (
    families: readonly MpiFamily[],
    rank: string | undefined,
    size?: string,
    localSize?: string,
  ): Launcher | undefined =>
    numberIn(rank) === undefined
      ? undefined
      : { families, isSlurm: false, rank: Number(rank), size: numberIn(size), localSize: numberIn(localSize) ?? 1 };

  // These start their daemons through srun inside a Slurm job, and their ranks inherit the daemons' step variables.
  const own =
    found(["openmpi"], env.OMPI_COMM_WORLD_RANK, env.OMPI_COMM_WORLD_SIZE, env.OMPI_COMM_WORLD_LOCAL_SIZE) ??
    found(["mpich"], env.MV2_COMM_WORLD_RANK, env.MV2_COMM_WORLD_SIZE, env.MV2_COMM_WORLD_LOCAL_SIZE) ??
    // Hydra, of MPICH and Intel MPI. With -pmi-port it gives an id, and no size.
    found(["mpich"], env.MPI_LOCALNRANKS && (env.PMI_RANK ?? env.PMI_ID), env.PMI_SIZE, env.MPI_LOCALNRANKS);
  if (own) return own;

  const families: MpiFamily[] = env.PMIX_RANK === undefined ? ["mpich", "openmpi"] : ["openmpi", "mpich"];
  const rank = env.PMIX_RANK ?? env.PMI_RANK ?? env.PALS_RANKID ?? env.ALPS_APP_PE;
  const other = found(families, rank, env.PMI_SIZE, env.PMI_LOCAL_SIZE ?? env.PALS_LOCAL_SIZE);
  // A batch script has Slurm's job variables too, but only `srun` makes a step.
  const step = found(families, env.SLURM_STEP_NUM_TASKS && env.SLURM_PROCID, env.SLURM_STEP_NUM_TASKS);
  const isForeignPmix = env.PMIX_NAMESPACE !== undefined && !env.PMIX_NAMESPACE.startsWith("slurm");
  if (!step || isForeignPmix || (other && (other.rank !== step.rank || (other.size ?? step.size) !== step.size)))
    return other;
  // Here no other task runs the same command, so it is free to run threads.
  return step.size === 1 || isInInteractiveShell(env)
    ? undefined
    : { ...step, isSlurm: true, localSize: tasksOnNode(env) };
}

/**
 * Asks Hydra to end the job, for a process that has no MPI to ask through. Hydra does not miss a process that exits
 * before `MPI_Init`, and the others would wait in theirs for ever.
 */
export function abortWithoutMpi(status: number, env: NodeJS.ProcessEnv = process.env): void {
  const socket = numberIn(env.MPI_LOCALNRANKS && env.PMI_FD);
  try {
    if (socket !== undefined) writeSync(socket, `cmd=abort exitcode=${status}\n`);
  } catch {
    // A wrapper such as npx does not pass the socket on. The exit status is then all that we can give.
  }
}
