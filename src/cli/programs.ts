/** What the ranks run for the commands that fill a run's folder. This is where nyx-lite is named. */
import type { Communicator } from "../comm/index.ts";
import {
  analyze,
  analyzeOwed,
  asSimulation,
  attach,
  type DryRunReport,
  dryRun,
  follow,
  loadUserModule,
  type RunEvent,
  type RunRequest,
  type RunSources,
  type Service,
  simulate,
} from "../run/index.ts";
import type { TaskCatalog } from "../scheduler/index.ts";
import { catalog } from "./catalog.ts";

const sourcesOf = ({ module }: RunRequest): RunSources => ({
  catalog,
  name: module ?? "nyx-lite",
  loadSimulation: async () =>
    module === undefined
      ? (await import("../../apps/nyx-lite/index.ts")).default
      : asSimulation(await loadUserModule(module), module),
});

export function run(world: Communicator, request: RunRequest, service: Service<RunEvent>): ReturnType<typeof simulate> {
  return simulate(world, request, sourcesOf(request), service);
}

/** Rank 0 gives the report. The ranks that are `planned` need not be those that run this. */
export async function plan(
  world: Communicator,
  request: RunRequest & { readonly planned: RunRequest["partition"] },
  { transport }: Service<RunEvent>,
): Promise<DryRunReport | undefined> {
  const { planned } = request;
  const launched = transport !== "threads" && (planned.ranks ?? planned.compute) === undefined ? world.size : undefined;
  return world.rank === 0 ? dryRun({ ...request, partition: planned }, sourcesOf(request), launched) : undefined;
}

const withCatalog =
  <Request, Result>(
    program: (world: Communicator, request: Request, catalog: TaskCatalog, service: Service<RunEvent>) => Result,
  ) =>
  (world: Communicator, request: Request, service: Service<RunEvent>): Result =>
    program(world, request, catalog, service);

export const analyzeInputs = withCatalog(analyze);
export const analyzeRun = withCatalog(analyzeOwed);
export const attachTo = withCatalog(attach);
export const followFolder = withCatalog(follow);
