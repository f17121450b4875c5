/** The deck's tasks, offline. */
import { isPeriodicityRefusal, type Needs, type Snapshot } from "../../amr/index.ts";
import type { Communicator, RankContext } from "../../comm/index.ts";
import { InputError, messageOf } from "../../errors.ts";
import { listInputs, loadReaders, openInput } from "../../io/index.ts";
import { holdsSimulation } from "../../io/service.ts";
import type { Task } from "../../scheduler/index.ts";
import { evaluate, Labels, needsOf, requireRoomFor, type TaskCatalog } from "../../task/index.ts";
import { beginRunFolder } from "../folder/run-folder.ts";
import { asFailure, Job, type JobRequest, loadDeck, readOfflineTasks } from "../job.ts";
import { inputOptionsOf } from "./input-keys.ts";
import { seriesOf, stepOf } from "./input-series.ts";

const DEFAULT_TASKS = ["halos", "spectrum", "pdf"];

export interface AnalyzeRequest extends JobRequest {
  readonly paths: readonly string[];
  readonly cellSize: number | undefined;
}

/** Collective. For `analyze` and `follow`. */
export async function offlineJob(
  comm: Communicator,
  request: JobRequest,
  context: RankContext,
  catalog: TaskCatalog,
): Promise<Job> {
  const deck = loadDeck(comm, request);
  const tasks = await readOfflineTasks(deck, catalog, DEFAULT_TASKS);
  inputOptionsOf(deck);
  // The keys of the run that wrote the inputs may be repeated here.
  deck.check({ prefixes: request.deck ? ["analysis"] : ["analysis", "geometry"], spellings: [""] });
  return new Job(comm, context, { outDir: request.outDir, deck, tasks });
}

/** Once nothing more can be refused. A deck's file may be a simulation's, whose other keys are then no mistake. */
export function warnOfKeys(job: Job, request: JobRequest): void {
  for (const warning of job.deck.warnings(request.deck ? "analysis" : "")) job.say(`warning: ${warning}`);
}

/** What each task needs of an input. One that it lacks is an `InputError` that names the input. */
export function needsOfInput({ tasks, deck }: Job, snapshot: Snapshot, input: string): Needs[] {
  return tasks.map((task) => {
    try {
      const needs = needsOf(task, snapshot);
      task.analysis.checkMoment?.(task.options, snapshot.attributes);
      return needs;
    } catch (error) {
      const others = DEFAULT_TASKS.filter((name) => name !== task.name).join(" ");
      const hint = deck.has("analysis.tasks")
        ? ""
        : ` (${task.name} is a default task; to do without it, add analysis.tasks=${others})`;
      throw new InputError(`${input}: ${messageOf(error)}${hint}`);
    }
  });
}

/**
 * Collective. Whether it matters that an input does not say if it is periodic depends on its data. So on such an input,
 * each of our tasks that could mind is tried, and writes nothing.
 */
function requirePeriodicity(task: Task, snapshot: Snapshot, needs: Needs, input: string): void {
  const mayMind = task.source.kind === "built-in" && "periodic" in (task.analysis.options?.shape ?? {});
  if (!snapshot.attributes.periodicityUnknown || !mayMind || task.options.periodic !== undefined) return;
  try {
    evaluate(task, snapshot, needs);
  } catch (error) {
    // Any other failure is the task's own, and goes on record when it is run.
    if (isPeriodicityRefusal(error)) throw new InputError(`${input}: ${task.name}: ${messageOf(error)}`);
  }
}

/** Collective. Runs every task on every input, whatever its triggers say. */
export async function analyze(
  comm: Communicator,
  request: AnalyzeRequest,
  context: RankContext,
  catalog: TaskCatalog,
): Promise<void> {
  const job = await offlineJob(comm, request, context, catalog);
  const { outDir, deck, tasks } = job;
  if (comm.fromRoot(() => holdsSimulation(outDir)))
    throw new InputError(
      `${outDir} is a simulation's folder, and its records would be set aside; choose another with --out`,
    );
  await loadReaders(comm, request.paths);
  const { inputs, skipped } = comm.fromRoot(() => listInputs(request.paths));
  const inputOptions = { ...inputOptionsOf(deck), cellSize: request.cellSize };
  // Every input is checked before any is analysed.
  const steps = inputs.map((input) => {
    const snapshot = openInput(comm, input, inputOptions);
    const needs = needsOfInput(job, snapshot, input);
    requireRoomFor(snapshot, input, needs);
    for (const [n, task] of tasks.entries()) requirePeriodicity(task, snapshot, needs[n], input);
    return comm.fromRoot(() => stepOf(input, snapshot));
  });

  job.makeFolder(comm);
  const kept = comm.fromRoot(() =>
    beginRunFolder(outDir, {
      description: { inputs, ...job.describe() },
      hasSteps: false,
      inputs: [...inputs, ...job.inputFiles],
    }),
  );
  for (const { path, reason } of skipped) job.say(`skipped ${path}: ${reason}`);
  warnOfKeys(job, request);
  job.say(kept);

  const labels = new Labels();
  const seriesNames = comm.fromRoot(() => seriesOf(steps));
  const work = steps.map(({ path, step }, n) => ({
    input: path,
    step,
    label: labels.of(path, step),
    series: seriesNames[n],
  }));
  if (tasks.some(({ analysis }) => analysis.keepsState || analysis.comparesSteps)) work.sort((a, b) => a.step - b.step);
  const keepers = tasks.filter(({ analysis }) => analysis.keepsState).map(({ name }) => name);
  const starts = [...new Set(seriesNames)].map((name) => work.find(({ series }) => series === name)?.input);
  if (keepers.length > 0 && starts.length > 1) {
    job.say(
      `the inputs are of ${starts.length} simulations, which begin at ${starts.join(", ")}; ` +
        `each has its own history in ${keepers.join(", ")}`,
    );
  }

  job.openQueue(comm);
  const runner = job.runnerOn(comm);
  for (const { input, label, series } of work) {
    const snapshot = openInput(comm, input, inputOptions);
    const identity = { time: snapshot.time, series };
    try {
      for (const { name } of tasks) runner.runHere(snapshot, { task: name, place: "offline", label, input, identity });
    } catch (error) {
      throw asFailure(error);
    }
  }
  job.closeQueue();
}
