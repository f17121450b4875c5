/** A deck and a simulation's module, checked against each other. Nothing is written, and no step is taken. */
import { Amr, type AmrParameters, type Snapshot } from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { InputError } from "../../errors.ts";
import type { Deck } from "../../io/index.ts";
import { checkedFields, checkLevels, dueTimesOf, type Task } from "../../scheduler/index.ts";
import { SteerableParameters } from "../../steering/index.ts";
import type { Logs } from "../output/logs.ts";
import { readAmrParameters } from "./amr-keys.ts";
import type { RunnableSimulation, SimulationDefinition } from "./definition.ts";

export interface SetUp {
  readonly simulation: RunnableSimulation;
  readonly parameters: AmrParameters;
  readonly steerables: SteerableParameters;
  /** By task, the simulation times at which it is due, beside its steps. */
  readonly dueTimes: ReadonlyMap<string, readonly number[]>;
}

export function setUp(
  definition: SimulationDefinition,
  name: string,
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
    logFile: (file, header = "") => logs.file(file, header),
    steerable: (key, options) => steerables.declare(key, options),
  });
  if (typeof simulation?.level !== "function") {
    throw new InputError(`${name}: defineSimulation's function must return { level: YourLevel }, and not be async`);
  }
  for (const task of tasks) checkLevels(task, parameters.maxLevel ?? 0, deck);
  const dueTimes = new Map(tasks.map((task) => [task.name, dueTimesOf(task, simulation, deck)]));
  return {
    simulation,
    parameters: { ...parameters, landingTimes: [...dueTimes.values()].flat() },
    steerables,
    dueTimes,
  };
}

/** Makes level 0, without data. */
export function buildAmr(comm: Communicator, deck: Deck, { simulation, parameters }: SetUp): Amr {
  const amr = new Amr(comm, parameters, simulation);
  if (amr.maxStep === Infinity && amr.stopTime === Infinity && !simulation.loop)
    throw deck.error("max_step", "the run would never end; set it or stop_time");
  return amr;
}

/** Holds each task against a snapshot of the run, and gives the fields that the tasks need. */
export const analysedFields = (tasks: readonly Task[], snapshot: Snapshot, deck: Deck): string[] =>
  tasks.flatMap((task) => checkedFields(task, snapshot, deck));
