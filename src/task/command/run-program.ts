/** Runs a user's program from a rank, which blocks meanwhile, and so leaves the watching to `supervisor.ts`. */

import { type SpawnOptions, spawnSync } from "node:child_process";
import { basename } from "node:path";
import { fileURLToPath } from "node:url";
import { detectLauncher } from "../../comm/index.ts";
import { reasonOf } from "../../io/index.ts";

export interface DueTask {
  readonly words: readonly string[];
  /** Milliseconds from now, or null for no limit. */
  readonly limit: number | null;
  /** Whether the supervisor's descriptor 4 is to be the program's descriptor 3. */
  readonly hasChannel: boolean;
  /** The process for which the program runs. */
  readonly parent: number;
}

export interface Report {
  /** Completes a sentence that starts with the program's name. Undefined if it succeeded. */
  readonly failure?: string;
  readonly endOfStderr: string;
}

/** What Open MPI, Hydra (MPICH, Intel MPI), Cray's launchers and Slurm tell a process about its place in a job. */
const LAUNCHER_VARIABLE = new RegExp(
  "^(OMPI_(?!ALLOW_RUN_AS_ROOT)|ORTE_|PRTE_|PMIX?_|HYDI_|HYDRA_|I_MPI_(HYDRA|INFO|PIN)_|MPI_LOCAL|MV2_COMM_WORLD_|" +
    "PALS_|ALPS_APP_|SLURM_(PROCID|LOCALID|NODEID|GTIDS|NTASKS|NPROCS|TASK_PID|STEP|SRUN_|PMIX?))",
);

/** With its launcher's variables, a program that starts MPI, as yt may, would try to join our job as this rank. */
export function withoutLauncher(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  if (!detectLauncher(env)) return env;
  return Object.fromEntries(Object.entries(env).filter(([name]) => !LAUNCHER_VARIABLE.test(name)));
}

/** How Node is to start the supervisor of a program. */
export function supervision(order: Omit<DueTask, "parent">): {
  args: string[];
  options: Pick<SpawnOptions, "detached" | "env">;
} {
  const supervisor = fileURLToPath(new URL("supervisor.js", import.meta.url));
  return {
    args: [supervisor, JSON.stringify({ ...order, parent: process.pid })],
    // In a session of its own it misses the Ctrl-C that asks us to stop after this task, and outlives a kill of our group.
    options: { detached: true, env: withoutLauncher(process.env) },
  };
}

export const failureText = (name: string, failure: string, endOfStderr: string): string =>
  `${name} ${failure}${endOfStderr && `; its standard error ends:\n${endOfStderr}`}`;

/** Returns when the program and all that it started have ended. Throws if it failed, or ran past the deadline. */
export function runProgram(words: readonly string[], deadline: number): void {
  const name = basename(words[0]);
  const limit = deadline < Infinity ? deadline - Date.now() : null;
  const { args, options } = supervision({ words, limit, hasChannel: false });
  const { error, output, signal, status } = spawnSync(process.execPath, args, {
    ...options,
    stdio: ["ignore", "inherit", "inherit", "pipe"],
  });
  if (error) throw new Error(`${name} could not be started: ${reasonOf(error)}`);
  if (status !== 0) throw new Error(`the process that watched ${name} ended with ${signal ?? `status ${status}`}`);
  const { failure, endOfStderr }: Report = JSON.parse(String(output[3]));
  if (failure) throw new Error(failureText(name, failure, endOfStderr));
}
