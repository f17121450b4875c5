/** From the particles that halos share to descendants, progenitors and branches. */
import { NONE } from "./members.ts";
import type { Overlap } from "./overlaps.ts";

export interface TracedHalo {
  /** As in the catalog of its step. */
  readonly id: number;
  /** The same for a halo and its main progenitor. Branches are numbered from 0 as they begin, the heaviest first. */
  readonly branch: number;
  /** The step at which its branch began. */
  readonly firstStep: number;
  readonly mass: number;
  readonly particles: number;
  /** How many halos of the step before have this one as their descendant. */
  readonly progenitors: number;
  /** The id of the one that gave it the most particles, or -1. */
  readonly mainProgenitor: number;
}

/** What became of a halo of the step before. */
export interface HaloLink extends Pick<TracedHalo, "id" | "branch" | "mass" | "particles"> {
  /** The id and branch of the halo that took the most of its particles, or -1. */
  readonly descendant: number;
  readonly descendantBranch: number;
  /** How many that is. */
  readonly shared: number;
  /** Whether it is that halo's main progenitor. If not, its branch ends here. */
  readonly main: boolean;
}

/** The halos of one step, heaviest first, with the fates of those of the step before. */
export interface Generation {
  readonly step: number;
  readonly halos: readonly TracedHalo[];
  readonly links: readonly HaloLink[];
  /** How many branches have begun so far. */
  readonly branches: number;
}

/** Both lists of halos are in the catalog's order, and a tie goes to the one that comes first. */
export function nextGeneration(
  before: Omit<Generation, "links"> | undefined,
  step: number,
  catalog: readonly Pick<TracedHalo, "id" | "mass">[],
  overlaps: readonly Overlap[],
  minShared: number,
): Generation {
  const earlier = before?.halos ?? [];
  const indexById = new Map(catalog.map(({ id }, index) => [id, index]));
  const particles = catalog.map(() => 0);
  const descendants = new Map<number, { index: number; shared: number }>();
  for (const { earlier: id, later, particles: shared } of overlaps) {
    const index = indexById.get(later) as number;
    const best = descendants.get(id);
    particles[index] += shared;
    if (shared >= minShared && (!best || (shared - best.shared || best.index - index) > 0))
      descendants.set(id, { index, shared });
  }
  const progenitors = catalog.map(() => 0);
  const mains = new Map<number, { halo: TracedHalo; shared: number }>();
  for (const halo of earlier) {
    const descendantIndex = descendants.get(halo.id);
    if (!descendantIndex) continue;
    progenitors[descendantIndex.index]++;
    if (descendantIndex.shared > (mains.get(descendantIndex.index)?.shared ?? 0))
      mains.set(descendantIndex.index, { halo, shared: descendantIndex.shared });
  }
  let branches = before?.branches ?? 0;
  const halos = catalog.map(({ id, mass }, index): TracedHalo => {
    const main = mains.get(index)?.halo;
    return {
      id,
      branch: main?.branch ?? branches++,
      firstStep: main?.firstStep ?? step,
      mass,
      particles: particles[index],
      progenitors: progenitors[index],
      mainProgenitor: main?.id ?? NONE,
    };
  });
  const links = earlier.map(({ id, branch, mass, particles }): HaloLink => {
    const descendantIndex = descendants.get(id);
    const descendant = descendantIndex && halos[descendantIndex.index];
    return {
      id,
      branch,
      mass,
      particles,
      descendant: descendant?.id ?? NONE,
      descendantBranch: descendant?.branch ?? NONE,
      shared: descendantIndex?.shared ?? 0,
      main: descendant?.mainProgenitor === id,
    };
  });
  return { step, halos, links, branches };
}
