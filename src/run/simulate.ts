/** Splits a job into the simulation and its sidecars, and sets each to work. */
import { Profile } from "../amr/index.ts";
import type { Communicator } from "../comm/index.ts";
import { InputError } from "../errors.ts";
import { Deck } from "../io/index.ts";
import {
  defineTasks,
  Forecast,
  fingerprintOfModule,
  Groups,
  Resizer,
  readListening,
  readTasks,
  serveLane,
  standingOrders,
  type TaskCatalog,
} from "../scheduler/index.ts";
import { runAdapted } from "./adaptor/adapted-run.ts";
import type { AdaptedDefinition } from "./adaptor/definition.ts";
import type { SimulationDefinition } from "./definition.ts";
import type { RunEvent } from "./events.ts";
import { openRun } from "./opening.ts";
import { firstPartition, type PartitionRequest } from "./partition.ts";
import type { Service } from "./rank.ts";
import { listedResizes, type Resumption } from "./resize.ts";
import type { StopLimits } from "./restart/stop-clock.ts";
import { type Crew, Roster } from "./roster.ts";
import { Run } from "./run.ts";
import { asFailure, claimFolder, deskOf, lockCheck } from "./service-desk.ts";
import type { RunOutcome, RunSetting } from "./setting.ts";
import { throughRing } from "./step-ring.ts";
import { Tracer } from "./tracer.ts";

export interface RunRequest {
  /** A user's simulation; undefined for nyx-lite. */
  readonly module: string | undefined;
  readonly deck: string | undefined;
  readonly overrides: readonly string[];
  readonly partition: PartitionRequest;
  readonly outDir: string;
  readonly restart: boolean;
  readonly limits: StopLimits;
  readonly trace: boolean;
  readonly replay: string | undefined;
}

/** What only the layers above know. */
export interface RunSources {
  readonly catalog: TaskCatalog;
  /** Its name for the record, and the simulation itself. A rank loads it only when it has to simulate. */
  readonly name: string;
  loadSimulation(): Promise<SimulationDefinition | AdaptedDefinition>;
}

/** Collective. Rank 0 reads the deck, so that all ranks see the same one. */
export const loadDeck = (world: Communicator, path: string | undefined, overrides: readonly string[]): Deck =>
  Deck.unpack(world.fromRoot(() => Deck.load(path, overrides).pack()));

/** Collective over the whole job. Rank 0 learns the outcome. */
export async function simulate(
  world: Communicator,
  request: RunRequest,
  sources: RunSources,
  service: Service<RunEvent>,
): Promise<RunOutcome | undefined> {
  const desk = deskOf(service);
  const { outDir } = request;
  const isAuto = request.partition.sidecars === "auto";
  const deck = loadDeck(world, request.deck, request.overrides);
  const tasks = await readTasks(deck, sources.catalog, [], isAuto ? "auto" : "sidecar");
  const definitions = await defineTasks(world, tasks);
  const groups = new Groups(deck, tasks);
  let { sidecars } = firstPartition(request.partition, world.size, (ranks) => groups.choices(ranks));
  groups.sizes(sidecars);
  const forecast = new Forecast();
  const listed = listedResizes(deck, groups, world.size, isAuto);
  const resizes = isAuto && world.size > 1 ? new Resizer(forecast, tasks, groups, world.size) : listed;
  claimFolder(world, desk, outDir);
  const listens = readListening(deck, tasks) !== undefined;
  const roster = new Roster(
    world,
    desk,
    deck,
    groups,
    sidecars > 0 || resizes !== undefined || request.trace || listens,
  );
  const setting: RunSetting = {
    ...request,
    deck,
    deckPath: request.deck,
    desk,
    tasks,
    definitions,
    code: undefined,
    requireLock: lockCheck(world, desk, outDir),
    forecast,
    resizes,
    transport: service.transport,
    ranksPerNode: Math.max(...roster.nodes.values()),
    tracer: request.trace ? new Tracer(desk, world.rank, world.min(performance.timeOrigin)) : undefined,
    emit: world.rank === 0 ? throughRing(service.emit, () => desk.ask().check()) : () => undefined,
    isSignalled: service.isSignalled,
  };

  async function simulateOn(crew: Crew, resumption: Resumption | undefined): Promise<RunOutcome> {
    const definition = { ...(await sources.loadSimulation()), name: sources.name };
    const isRecorded = request.module !== undefined && world.rank === 0 && !resumption;
    const code = isRecorded ? await fingerprintOfModule(request.module) : undefined;
    return "main" in definition
      ? runAdapted(definition, { ...setting, code }, crew)
      : new Run(openRun(definition, { ...setting, code }, crew, resumption)).go();
  }

  let resumption: Resumption | undefined;
  for (let earlierFailures = 0; ; ) {
    const crew = roster.divide(sidecars);
    const outcome =
      crew.lane === undefined ? await simulateOn(crew, resumption) : serveAsSidecar(world, setting, crew, crew.lane);
    earlierFailures += outcome?.earlierFailures ?? 0;
    setting.tracer?.flush();
    // Until both groups have finished, each would take the other's end for a failure.
    world.barrier();
    if (world.rank === 0 && outcome?.resumption) regroup(setting, outcome.resumption, world.size);
    resumption = resizes && world.broadcast(outcome?.resumption);
    if (!resumption) return outcome && { ...outcome, earlierFailures };
    sidecars = resumption.sidecars;
  }
}

/** Until the queue dismisses them. */
function serveAsSidecar(world: Communicator, setting: RunSetting, { comm }: Crew, lane: string): undefined {
  const profile = new Profile();
  setting.tracer?.follow(profile, "sidecar");
  try {
    for (const _ of serveLane(comm, lane, { ...setting, profile }, () => world.expect(0)));
  } catch (error) {
    throw asFailure(error);
  }
}

/** On rank 0, between one partition and the next. */
function regroup({ desk, tasks, emit }: RunSetting, { step, sidecars, reason }: Resumption, ranks: number): void {
  const entry = { step, status: "resized", compute: ranks - sidecars, sidecars, reason } as const;
  desk.ask().regroup(standingOrders(tasks, sidecars > 0), entry);
  emit({ type: "resize", entry });
}

export function asSimulation(exported: unknown, path: string): SimulationDefinition | AdaptedDefinition {
  if (typeof Object(exported).main === "function") return exported as AdaptedDefinition;
  if (typeof Object(exported).setUp === "function") return exported as SimulationDefinition;
  throw new InputError(
    `${path} must \`export default defineSimulation(() => ({ level: YourLevel }))\`, or use adaptSimulation`,
  );
}
