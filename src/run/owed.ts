/** `boxcar analyze RUN_DIR`: the tasks that a run has failed or left queued, done in its own folder. */
import { rmSync } from "node:fs";
import { join } from "node:path";
import type { Communicator } from "../comm/index.ts";
import { Deck, openPlotfile } from "../io/index.ts";
import {
  Backlog,
  chooseSpillFolder,
  claimSpillFolder,
  defineTasks,
  IN_SITU,
  keptPath,
  performHere,
  readSteeringLog,
  readTasks,
  SPILL_FOLDER,
  STEERING_LOG,
  serveLane,
  type Task,
  type TaskCatalog,
} from "../scheduler/index.ts";
import type { RunEvent } from "./events.ts";
import { QueueLink } from "./queue-link.ts";
import type { Service } from "./rank.ts";
import { type RunRecord, readRunRecord, reopenRunFolder } from "./run-folder.ts";
import { asFailure, claimFolder, deskOf } from "./service-desk.ts";
import { loadDeck, type RunRequest } from "./simulate.ts";

/** A run's deck as it was, with some overrides. */
export function recordedDeck(outDir: string, record: RunRecord, overrides: readonly string[]): Deck {
  const { directory = ".", deckPath } = record;
  return Deck.recorded(record.deck, { source: join(outDir, "run.json"), deck: deckPath, directory }, overrides);
}

/** A step may have failed because of how it was steered, so an option on the command line outranks the steering log. */
function steeredOptionsAmong(overrides: readonly string[], outDir: string): string[] {
  const given = Deck.load(undefined, overrides);
  const steered = readSteeringLog(join(outDir, STEERING_LOG)).flatMap(({ set = {} }) => Object.keys(set));
  return steered.filter((key) => key.startsWith("analysis.") && given.has(key));
}

/** Collective. The tasks are those of the run's own deck, unless another is given, so a mended module is picked up. */
export async function analyzeOwed(
  comm: Communicator,
  request: Pick<RunRequest, "deck" | "overrides" | "outDir">,
  catalog: TaskCatalog,
  service: Service<RunEvent>,
): Promise<{ isWorkLeft: boolean }> {
  const desk = deskOf(service);
  const { outDir, overrides } = request;
  const say = (text: string): void => void (comm.rank === 0 && service.emit({ type: "message", text }));
  claimFolder(comm, desk, outDir);
  const record = comm.fromRoot(() => readRunRecord(outDir)) as RunRecord;
  const deck = request.deck ? loadDeck(comm, request.deck, overrides) : recordedDeck(outDir, record, overrides);
  const tasks = await readTasks(deck, catalog);
  const definitions = await defineTasks(comm, tasks);
  const spill = comm.fromRoot(() => chooseSpillFolder(undefined, outDir, record.spill ?? SPILL_FOLDER));
  const backlog = Backlog.read(comm, outDir, spill);
  const names = tasks.map(({ name }) => name);
  // A task that keeps state must not pass over a step, so nothing is done beyond one that only a restart can bring back.
  const [loss] = backlog.losses(names);
  const orders = names.map((task) => ({ task, place: "offline", lane: IN_SITU }) as const);
  const { history, inherited, news, failures } = backlog.handOver(loss?.step ?? Infinity, orders);
  const kept = backlog.kept
    .filter(({ task }) => names.includes(task))
    .sort((a, b) => a.step - b.step || names.indexOf(a.task) - names.indexOf(b.task));
  const unkept = failures.filter((entry) => !kept.includes(entry));
  for (const { task, step, error } of unkept)
    say(`${task} failed at step ${step}, and its snapshot is not kept: ${error}`);
  if (loss) {
    say(
      `${loss.task} is owed step ${loss.step}, whose snapshot is not on the disk; --restart will do that and the later steps`,
    );
  } else if (kept.length + inherited.length + unkept.length === 0) {
    say(`the run in ${outDir} has no task left to do; to analyse its plotfiles afresh, name a folder with --out`);
  }
  const overridden = comm.fromRoot(() => steeredOptionsAmong(overrides, outDir));
  const queue = new QueueLink(comm, desk, {
    deck,
    tasks,
    definitions,
    outDir,
    spill: spill.path,
    sidecars: 0,
    overridden,
  });
  try {
    const copied = comm.fromRoot(() => claimSpillFolder(outDir, spill));
    if (copied) say(copied);
    comm.fromRoot(() => {
      reopenRunFolder(outDir, spill);
      backlog.tidy(() => true);
    });
    const fresh = new Set(inherited.flatMap(({ step, orders }) => orders.map(({ task }) => `${task} ${step}`)));
    const retried = new Set(kept);
    const isForgiven = (entry: (typeof history)[number]): boolean =>
      retried.has(entry) || fresh.has(`${entry.task} ${entry.step}`);
    queue.open({ history: history.filter((entry) => !isForgiven(entry)), inherited, news, failures });
    if (comm.rank === 0) desk.ask().sayWhatChanged();
    for (const { task: name, step } of kept) {
      const path = join(outDir, keptPath(name, step));
      const task = tasks[names.indexOf(name)] as Task;
      const { status } = performHere(task, openPlotfile(comm, path), desk, { place: "offline", outDir });
      if (status === "done") comm.fromRoot(() => rmSync(path, { recursive: true }));
    }
    for (const _ of serveLane(comm, IN_SITU, { desk, tasks, outDir }));
    queue.drain([]);
    return { isWorkLeft: loss !== undefined || unkept.length > 0 };
  } catch (error) {
    throw asFailure(error);
  }
}
