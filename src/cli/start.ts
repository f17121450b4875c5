/** Runs a command's work on the ranks that its flags ask for. Gives rank 0's result, in rank 0's process. */

import type { LaunchOptions } from "../comm/index.ts";
import { detectLauncher, forgottenSrun, launch } from "../comm/service.ts";
import type { PartitionRequest } from "../scheduler/index.ts";
import { isFirstProcess } from "./first-process.ts";
import type * as programs from "./ranks/programs.ts";
import type * as queries from "./ranks/queries.ts";

type Programs = typeof programs;
type Queries = typeof queries;
type Limits = Parameters<Programs["run"]>[1]["limits"];

/** These take no time, however many cores there are. */
const QUICK: readonly (keyof Programs | keyof Queries)[] = ["plan", "describe"];

function warnOfIdleCores(program: string, threads: number, { ranks, compute }: PartitionRequest): void {
  const warning = forgottenSrun(threads, (ranks ?? compute) !== undefined);
  if (warning && !QUICK.some((name) => name === program)) process.stderr.write(`warning: ${warning}\n`);
}

async function onRanks<Result>(
  partition: PartitionRequest,
  job: Omit<LaunchOptions, "ranks"> & Partial<LaunchOptions>,
): Promise<Result | undefined> {
  const { resolvePartition } = await import("../scheduler/service.ts");
  const launcher = detectLauncher();
  // Under a launcher the flags are checked once MPI has said how many ranks there are.
  const { compute, sidecars } = resolvePartition(launcher ? {} : partition);
  if (!launcher) warnOfIdleCores(job.program, compute + sidecars, partition);
  const checkLaunched = (ranks: number): void => void resolvePartition(partition, ranks);
  const [result] = await launch<Result>({
    ranks: compute + sidecars,
    checkLaunched,
    ...job,
    ownsProcess: true,
  });
  return isFirstProcess() ? result : undefined;
}

/** A run that stops just in time must be able to write its checkpoint, even with `--grace 0`. */
const LEAST_GRACE_SECONDS = 2;

/** When a run that has not stopped by itself is ended by force. */
function endOf(limits: Limits | undefined): number | undefined {
  if (limits?.deadline === undefined) return undefined;
  return limits.deadline + 1000 * Math.max(limits.grace, LEAST_GRACE_SECONDS);
}

export function start<Name extends keyof Programs>(
  program: Name,
  args: Parameters<Programs[Name]>[1] & { readonly partition: PartitionRequest; readonly limits?: Limits },
  options: Partial<Pick<LaunchOptions, "onSignal" | "host" | "sharing" | "ranks" | "checkLaunched">> = {},
): Promise<Awaited<ReturnType<Programs[Name]>> | undefined> {
  const module = new URL("ranks/programs.js", import.meta.url).href;
  return onRanks(args.partition, { module, program, args, endBy: endOf(args.limits), ...options });
}

/** A query needs no service thread, so a single rank runs on this one. A worker would take longer to start than Node. */
export async function query<Name extends keyof Queries>(
  program: Name,
  ranks: number | undefined,
  args: Parameters<Queries[Name]>[1],
): Promise<Awaited<ReturnType<Queries[Name]>> | undefined> {
  const module = new URL("ranks/queries.js", import.meta.url).href;
  if (detectLauncher() || (ranks ?? 1) > 1 || process.env.BOXCAR_INSPECT_RANK)
    return onRanks<Awaited<ReturnType<Queries[Name]>>>({ ranks }, { module, program, args });
  warnOfIdleCores(program, 1, { ranks });
  const [{ Communicator }, queries] = await Promise.all([import("../comm/index.ts"), import(module)]);
  return queries[program](Communicator.solo(), args);
}
