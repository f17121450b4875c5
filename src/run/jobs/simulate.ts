/** Splits a job into the simulation and its sidecars, and sets each to work. */
import { Profile } from "../../amr/index.ts";
import { readListenKeys } from "../../attach/index.ts";
import type { Communicator, RankContext } from "../../comm/index.ts";
import { InputError } from "../../errors.ts";
import {
  defaultRoutes,
  Forecast,
  firstPartition,
  Groups,
  type RankGroup,
  RankGroups,
  Resizer,
  readTasks,
} from "../../scheduler/index.ts";
import { BLOCK_WRITE, QUEUE, queueKeys } from "../../sidecar/index.ts";
import { fingerprintOfModule, type TaskCatalog } from "../../task/index.ts";
import { runAdapted } from "../adaptor/adapted-run.ts";
import type { AdaptedDefinition } from "../adaptor/definition.ts";
import { asFailure, Job, loadDeck } from "../job.ts";
import type { SimulationDefinition } from "../simulation/definition.ts";
import { AmrRun } from "../stepping/amr-run.ts";
import { listedResizes, type ResizeState, whileInputsStay } from "../stepping/resize.ts";
import type { Run, RunOutcome, RunRequest } from "../stepping/run.ts";
import { Tracer } from "../stepping/tracer.ts";

/** A simulation that is another program. The ranks that would simulate take its steps from it instead. */
export interface RemoteDefinition {
  receive(run: Run): RunOutcome;
}

/** What only the layers above know. */
export interface RunSources<Remote extends RemoteDefinition = never> {
  readonly catalog: TaskCatalog;
  /** Its name for the record, and the simulation itself. A rank loads it only if it may have to simulate. */
  readonly name: string;
  loadSimulation(): Promise<SimulationDefinition | AdaptedDefinition | Remote>;
}

/** Collective over the whole job. Rank 0 learns the outcome. */
export async function simulate(
  world: Communicator,
  request: RunRequest,
  context: RankContext,
  { catalog, name, loadSimulation }: RunSources<RemoteDefinition>,
): Promise<RunOutcome | undefined> {
  const isAuto = request.partition.sidecars === "auto";
  const deck = loadDeck(world, request);
  const tasks = await readTasks(deck, catalog, [], isAuto ? "auto" : "sidecar");
  const job = new Job(world, context, { outDir: request.outDir, deck, tasks });
  const groups = new Groups(deck, tasks);
  let { sidecars } = firstPartition(request.partition, world.size, (ranks) => groups.choices(ranks));
  groups.sizes(sidecars);
  const forecast = new Forecast();
  const listed = listedResizes(deck, groups, world.size, isAuto);
  const policy = isAuto && world.size > 1 ? new Resizer(forecast, tasks, groups, world.size) : listed;
  const resizes = policy && whileInputsStay(policy, job);
  // A sidecar that comes to simulate must have the code that the others have, whatever has been edited since.
  if (resizes && request.module !== undefined) await loadSimulation();
  job.lockIfPresent(world);
  // The processes' service threads are connected only if they will have something to exchange.
  const exchanges = readListenKeys(deck, tasks) !== undefined || sidecars > 0 || resizes !== undefined || request.trace;
  const process = exchanges ? job.service.call(BLOCK_WRITE).connect() : 0;
  const rankGroups = new RankGroups(world, process, groups, deck.read("analysis", queueKeys).sidecar_nodes);
  const tracer = request.trace ? new Tracer(job.service, world.rank, world.min(performance.timeOrigin)) : undefined;

  async function simulateOn(group: RankGroup, resized: ResizeState | undefined): Promise<RunOutcome> {
    const definition = await loadSimulation();
    const isRecorded = request.module !== undefined && world.rank === 0 && !resized;
    const code = isRecorded ? fingerprintOfModule(request.module) : undefined;
    const run = { job, request, group, name, code, ranksPerNode: rankGroups.ranksPerNode, forecast, resizes, tracer };
    if ("receive" in definition) return definition.receive(run);
    if ("main" in definition) return runAdapted(run, definition);
    await definition.prepare?.(deck, group.comm);
    return new AmrRun(run, definition, resized).go();
  }

  /** Until the queue dismisses them. */
  function serveAsSidecar({ comm }: RankGroup, queue: string): undefined {
    const profile = new Profile();
    tracer?.follow(profile, "sidecar");
    try {
      for (const _ of job.runnerOn(comm, profile).serve(queue, () => world.expect(0)));
    } catch (error) {
      throw asFailure(error);
    }
  }

  let resized: ResizeState | undefined;
  for (let earlierFailures = 0; ; ) {
    const group = rankGroups.divide(sidecars);
    const outcome = group.queue === undefined ? await simulateOn(group, resized) : serveAsSidecar(group, group.queue);
    earlierFailures += outcome?.earlierFailures ?? 0;
    tracer?.flush();
    // Until both groups have finished, each would take the other's end for a failure.
    world.barrier();
    if (world.rank === 0 && outcome?.resized) recordResize(job, outcome.resized, world.size);
    resized = resizes && world.broadcast(outcome?.resized);
    if (!resized) return outcome && { ...outcome, earlierFailures };
    sidecars = resized.sidecars;
  }
}

/** On rank 0, between one partition and the next. */
function recordResize(job: Job, { step, sidecars, reason }: ResizeState, ranks: number): void {
  const entry = { step, status: "resized", compute: ranks - sidecars, sidecars, reason } as const;
  job.service.call(QUEUE).reroute(defaultRoutes(job.tasks, sidecars > 0), entry);
  job.report({ type: "resize", entry });
}

export function asSimulation(exported: unknown, path: string): SimulationDefinition | AdaptedDefinition {
  if (typeof Object(exported).main === "function") return exported as AdaptedDefinition;
  if (typeof Object(exported).setUp === "function") return exported as SimulationDefinition;
  throw new InputError(
    `${path} must \`export default defineSimulation(() => ({ level: YourLevel }))\`, or use adaptSimulation`,
  );
}
