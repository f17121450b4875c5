/** Two snapshots, level by level and field by field, with the norms of AMReX's `fcompare`. */
import { type BoxArray, CELL_VOLUME, type MultiFab, type Snapshot } from "../../amr/index.ts";
import { InputError } from "../../errors.ts";
import { didYouMean } from "../../suggest.ts";
import { type Difference, differenceOf, type Norm, type Pair } from "./norms.ts";
import { matchParticles } from "./particles.ts";

export interface Criteria {
  readonly norm: Norm;
  readonly relTol: number;
  readonly absTol: number;
  /** The fields and species to compare. Undefined: all. */
  readonly field: readonly string[] | undefined;
}

export interface Verdict extends Difference {
  readonly agree: boolean;
}

export interface Comparison {
  readonly agree: boolean;
  /** What only one of the two has, in words. */
  readonly mismatches: readonly string[];
  /** By level, then by field. */
  readonly levels: readonly Readonly<Record<string, Verdict>>[];
  /** By species, then by coordinate or real. */
  readonly particles: Readonly<Record<string, Readonly<Record<string, Verdict>>>>;
}

type Both = readonly [Snapshot, Snapshot];

export const SIDES = ["A", "B"] as const;

const namesOf = (items: readonly { readonly name: string }[]): string[] => items.map(({ name }) => name);

/** The names in both lists. Each of the others is a mismatch. */
function inBoth(lists: readonly (readonly string[])[], kind: string, mismatches: string[]): string[] {
  const sets = lists.map((names) => new Set(names));
  for (const [side, names] of lists.entries()) {
    for (const name of names)
      if (!sets[1 - side].has(name)) mismatches.push(`only ${SIDES[side]} has the ${kind} ${name}`);
  }
  return lists[0].filter((name) => sets[1].has(name));
}

function judge(difference: Difference, { absTol, relTol }: Criteria): Verdict {
  const { absolute, relative, nonFinite } = difference;
  return { ...difference, agree: nonFinite === 0 && (absolute <= absTol || relative <= relTol) };
}

/** Collective. It holds one field of each at a time. */
export function compareSnapshots(both: Both, criteria: Criteria): Comparison {
  const known = [...new Set(both.flatMap(({ fields, species }) => namesOf([...fields, ...species])))];
  const unknown = criteria.field?.find((name) => !known.includes(name));
  if (unknown !== undefined) {
    const nearest = didYouMean(unknown, known);
    throw new InputError(`there is no field or species "${unknown}"${nearest}; there are: ${known.join(", ")}`);
  }
  const wanted = (kind: "fields" | "species"): string[][] =>
    both.map((snapshot) => namesOf(snapshot[kind]).filter((name) => criteria.field?.includes(name) ?? true));

  const mismatches: string[] = [];
  const fields = inBoth(wanted("fields"), "field", mismatches);
  // No field says where nodes are moved to.
  if (!criteria.field && both.some(({ attributes }) => attributes.movedNodes)) fields.push(CELL_VOLUME);
  const levels = commonLevels(both, mismatches).map((level) => {
    const volumes = both[0].hasUniformCells ? undefined : both[0].cellVolumes(level);
    const metric = { norm: criteria.norm, weight: volumes ? 1 : both[0].levels[level].geometry.cellVolume };
    const verdicts = fields.map((name) => {
      const [a, b] = both.map((snapshot) => snapshot.field(name, level));
      for (const snapshot of both) snapshot.release();
      // A cell that is solid in A is left out, unless it is the boundary itself that is compared.
      const isShape = name === CELL_VOLUME || name === both[0].attributes.embeddedBoundary;
      const pairs = sideBySide(a, b, isShape ? undefined : volumes);
      return [name, judge(differenceOf(a.comm, pairs, metric), criteria)] as const;
    });
    return Object.fromEntries(verdicts);
  });
  const particles = Object.fromEntries(
    inBoth(wanted("species"), "species", mismatches).map((name) => [
      name,
      compareSpecies(both, name, criteria, mismatches),
    ]),
  );
  const verdicts = [...levels, ...Object.values(particles)].flatMap((group) => Object.values(group));
  return { agree: mismatches.length === 0 && verdicts.every(({ agree }) => agree), mismatches, levels, particles };
}

