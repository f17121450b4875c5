/** What a simulation's module gives the runner, and what it gets in return. */
import type { Amr, Geometry, Simulation, Snapshot } from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import type { Deck } from "../../io/index.ts";
import type { Steerable, SteerableOptions } from "../../steering/index.ts";

export interface LogFile {
  /** Only rank 0's text is written. */
  append(text: string): void;
}

export interface SimulationContext {
  readonly deck: Deck;
  /** The simulation's ranks, without the sidecars. */
  readonly comm: Communicator;
  /** Level 0's, from the deck. */
  readonly geometry: Geometry;
  /** Shows a line to the user, once however many ranks say it. */
  log(message: string): void;
  /** A text file in the run's folder, which appears with its header at step 0. An earlier run's is kept. */
  logFile(name: string, header?: string): LogFile;
  /** A number from the deck, which `boxcar steer` and `boxcar view` may change while the run is live. */
  steerable(key: string, options: SteerableOptions): Steerable;
}

export interface LoopContext {
  readonly amr: Amr;
  /**
   * Offering a step's snapshot runs or sends the tasks that are due, and writes the plotfile and `steps.csv`.
   * The runner offers the first and the last step itself, and no step counts twice.
   */
  readonly scheduler: { offer(snapshot: Snapshot): void };
}

export interface RunnableSimulation extends Simulation {
  /** A step loop of your own, in place of `while (!amr.isFinished) { amr.coarseTimeStep(); scheduler.offer(...) }`. */
  loop?(context: LoopContext): void;
}

export interface SimulationDefinition {
  /** Called on each of the simulation's ranks. */
  readonly setUp: (context: SimulationContext) => RunnableSimulation;
  /** @internal Called on the same ranks before the deck is read, for what must be awaited, such as loading a reader. */
  readonly prepare?: (deck: Deck, comm: Communicator) => Promise<void>;
}

/** Export the result as the default of a module, and start it with `boxcar exec`. */
export const defineSimulation = (setUp: SimulationDefinition["setUp"]): SimulationDefinition => ({ setUp });
