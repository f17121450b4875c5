/** Runs a command's work on the ranks that its flags ask for. Gives rank 0's result, in rank 0's process. */
import { detectLauncher } from "../comm/service.ts";
import type { Job, PartitionRequest, RunEvent } from "../run/service.ts";
import type * as programs from "./programs.ts";
import type * as queries from "./queries.ts";

type Programs = typeof programs;
type Queries = typeof queries;

async function onRanks<Result>(
  partition: PartitionRequest,
  job: Omit<Job<RunEvent>, "ranks">,
): Promise<Result | undefined> {
  const { launch, resolvePartition } = await import("../run/service.ts");
  const launcher = detectLauncher();
  // Under a launcher the flags are checked once MPI has said how many ranks there are.
  const { compute, sidecars } = resolvePartition(launcher ? {} : partition);
  const checkLaunched = (ranks: number): void => void resolvePartition(partition, ranks);
  const [result] = await launch<Result, RunEvent>({ ...job, ranks: compute + sidecars, checkLaunched });
  return launcher?.rank ? undefined : result;
}

export function start<Name extends keyof Programs>(
  program: Name,
  args: Parameters<Programs[Name]>[1] & { readonly partition: PartitionRequest },
  listeners: Pick<Job<RunEvent>, "onEvent" | "onSignal" | "attendant"> = {},
): Promise<Awaited<ReturnType<Programs[Name]>> | undefined> {
  return onRanks(args.partition, { module: new URL("programs.js", import.meta.url).href, program, args, ...listeners });
}

/** A query needs no service thread, so a single rank runs on this one. A worker would take longer to start than Node. */
export async function query<Name extends keyof Queries>(
  program: Name,
  ranks: number | undefined,
  args: Parameters<Queries[Name]>[1],
): Promise<Awaited<ReturnType<Queries[Name]>> | undefined> {
  const module = new URL("queries.js", import.meta.url).href;
  if (detectLauncher() || (ranks ?? 1) > 1)
    return onRanks<Awaited<ReturnType<Queries[Name]>>>({ ranks }, { module, program, args });
  const [{ Communicator }, queries] = await Promise.all([import("../comm/index.ts"), import(module)]);
  return queries[program](Communicator.solo(), args);
}
