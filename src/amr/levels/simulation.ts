import type { Box } from "../grid/box.ts";
import type { Geometry } from "../grid/geometry.ts";
import type { Attributes } from "../snapshot/attributes.ts";
import type { Snapshot } from "../snapshot/snapshot.ts";
import type { Amr } from "./amr.ts";
import type { AmrLevel, LevelContext } from "./amr-level.ts";
import type { TagRule } from "./regrid/tagging.ts";
import type { Subcycling } from "./subcycling.ts";

/** One value for all levels, or a list from level 0 whose last entry stands for the levels beyond it. */
export type PerLevel = number | readonly number[];

/** The grids and the length of a run: a deck's `geometry.*`, `amr.*`, `max_step` and `stop_time`. */
export interface AmrParameters {
  readonly geometry: Geometry;
  /** The finest level allowed. Default 0. */
  readonly maxLevel?: number;
  /** From each level to the next: 2 or 4. Default 2. */
  readonly refRatio?: PerLevel;
  /** A level's steps between regrids of the levels above it; 0 for never. Default 2. */
  readonly regridInt?: PerLevel;
  /** Cells added round each tag. Default 1. */
  readonly nErrorBuf?: PerLevel;
  /** The least tagged fraction of a new box. Default 0.7. */
  readonly gridEff?: number;
  /** Default "Auto". */
  readonly subcycling?: Subcycling;
  /** In place of the simulation's own rules. */
  readonly tagRules?: readonly TagRule[];
  /** @internal Gives tagging rules more fields to read. */
  readonly withDerived?: (snapshot: Snapshot) => Snapshot;
  /** In place of tagging: the boxes of level 1, 2 and so on, each in the indices of the level below it. */
  readonly fixedGrids?: readonly (readonly Box[])[];
  /** The longest side of a box. Default 32. */
  readonly maxGridSize?: PerLevel;
  /**
   * Whether a level works on a rank's neighbouring boxes as one, of up to 32 cells a side. A run's plotfiles and
   * checkpoints keep the boxes apart. Default false.
   */
  readonly joinBoxes?: boolean;
  /** Box sides are multiples of this power of two. Default: the greatest of 8, 4, 2 and 1 that suits each axis. */
  readonly blockingFactor?: PerLevel;
  /** Whether to cut boxes further when there are fewer than ranks. Default true. */
  readonly refineGridLayout?: boolean;
  readonly maxStep?: number;
  readonly stopTime?: number;
  /** @internal Steps land exactly on these times, as well as on the simulation's own. */
  readonly landingTimes?: readonly number[];
}

/** @internal Where and how often a run refines. */
export type Refinement = Required<Pick<AmrParameters, "tagRules" | "regridInt">>;

export interface TimeStepRules {
  /** The first step is this fraction of the estimate. Default 1. */
  readonly initShrink?: number;
  /** A step is at most this multiple of the one before. Default: no limit. */
  readonly changeMax?: number;
  /** A step shorter than this is an error. Default 0. */
  readonly cutoff?: number;
}

/** What a code adds to the framework. */
export interface Simulation {
  readonly level: new (context: LevelContext) => AmrLevel;
  /** The run ends here, if it has not ended before. */
  readonly stopTime?: number;
  /** Steps land exactly on these times, and a plotfile is written at each. */
  readonly plotTimes?: readonly number[];
  /** Steps land exactly on these times too, and a task with no redshifts of its own is due at each. */
  readonly analysisTimes?: readonly number[];
  /** Lets the deck give a task a list of redshifts. */
  timeOfRedshift?(redshift: number): number;
  readonly timeStep?: TimeStepRules;
  /** What to refine if the deck has no `amr.refinement_indicators`. */
  readonly tagRules?: readonly TagRule[];
  /** @internal In place of `tagRules` and the usual interval, where the choice depends on how the run began. */
  refinementDefaults?(amr: Amr): Refinement;
  /** @internal Fields that other set-ups of this code have. A list of plot variables may name them, to no effect. */
  readonly absentFields?: readonly string[];
  /**
   * @internal For a dry run: checks the input that `initData` would read, without making the grid. A simulation that
   * has it reads all of its keys while it is set up.
   */
  checkInput?(): void;
  /** Deck keys of its own that a restart may change, since they do not affect the state. A `*` stands for any text. */
  readonly restartKeys?: readonly string[];
  /** Memory that it needs beside its declared state, for particles and scratch: for `--dry-run`, and to refuse too large a grid. */
  readonly otherBytesPerCell?: number;
  attributes?(time: number): Attributes;
  /** In situ hooks, called on every rank: at step 0, and at the end of each `coarseTimeStep`. */
  afterInit?(snapshot: Snapshot, amr: Amr): void;
  afterCoarseTimeStep?(snapshot: Snapshot, amr: Amr): void;
}
