/** Friends-of-friends halos. */
import type { Snapshot } from "../../../src/amr/index.ts";
import type { Communicator } from "../../../src/comm/index.ts";
import { checkOptions } from "../../../src/task/index.ts";
import type { Members } from "../merger-tree/members.ts";
import { sortMembers } from "../merger-tree/overlaps.ts";
import { type Bulk, measureGroups } from "./bulk.ts";
import { findGroups, membersOf } from "./groups.ts";
import { type AppliedGrouping, type FofOptions, fofOptions } from "./options.ts";
import { measureSpheres, type References, referencesOf, type SphericalMeasures } from "./overdensity.ts";
import { type HaloProfile, measureProfiles } from "./profiles.ts";

export interface FofHalo extends Bulk, SphericalMeasures {
  /** With `profileBins`. */
  readonly profile?: HaloProfile | null;
}

export interface FofCatalog {
  readonly conventions: AppliedGrouping & References;
  /** Those with the most particles first, then the heaviest, then by id. */
  readonly halos: readonly FofHalo[];
}

export interface FofResult {
  /** Only on rank 0. */
  readonly catalog: FofCatalog | undefined;
  /** With `members`, this rank's share of the particles in halos, in order of id within and among the ranks. */
  readonly members: Members | undefined;
}

/** Collective. Groups a snapshot's particles, and measures each group and the spheres about it. */
export function friendsOfFriends(snapshot: Snapshot, options: FofOptions = {}): FofResult {
  const { comm, attributes } = snapshot;
  const { profileBins, members, ...grouping } = checkOptions(fofOptions, options);
  const groups = findGroups(snapshot, grouping);
  const references = referencesOf(attributes, groups.conventions.mean);
  const bulks = measureGroups(groups);
  const spheres = measureSpheres(groups, bulks, references, attributes);
  // Objects made by spreading are several times slower to sort.
  const measured = bulks.map((bulk, n): FofHalo => Object.assign(bulk, spheres[n]));
  const profiles = profileBins > 0 && measureProfiles(groups, measured, profileBins, references.matterShare);
  const halos = gatherInOrder(
    comm,
    profiles ? measured.map((halo, n) => ({ ...halo, profile: profiles[n] })) : measured,
  );
  return {
    catalog: halos && { conventions: { ...groups.conventions, ...references }, halos },
    members: members ? sortMembers(comm, membersOf(groups)) : undefined,
  };
}

/** Collective. Only rank 0 gets them. The position settles the order where particles share an id. */
export const gatherInOrder = <Halo extends Bulk>(comm: Communicator, halos: Halo[]): Halo[] | undefined =>
  comm
    .gather(halos)
    ?.flat()
    .sort(
      (a, b) =>
        b.particles - a.particles ||
        b.mass - a.mass ||
        a.id - b.id ||
        a.core.reduce((sign, x, axis) => sign || x - b.core[axis], 0),
    );
