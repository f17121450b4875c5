import type { Attributes } from "../snapshot/attributes.ts";
import type { Snapshot } from "../snapshot/snapshot.ts";
import type { Amr } from "./amr.ts";
import type { AmrLevel, LevelContext } from "./amr-level.ts";
import type { Refinement, TagRule } from "./parameters.ts";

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
  /** @internal Those of the `restartKeys` that name an input file, whose contents must stay the same. */
  readonly inputFileKeys?: readonly string[];
  /**
   * @internal The keys that a new run may change when it starts from another's checkpoint, unless they have acted by
   * then. Gives whether each has, under this deck or the checkpoint's.
   */
  branchKeys?(
    checkpoint: Attributes,
    earlier: Readonly<Record<string, readonly string[]>>,
  ): Readonly<Record<string, boolean>>;
  /** Memory for particles and scratch, beside the declared state. `--dry-run` and the check of a grid's size use it. */
  readonly otherBytesPerCell?: number;
  attributes?(time: number): Attributes;
  /** In situ hooks, called on every rank: at step 0, and at the end of each `coarseTimeStep`. */
  afterInit?(snapshot: Snapshot, amr: Amr): void;
  afterCoarseTimeStep?(snapshot: Snapshot, amr: Amr): void;
}
