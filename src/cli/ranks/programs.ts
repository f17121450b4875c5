/** What the ranks run for the commands that fill a run's folder. This is where nyx-lite is named. */
import type { Communicator, RankContext } from "../../comm/index.ts";
import {
  analyze,
  analyzeRun,
  asSimulation,
  attach,
  type DryRunReport,
  dryRun,
  follow,
  loadUserModule,
  type RunRequest,
  type RunSources,
  simulate,
} from "../../run/index.ts";
import type { ServeRequest } from "../../serve/index.ts";
import type { TaskCatalog } from "../../task/index.ts";
import { catalog } from "./catalog.ts";

const sourcesOf = ({ module }: RunRequest): RunSources => ({
  catalog,
  name: module ?? "nyx-lite",
  loadSimulation: async () =>
    module === undefined
      ? (await import("../../../apps/nyx-lite/index.ts")).default
      : asSimulation(await loadUserModule(module), module),
});

export function run(world: Communicator, request: RunRequest, context: RankContext): ReturnType<typeof simulate> {
  return simulate(world, request, context, sourcesOf(request));
}

/** Rank 0 gives the report. The ranks that are `planned` need not be those that run this. */
export async function plan(
  world: Communicator,
  request: RunRequest & { readonly planned: RunRequest["partition"] },
  { transport }: RankContext,
): Promise<DryRunReport | undefined> {
  const { planned } = request;
  const launched = transport !== "threads" && (planned.ranks ?? planned.compute) === undefined ? world.size : undefined;
  return world.rank === 0 ? dryRun({ ...request, partition: planned }, sourcesOf(request), launched) : undefined;
}

/** Only a server pays for loading its code. */
export async function serveClient(
  world: Communicator,
  request: ServeRequest,
  context: RankContext,
): ReturnType<typeof simulate> {
  const { serve } = await import("../../serve/index.ts");
  return serve(world, request, context, catalog);
}

const withCatalog =
  <Request, Result>(
    program: (world: Communicator, request: Request, context: RankContext, catalog: TaskCatalog) => Result,
  ) =>
  (world: Communicator, request: Request, context: RankContext): Result =>
    program(world, request, context, catalog);

export const analyzeInputs = withCatalog(analyze);
export const analyzeRunFolder = withCatalog(analyzeRun);
export const attachTo = withCatalog(attach);
export const followFolder = withCatalog(follow);
