/** What a deck, or a script, says about the grids and the length of a run. */
import type { Box } from "../grid/box.ts";
import type { Geometry } from "../grid/geometry.ts";
import type { Snapshot } from "../snapshot/snapshot.ts";
import type { Subcycling } from "./subcycling.ts";

/** One value for all levels, or a list from level 0 whose last entry stands for the levels beyond it. */
export type PerLevel = number | readonly number[];

export function atLevel(values: PerLevel | undefined, level: number): number | undefined {
  return typeof values === "object" ? values[Math.min(level, values.length - 1)] : values;
}

/** One of a deck's `amr.refinement_indicators`. A cell is tagged if any test that is given holds. */
export interface TagRule {
  readonly field: string;
  /** The value is at least this. */
  readonly valueGreater?: number | readonly number[];
  /** The value is at most this. */
  readonly valueLess?: number | readonly number[];
  /** It differs from that of a neighbour on the same level by at least this. */
  readonly adjacentDifferenceGreater?: number | readonly number[];
  /** The finest level that the rule may create. */
  readonly maxLevel?: number;
}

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