/** Headers that are written with 15 digits give the same corner to within this part of the domain. */
const CORNER_ROUNDING = 1e-12;

/** The levels on which both have cells of the same size and place. */
function commonLevels(both: Both, mismatches: string[]): number[] {
  const [a, b] = both.map(({ geometry }) => geometry);
  const isMoved = (corner: "lo" | "hi"): boolean =>
    a[corner].some((x, axis) => Math.abs(x - b[corner][axis]) > CORNER_ROUNDING * a.lengths[axis]);
  if (isMoved("lo") || isMoved("hi"))
    mismatches.push(`A runs from (${a.lo}) to (${a.hi}), and B from (${b.lo}) to (${b.hi})`);
  const systems = both.map(({ attributes }) => attributes.coordinates ?? "Cartesian");
  if (systems[0] !== systems[1]) mismatches.push(`A is ${systems[0]}, and B ${systems[1]}`);
  const counts = both.map(({ levels }) => levels.length);
  if (counts[0] !== counts[1]) mismatches.push(`the finest level is ${counts[0] - 1} in A and ${counts[1] - 1} in B`);
  const common: number[] = [];
  for (let level = 0; level < Math.min(...counts); level++) {
    const [first, second] = both.map(({ levels }) => levels[level]);
    if (!first.geometry.domain.equals(second.geometry.domain)) {
      mismatches.push(`level ${level} has the domain ${first.geometry.domain} in A and ${second.geometry.domain} in B`);
      break;
    }
    const shared = sharedCells(first.boxes, second.boxes);
    for (const [side, { boxes }] of [first, second].entries()) {
      const alone = boxes.numPoints - shared;
      if (alone > 0) mismatches.push(`only ${SIDES[side]} has ${alone} of the cells of level ${level}`);
    }
    common.push(level);
  }
  return common;
}

function sharedCells(a: BoxArray, b: BoxArray): number {
  let cells = 0;
  for (const box of a) for (const index of b.intersecting(box)) cells += box.intersect(b.get(index)).numPoints;
  return cells;
}

/** Collective. On A's boxes; where B has no cell, A's value stands in. Fields from files have no ghost cells. */
function sideBySide(a: MultiFab, b: MultiFab, volumes: MultiFab | undefined): Pair[] {
  let other = b;
  if (!(a.boxes.equals(b.boxes) && a.owners.equals(b.owners))) {
    other = a.like();
    for (const fab of other.localFabs()) fab.write().copy(a.fab(fab.index).read(), fab.box);
    other.parallelCopy(b);
  }
  return [...a.localFabs()].map((fab) => [
    fab.read().data,
    other.fab(fab.index).read().data,
    volumes?.fab(fab.index).read().data,
  ]);
}

function compareSpecies(
  both: Both,
  species: string,
  criteria: Criteria,
  mismatches: string[],
): Record<string, Verdict> {
  const [{ comm, geometry, attributes }] = both;
  const reals = both.map((snapshot) => snapshot.species.find(({ name }) => name === species)?.reals ?? []);
  const names = ["x", "y", "z", ...inBoth(reals, `${species} particles' real`, mismatches)];
  const { pairs, alone } = matchParticles(both, species, names);
  for (const [side, count] of alone.entries())
    if (count > 0) mismatches.push(`only ${SIDES[side]} has ${count} of the ids of the ${species} particles`);
  const verdicts = names.map((name, n) => {
    const isPeriodic = geometry.periodic[n] && !attributes.periodicityUnknown;
    const metric = { norm: criteria.norm, weight: 1, period: isPeriodic ? geometry.lengths[n] : 0 };
    return [name, judge(differenceOf(comm, [pairs[n]], metric), criteria)];
  });
  return Object.fromEntries(verdicts);
}
