/** A deck and a simulation's module, checked against each other. Nothing is written, and no step is taken. */
import { Amr, type AmrParameters, type Snapshot } from "../amr/index.ts";
import type { Communicator } from "../comm/index.ts";
import { InputError } from "../errors.ts";
import type { Deck } from "../io/index.ts";
import type { Task } from "../scheduler/index.ts";
import { readAmrParameters } from "./amr-keys.ts";
import type { RunnableSimulation, SimulationDefinition } from "./definition.ts";
import type { Logs } from "./logs.ts";
import { SteerableParameters } from "./steering/parameters.ts";
import { checkedFields, checkLevels, dueTimes } from "./task-checks.ts";

export interface NamedDefinition extends SimulationDefinition {
  /** For the record, and for messages. */
  readonly name: string;
}

export interface SetUp {
  readonly simulation: RunnableSimulation;
  readonly parameters: AmrParameters;
  readonly steerables: SteerableParameters;
  /** The simulation times at which each task is due, beside its steps. */
  readonly times: ReadonlyMap<Task, readonly number[]>;
}

export function setUp(
  definition: NamedDefinition,
  comm: Communicator,
  { deck, tasks }: { readonly deck: Deck; readonly tasks: readonly Task[] },
  logs: Logs,
): SetUp {
  const parameters = readAmrParameters(deck);
  // Only a task that takes an FFT reads this key, and a run may have none.
  deck.accept("fft.engine");
  const steerables = new SteerableParameters(deck);
  const simulation = definition.setUp({
    deck,
    comm,
    geometry: parameters.geometry,
    log: (text) => logs.say(text),
    logFile: (name, header = "") => logs.file(name, header),
    steerable: (key, options) => steerables.declare(key, options),
  });
  if (typeof simulation?.level !== "function") {
    throw new InputError(
      `${definition.name}: defineSimulation's function must return { level: YourLevel }, and not be async`,
    );
  }
  for (const task of tasks) checkLevels(task, parameters.maxLevel ?? 0, deck);
  const times = new Map(tasks.map((task) => [task, dueTimes(task, simulation, deck)]));
  return { simulation, parameters: { ...parameters, landingTimes: [...times.values()].flat() }, steerables, times };
}

/** Makes level 0, without data. */
export function buildAmr(comm: Communicator, deck: Deck, { simulation, parameters }: SetUp): Amr {
  const amr = new Amr(comm, parameters, simulation);
  if (amr.maxStep === Infinity && amr.stopTime === Infinity && !simulation.loop)
    throw deck.error("max_step", "the run would never end; set it or stop_time");
  return amr;
}

/** Holds each task against a snapshot of the run, and gives the fields that the tasks need. */
export const analysedFields = ({ times }: SetUp, snapshot: Snapshot, deck: Deck): string[] =>
  [...times.keys()].flatMap((task) => checkedFields(task, snapshot, deck));
