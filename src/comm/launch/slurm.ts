/** What Slurm's variables say of this process and its job. */
import { statusOf } from "./processes.ts";

export const numberIn = (text: string | undefined): number | undefined =>
  /^\d+$/.test(text ?? "") ? Number(text) : undefined;

/** From a list such as `4(x2),3`: four tasks on each of two nodes, then three on the next. */
export function tasksOnNode({ SLURM_STEP_TASKS_PER_NODE: list = "", SLURM_NODEID: id }: NodeJS.ProcessEnv): number {
  let node = numberIn(id) ?? 0;
  for (const [, tasks, nodes = 1] of list.matchAll(/(\d+)(?:\(x(\d+)\))?/g)) {
    node -= Number(nodes);
    if (node < 0) return Number(tasks);
  }
  return 1;
}

/**
 * Whether this is a command typed in the shell of `srun -n 16 --pty bash`. It has the variables of task 0, but no other
 * task runs it. So do true tasks: those of `srun --pty COMMAND`, which are in their task's process group, and those of a
 * further `srun` typed in that shell, which inherit `SLURM_PTY_PORT` but have no terminal.
 */
export function isInInteractiveShell(env: NodeJS.ProcessEnv): boolean {
  if (env.SLURM_PTY_PORT === undefined || env.SLURM_PROCID !== "0") return false;
  const task = statusOf(numberIn(env.SLURM_TASK_PID) ?? 0);
  return !task || (task.hasTerminal && task.group !== statusOf(process.pid)?.group);
}

/** One core's hardware threads count as CPUs, and a job gets all of them whatever it asks for. */
const CPUS_OF_A_CORE = 2;

function coresAskedFor(env: NodeJS.ProcessEnv): number {
  const tasks = numberIn(env.SLURM_NTASKS);
  const cpusPerTask = numberIn(env.SLURM_CPUS_PER_TASK);
  if (tasks !== undefined || cpusPerTask !== undefined) return (tasks ?? 1) * (cpusPerTask ?? 1);
  const cpus = numberIn(env.SLURM_CPUS_ON_NODE) ?? 1;
  return cpus > CPUS_OF_A_CORE ? cpus : 1;
}

/**
 * For a job on `threads` threads: a warning if it is in a batch script that seems to have forgotten `srun`.
 * `isChosen` says that the user gave their number.
 */
export function forgottenSrun(threads: number, isChosen: boolean, env = process.env): string | undefined {
  if (env.SLURM_JOB_ID === undefined || env.SLURM_STEP_NUM_TASKS !== undefined || env.BOXCAR_MPI === "none")
    return undefined;
  const nodes = numberIn(env.SLURM_JOB_NUM_NODES) ?? 1;
  const cores = coresAskedFor(env);
  if (nodes > 1)
    return `this Slurm job has ${nodes} nodes, but srun did not start Boxcar, so it uses only one. Put srun before the command`;
  if (isChosen || threads >= cores) return undefined;
  return (
    `this Slurm job has ${cores} cores, but srun did not start Boxcar, so it uses only ${threads}. ` +
    `Put srun before the command, or give --ranks ${cores} to run on threads`
  );
}
