/** `boxcar analyze RUN_DIR`: the tasks that a run has failed or left queued, done in its own folder. */
import { rmSync } from "node:fs";
import { join } from "node:path";
import type { Communicator, RankContext } from "../../comm/index.ts";
import { InputError } from "../../errors.ts";
import { Deck, openPlotfile } from "../../io/index.ts";
import { readTasks } from "../../scheduler/index.ts";
import {
  chooseSpillFolder,
  claimSpillFolder,
  IN_SITU,
  keyOf,
  RecoveryState,
  SPILL_FOLDER,
} from "../../sidecar/index.ts";
import { readSteeringLog, STEERING_LOG } from "../../steering/index.ts";
import { keptPath, type TaskCatalog } from "../../task/index.ts";
import { FOLDER } from "../folder/events.ts";
import { readRunRecord, reopenRunFolder } from "../folder/run-folder.ts";
import { asFailure, Job, type JobRequest, loadDeck, recordedDeck } from "../job.ts";

/** A step may have failed because of how it was steered, so an option on the command line outranks the steering log. */
function steeredOptionsAmong(overrides: readonly string[], outDir: string): string[] {
  const given = Deck.load(undefined, overrides);
  const steered = readSteeringLog(join(outDir, STEERING_LOG)).flatMap(({ set = {} }) => Object.keys(set));
  return steered.filter((key) => key.startsWith("analysis.") && given.has(key));
}

/** Collective. The tasks are those of the run's own deck, unless another is given, so a mended module is picked up. */
export async function analyzeRun(
  comm: Communicator,
  request: JobRequest,
  context: RankContext,
  catalog: TaskCatalog,
): Promise<{ isWorkLeft: boolean }> {
  const { outDir, overrides } = request;
  comm.fromRoot(() => context.service.call(FOLDER).lock());
  const record = comm.fromRoot(() => readRunRecord(outDir));
  if (!record) throw new InputError(`${outDir} has no record of a run; start it again with --restart`);
  const deck = request.deck ? loadDeck(comm, request) : recordedDeck(outDir, record, overrides);
  const job = new Job(comm, context, { outDir, deck, tasks: await readTasks(deck, catalog) });
  const spill = comm.fromRoot(() => chooseSpillFolder(undefined, outDir, record.spill ?? SPILL_FOLDER));
  const recovery = RecoveryState.read(comm, outDir, spill);
  const names = job.tasks.map(({ name }) => name);

  // A task that keeps state must not pass over a step, so nothing is done beyond one that only a restart can bring back.
  const [loss] = recovery.losses(names);
  const routes = names.map((task) => ({ task, place: "offline", queue: IN_SITU }) as const);
  const { history, snapshots, unrecorded, failures } = recovery.takeOver(loss?.step ?? Infinity, routes);
  const kept = recovery.kept
    .filter(({ task }) => names.includes(task))
    .sort((a, b) => a.step - b.step || names.indexOf(a.task) - names.indexOf(b.task));
  const unkept = failures.filter((entry) => !kept.includes(entry));
  for (const { task, step, error } of unkept)
    job.say(`${task} failed at step ${step}, and its snapshot is not kept: ${error}`);
  if (loss) {
    job.say(
      `${loss.task} is owed step ${loss.step}, whose snapshot is not on the disk; --restart will do that and the later steps`,
    );
  } else if (kept.length + snapshots.length + unkept.length === 0) {
    job.say(`the run in ${outDir} has no task left to do; to analyse its plotfiles afresh, name a folder with --out`);
  }

  // What is done here has all of its tries again.
  const requeued = snapshots.flatMap(({ step, tasks }) => tasks.map(({ task }) => ({ task, step })));
  const redone = new Set([...kept, ...requeued].map(keyOf));
  const pending = { history: history.filter((entry) => !redone.has(keyOf(entry))), snapshots, unrecorded };
  const overridden = comm.fromRoot(() => steeredOptionsAmong(overrides, outDir));
  try {
    job.say(comm.fromRoot(() => claimSpillFolder(outDir, spill)));
    comm.fromRoot(() => {
      reopenRunFolder(outDir, spill);
      recovery.cleanUp(() => true);
    });
    job.openQueue(comm, { spill: spill.path, pending, overridden });
    const runner = job.runnerOn(comm);
    runner.sayWhatChanged();
    for (const { task, step } of kept) {
      const path = join(outDir, keptPath(task, step));
      // A kept snapshot is what the ledger has it as.
      const { status } = runner.runHere(openPlotfile(comm, path), { task, place: "offline", identity: {} });
      if (status === "done") comm.fromRoot(() => rmSync(path, { recursive: true }));
    }
    for (const _ of runner.serve(IN_SITU));
    job.closeQueue();
    return { isWorkLeft: loss !== undefined || unkept.length > 0 };
  } catch (error) {
    throw asFailure(error);
  }
}
