/** The little of the past that the picture needs. The whole tree is in the tables of all the steps. */
import { type LinePlot, type Series, withUnit } from "../../../src/io/index.ts";
import { atRedshift } from "../picture.ts";
import type { Generation } from "./links.ts";
import { NONE } from "./members.ts";

/** A line segment from a progenitor to its descendant. A moment is a scale factor, or a step where there is none. */
export interface Segment {
  /** The branch of the living halo in whose tree it is. */
  readonly branch: number;
  readonly fromMoment: number;
  readonly fromMass: number;
  readonly toMoment: number;
  readonly toMass: number;
}

/** At each step, segments are added for this many of the heaviest halos. */
const FOLLOWED = 24;
/** Each gets segments from this many of its heaviest progenitors. */
const PROGENITORS = 3;
const DRAWN = 6;

/** Old segments pass to the tree of their halo's descendant, or go if it has none. */
export function extendHistory(
  history: readonly Segment[],
  { halos, links }: Generation,
  fromMoment: number,
  toMoment: number,
): Segment[] {
  const descendants = new Map(links.map(({ branch, descendantBranch }) => [branch, descendantBranch]));
  const inherited = history.map((segment) => ({ ...segment, branch: descendants.get(segment.branch) ?? NONE }));
  const added = halos.slice(0, FOLLOWED).flatMap(({ branch, mass: toMass }) =>
    links
      .filter(({ descendantBranch }) => descendantBranch === branch)
      .filter(({ main }, position) => main || position < PROGENITORS)
      .map(({ mass: fromMass }) => ({ branch, fromMoment, fromMass, toMoment, toMass })),
  );
  return [...inherited.filter(({ branch }) => branch !== NONE), ...added];
}

export interface Present {
  readonly moment: number;
  readonly redshift: number | undefined;
  readonly massUnit: string;
}

/** The trees of the heaviest halos, each in a colour: mass against time, with segments that meet where halos merge. */
export function plotOf(
  history: readonly Segment[],
  { halos }: Generation,
  { moment, redshift, massUnit }: Present,
): LinePlot {
  const series = halos.slice(0, DRAWN).map(({ branch, mass }): Series => {
    const segments = history.filter((segment) => segment.branch === branch);
    return {
      label: `branch ${branch}`,
      x: [...segments.flatMap(({ fromMoment, toMoment }) => [fromMoment, toMoment, Number.NaN]), moment],
      y: [...segments.flatMap(({ fromMass, toMass }) => [fromMass, toMass, Number.NaN]), mass],
    };
  });
  return {
    title: `Merger trees of the heaviest halos${atRedshift(redshift)}`,
    x: { label: redshift === undefined ? "step" : "scale factor" },
    y: { label: withUnit("M", massUnit), log: true },
    series,
  };
}
