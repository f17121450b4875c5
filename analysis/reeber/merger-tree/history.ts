/** The little of the past that the picture needs. The whole tree is in the tables of all the steps. */
import { type LinePlot, type Series, withUnit } from "../../../src/io/index.ts";
import { atRedshift } from "../picture.ts";
import type { Generation } from "./links.ts";
import { NONE } from "./members.ts";

/** A stroke from a progenitor to its descendant. A moment is a scale factor, or a step where there is none. */
export interface Stroke {
  /** The branch of the living halo in whose tree it is. */
  readonly branch: number;
  readonly fromMoment: number;
  readonly fromMass: number;
  readonly toMoment: number;
  readonly toMass: number;
}

/** At each step, strokes are added for so many of the heaviest halos, from so many of their heaviest progenitors. */
const FOLLOWED = 24;
const PROGENITORS = 3;
const DRAWN = 6;

/** Old strokes pass to the tree of their halo's descendant, or go if it has none. */
export function extendHistory(
  history: readonly Stroke[],
  { halos, links }: Generation,
  fromMoment: number,
  toMoment: number,
): Stroke[] {
  const heirs = new Map(links.map(({ branch, descendantBranch }) => [branch, descendantBranch]));
  const inherited = history.map((stroke) => ({ ...stroke, branch: heirs.get(stroke.branch) ?? NONE }));
  const added = halos.slice(0, FOLLOWED).flatMap(({ branch, mass: toMass }) =>
    links
      .filter(({ descendantBranch }) => descendantBranch === branch)
      .filter(({ main }, place) => main || place < PROGENITORS)
      .map(({ mass: fromMass }) => ({ branch, fromMoment, fromMass, toMoment, toMass })),
  );
  return [...inherited.filter(({ branch }) => branch !== NONE), ...added];
}

export interface Present {
  readonly moment: number;
  readonly redshift: number | undefined;
  readonly massUnit: string;
}

/** The trees of the heaviest halos, each in a colour: mass against time, with strokes that meet where halos merge. */
export function plotOf(
  history: readonly Stroke[],
  { halos }: Generation,
  { moment, redshift, massUnit }: Present,
): LinePlot {
  const series = halos.slice(0, DRAWN).map(({ branch, mass }): Series => {
    const strokes = history.filter((stroke) => stroke.branch === branch);
    return {
      label: `branch ${branch}`,
      x: [...strokes.flatMap(({ fromMoment, toMoment }) => [fromMoment, toMoment, Number.NaN]), moment],
      y: [...strokes.flatMap(({ fromMass, toMass }) => [fromMass, toMass, Number.NaN]), mass],
    };
  });
  return {
    title: `Merger trees of the heaviest halos${atRedshift(redshift)}`,
    x: { label: redshift === undefined ? "step" : "scale factor" },
    y: { label: withUnit("M", massUnit), log: true },
    series,
  };
}
