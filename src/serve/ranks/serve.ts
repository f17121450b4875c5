/** A run whose simulation is another program. The first ranks receive its steps, and the others are sidecars. */
import type { Communicator, RankContext } from "../../comm/index.ts";
import { type Run, type RunOutcome, type RunRequest, simulate } from "../../run/index.ts";
import type { TaskCatalog } from "../../task/index.ts";
import { receiveSteps } from "./served-run.ts";

export interface ServeRequest extends RunRequest {
  /** The simulation's, for the record. */
  readonly name: string;
  readonly receivers: number;
  /** How long to wait for the simulation to call. */
  readonly waitSeconds: number;
}

/** Collective over the whole job. Rank 0 learns the outcome. */
export function serve(
  world: Communicator,
  request: ServeRequest,
  context: RankContext,
  catalog: TaskCatalog,
): Promise<RunOutcome | undefined> {
  const partition = { sidecars: world.size - request.receivers };
  const receive = (run: Run): RunOutcome => receiveSteps(run, request.waitSeconds);
  return simulate(world, { ...request, partition }, context, {
    catalog,
    name: request.name,
    loadSimulation: async () => ({ receive }),
  });
}
