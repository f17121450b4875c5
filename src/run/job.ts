/** What every command that fills a run's folder has: its ranks, its deck and tasks, and its service thread. */
import { statSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Profile } from "../amr/index.ts";
import { attachKeys } from "../attach/index.ts";
import type { Communicator, RankContext, ServiceClient } from "../comm/index.ts";
import { InputError, messageOf } from "../errors.ts";
import { Deck, requireLock } from "../io/index.ts";
import { chosenBackend } from "../kernel/index.ts";
import { describeTask, Groups, readTasks, rulesOf, type Task } from "../scheduler/index.ts";
import {
  BLOCK_WRITE,
  type PendingTasks,
  QUEUE,
  queueKeys,
  type RunInputs,
  readQueueLimits,
  SPILL_FOLDER,
  TaskRunner,
} from "../sidecar/index.ts";
import { defineTask, type TaskCatalog, type TaskDefinitions, type TaskFiles } from "../task/index.ts";
import { EVENTS, FOLDER, type RunEvent, type StepRecord } from "./folder/events.ts";
import { makeRunFolder, type RunRecord } from "./folder/run-folder.ts";
import { StepRing } from "./folder/step-ring.ts";

export interface JobRequest {
  readonly deck: string | undefined;
  readonly overrides: readonly string[];
  readonly outDir: string;
}

/** Collective. Rank 0 reads the deck, so that all ranks see the same one. */
export const loadDeck = (world: Communicator, { deck, overrides }: JobRequest): Deck =>
  Deck.unpack(world.fromRoot(() => Deck.load(deck, overrides).pack()));

/** A run's deck as it was, with some overrides. */
export function recordedDeck(outDir: string, record: RunRecord, overrides: readonly string[]): Deck {
  const { directory = ".", deckPath } = record;
  return Deck.recorded(record.deck, { source: join(outDir, "run.json"), deck: deckPath, directory }, overrides);
}

/** The tasks of a job that does not simulate. A run's deck may be given, with the keys of its queue. */
export async function readOfflineTasks(
  deck: Deck,
  catalog: TaskCatalog,
  fallback?: readonly string[],
): Promise<Task[]> {
  const tasks = await readTasks(deck, catalog, fallback);
  deck.read("analysis", queueKeys.extend(attachKeys.shape));
  new Groups(deck, tasks);
  return tasks;
}

/** Input has all been checked once the folder is open, so whatever goes wrong later is a failure of the run. */
export const asFailure = (error: unknown): unknown =>
  error instanceof InputError ? Object.assign(new Error(messageOf(error)), { stack: error.stack }) : error;

export interface QueueOpening {
  /** The folder of spilled snapshots, as `run.json` has it. */
  readonly spill?: string;
  readonly sidecars?: number;
  readonly pending?: PendingTasks;
  readonly inputs?: RunInputs;
  /** Keys for which the deck counts, however they were steered. */
  readonly overridden?: readonly string[];
}

const NOTHING_PENDING: PendingTasks = { history: [], snapshots: [], unrecorded: [] };

/** A collective method takes the ranks that call it. The job's rank 0 is rank 0 among them. */
export class Job {
  readonly outDir: string;
  readonly service: ServiceClient;
  readonly transport: string;
  readonly isSignalled: () => boolean;
  readonly deck: Deck;
  readonly tasks: readonly Task[];
  readonly definitions: TaskDefinitions;
  /** By task, for those that read any. */
  readonly #files: ReadonlyMap<string, TaskFiles>;
  readonly #isRoot: boolean;
  #id: string | undefined;
  #stepRing: StepRing | undefined;

  /** Collective. Make it as soon as the tasks are loaded, before anybody can have edited their files. */
  constructor(
    world: Communicator,
    context: RankContext,
    { outDir, deck, tasks }: Pick<Job, "outDir" | "deck" | "tasks">,
  ) {
    this.outDir = outDir;
    this.deck = deck;
    this.tasks = tasks;
    [this.definitions, this.#files] = world.fromRoot(() => {
      const files = new Map(tasks.map(({ name }): [string, TaskFiles] => [name, new Map()]));
      const definitions = tasks.map((task) => [task.name, defineTask(task, files.get(task.name) as TaskFiles)]);
      return [Object.fromEntries(definitions), new Map([...files].filter(([, own]) => own.size > 0))] as const;
    });
    this.service = context.service;
    this.transport = context.transport;
    this.isSignalled = context.isSignalled;
    this.#isRoot = world.rank === 0;
  }

  /** Only rank 0's reports count. */
  report(event: RunEvent): void {
    if (this.#isRoot) this.service.notify(EVENTS).report(event);
  }

  readonly say = (text: string | undefined): void => {
    if (text !== undefined) this.report({ type: "message", text });
  };

  /** Unlike `report`, this does not wake the service thread. That empties the ring before it answers any call. */
  reportStep(record: StepRecord): void {
    if (!this.#isRoot) return;
    if (!this.#stepRing) {
      this.#stepRing = new StepRing();
      this.service.notify(FOLDER).useStepRing(this.#stepRing.memory);
    }
    while (!this.#stepRing.put(record)) this.service.call(QUEUE).check();
  }

  /** Collective. Takes the folder's lock if the folder is there. Call it before reading the folder. */
  lockIfPresent(comm: Communicator): void {
    comm.fromRoot(() => {
      if (isFolder(this.outDir)) this.service.call(FOLDER).lock();
    });
  }

  /** Collective. Makes the folder and locks it, before anything in it is touched. */
  makeFolder(comm: Communicator): void {
    comm.fromRoot(() => makeRunFolder(this.outDir));
    this.lockIfPresent(comm);
  }

  /** Rank 0 calls it before it writes in the folder. It throws unless this job still holds the lock. */
  readonly requireLock = (): void => {
    this.#id ??= this.service.call(FOLDER).jobId();
    requireLock(this.outDir, this.#id);
  };

  /** Collective, once the folder is ready. */
  openQueue(comm: Communicator, opening: QueueOpening = {}): void {
    const { spill = SPILL_FOLDER, sidecars = 0, pending = NOTHING_PENDING, inputs, overridden = [] } = opening;
    // Each process reads its own share of what an earlier run has spilled, so each must be told where that is.
    if (pending.snapshots.length > 0) this.service.call(BLOCK_WRITE).connect();
    comm.fromRoot(() => {
      const limits = readQueueLimits(this.deck, resolve(this.outDir, spill), sidecars);
      const rules = this.tasks.map((task) => rulesOf(task, this.definitions[task.name]));
      this.service.call(FOLDER).openQueue({ rules, limits, pending, inputs }, overridden);
    });
  }

  /** For a job without sidecars: waits until the service thread has finished with all that it was told. */
  closeQueue(): void {
    if (this.#isRoot) this.service.call(QUEUE).drain([]);
  }

  runnerOn(comm: Communicator, profile?: Profile): TaskRunner {
    return new TaskRunner({
      comm,
      service: this.service,
      tasks: this.tasks,
      files: this.#files,
      outDir: this.outDir,
      profile,
    });
  }

  /** The files that the deck and its tasks name, which must stay where they are. */
  get inputFiles(): string[] {
    return [
      ...this.deck.filesFound.values(),
      ...[...this.deck.partsFound.values()].flat(),
      ...[...this.#files.values()].flatMap((files) => [...files.keys()]),
    ];
  }

  /** What `run.json` says of any job. */
  describe(): object {
    return {
      transport: this.transport,
      kernels: chosenBackend().name,
      deck: this.deck.entries(),
      tasks: this.tasks.map(describeTask),
    };
  }
}

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}
