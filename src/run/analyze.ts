/** The deck's tasks, offline. */

import type { Communicator } from "../comm/index.ts";
import { InputError, messageOf } from "../errors.ts";
import { type Deck, listInputs, loadReaders, openInput } from "../io/index.ts";
import {
  defineTasks,
  describeTask,
  Groups,
  Labels,
  needsOf,
  performHere,
  queueKeys,
  readTasks,
  requireRoomFor,
  SPILL_FOLDER,
  type Task,
  type TaskCatalog,
} from "../scheduler/index.ts";
import type { RunEvent } from "./events.ts";
import { inputOptionsOf } from "./input-keys.ts";
import { seriesOf, stepOf } from "./input-series.ts";
import { QueueLink } from "./queue-link.ts";
import type { Service } from "./rank.ts";
import { holdsSimulation } from "./records.ts";
import { beginRunFolder, makeRunFolder } from "./run-folder.ts";
import { asFailure, claimFolder, deskOf } from "./service-desk.ts";
import { loadDeck, type RunRequest } from "./simulate.ts";

const DEFAULT_TASKS = ["halos", "spectrum", "pdf"];

export interface AnalyzeRequest extends Pick<RunRequest, "deck" | "overrides" | "outDir"> {
  readonly paths: readonly string[];
  readonly cellSize: number | undefined;
}

/** The tasks of a job that does not simulate. A run's deck may be given, with the keys of its queue. */
export async function readTasksOf(deck: Deck, catalog: TaskCatalog, fallback?: readonly string[]): Promise<Task[]> {
  const tasks = await readTasks(deck, catalog, fallback);
  deck.read("analysis", queueKeys);
  new Groups(deck, tasks);
  return tasks;
}

/** Collective. */
export async function readOfflineDeck(
  comm: Communicator,
  request: Pick<RunRequest, "deck" | "overrides">,
  catalog: TaskCatalog,
): Promise<{ deck: Deck; tasks: Task[]; warnings: string[] }> {
  const deck = loadDeck(comm, request.deck, request.overrides);
  const tasks = await readTasksOf(deck, catalog, DEFAULT_TASKS);
  inputOptionsOf(deck);
  const prefix = request.deck ? "analysis" : "";
  // The keys of the run that wrote the inputs may be repeated here.
  deck.check({ prefixes: request.deck ? ["analysis"] : ["analysis", "geometry"], spellings: [""] });
  return { deck, tasks, warnings: deck.warnings(prefix).map((warning) => `warning: ${warning}`) };
}

/** Collective. Runs every task on every input, whatever its triggers say. */
export async function analyze(
  comm: Communicator,
  request: AnalyzeRequest,
  catalog: TaskCatalog,
  service: Service<RunEvent>,
): Promise<void> {
  const { outDir, cellSize } = request;
  const emit = comm.rank === 0 ? service.emit : () => undefined;
  const { deck, tasks, warnings } = await readOfflineDeck(comm, request, catalog);
  const definitions = await defineTasks(comm, tasks);
  if (comm.fromRoot(() => holdsSimulation(outDir))) {
    throw new InputError(
      `${outDir} is a simulation's folder, and its records would be set aside; choose another with --out`,
    );
  }
  const { inputs, skipped } = comm.fromRoot(() => listInputs(request.paths));
  await loadReaders(comm, request.paths);
  const inputOptions = { ...inputOptionsOf(deck), cellSize };

  // Every input is checked before any is analysed.
  const steps = inputs.map((input) => {
    const snapshot = openInput(comm, input, inputOptions);
    const needs = tasks.map((task) => {
      try {
        return needsOf(task, snapshot);
      } catch (error) {
        throw new InputError(`${input}: ${messageOf(error)}`);
      }
    });
    requireRoomFor(snapshot, input, needs);
    return comm.fromRoot(() => stepOf(input, snapshot));
  });
  const description = {
    inputs,
    transport: service.transport,
    deck: deck.entries(),
    tasks: tasks.map(describeTask),
  };
  const desk = deskOf(service);
  comm.fromRoot(() => makeRunFolder(outDir));
  claimFolder(comm, desk, outDir);
  const kept = comm.fromRoot(() => beginRunFolder(outDir, { description, hasSteps: false }));
  const messages = [
    ...skipped.map(({ path, reason }) => `skipped ${path}: ${reason}`),
    ...warnings,
    ...(kept ? [kept] : []),
  ];
  for (const text of messages) emit({ type: "message", text });

  const labelling = new Labels();
  const labels = inputs.map((input, n) => labelling.of(input, steps[n].step));
  const order = [...inputs.keys()];
  const series = comm.fromRoot(() => seriesOf(steps));
  const keepers = tasks.filter(({ analysis }) => analysis.keepsState).map(({ name }) => name);
  if (tasks.some(({ analysis }) => analysis.keepsState || analysis.comparesSteps))
    order.sort((a, b) => steps[a].step - steps[b].step);
  const simulations = [...new Set(series)];
  if (keepers.length > 0 && simulations.length > 1) {
    const starts = simulations.map((name) => inputs[order.find((n) => series[n] === name) as number]);
    const text = `the inputs are of ${starts.length} simulations, which begin at ${starts.join(", ")}; each has its own history in ${keepers.join(", ")}`;
    emit({ type: "message", text });
  }
  const queue = new QueueLink(comm, desk, { deck, tasks, definitions, outDir, spill: SPILL_FOLDER, sidecars: 0 });
  queue.open();
  for (const n of order) {
    const snapshot = openInput(comm, inputs[n], inputOptions);
    const identity = { time: snapshot.time, series: series[n] };
    try {
      for (const task of tasks)
        performHere(task, snapshot, desk, { place: "offline", outDir, label: labels[n], input: inputs[n], identity });
    } catch (error) {
      throw asFailure(error);
    }
  }
  queue.drain([]);
}
