/** Which particles make which group. */
import {
  Geometry,
  isPeriodicityUnknown,
  joinedAxes,
  refuseUnknownPeriodicity,
  type Snapshot,
} from "../../../src/amr/index.ts";
import type { Communicator } from "../../../src/comm/index.ts";
import { InputError } from "../../../src/errors.ts";
import { cbrt } from "../../../src/kernel/index.ts";
import type { Members } from "../merger-tree/members.ts";
import { RecordExchange } from "../record-exchange.ts";
import { joinAcrossRanks, labelOf, rankOfLabel } from "./global-links.ts";
import { largeIntegers } from "./kd-tree.ts";
import { LocalLinks } from "./local-links.ts";
import { Neighbours } from "./neighbours.ts";
import { type AppliedGrouping, type Grouping, speciesToGroup } from "./options.ts";
import { LocalParticles } from "./particles.ts";
import { refusePercolation, requireShortLinks } from "./percolation.ts";

/** One of this rank's components, and what it knows of the group that it is part of. */
export interface GroupPart {
  /** The group's. Its rank is the group's _home_, where it is measured. */
  readonly label: number;
  /** Whether the label is this part's own. Each group has one such part. */
  readonly isFirst: boolean;
  /** The places of this part's particles in the tree. */
  readonly members: Int32Array;
  /** Of the whole group: its number of particles, and the least of their ids. */
  size: number;
  id: number;
}

export interface Groups {
  readonly conventions: AppliedGrouping;
  readonly particles: LocalParticles;
  readonly neighbours: Neighbours;
  /** Of the groups that are large enough to keep. */
  readonly parts: readonly GroupPart[];
}

/** Collective. */
export function findGroups(snapshot: Snapshot, options: Grouping): Groups {
  const { comm } = snapshot;
  const { link, minParticles } = options;
  const species = speciesToGroup(options, snapshot);
  const geometry = geometryToSearch(snapshot, options.periodic);
  const particles = new LocalParticles(snapshot, species, geometry);
  const { totalCount, totalMass } = particles;
  const volume = geometry.lengths.reduce((a, b) => a * b);
  const linkingLength = totalCount > 0 ? link * cbrt(volume / totalCount) : 0;
  const conventions: AppliedGrouping = {
    species,
    link,
    linkingLength,
    minParticles,
    periodic: geometry.periodic,
    totalParticles: totalCount,
    mean: totalMass / volume,
  };
  requireShortLinks(geometry, conventions);
  const neighbours = new Neighbours(particles);
  const links = new LocalLinks(particles.tree, linkingLength);
  const labels = joinAcrossRanks(particles, links, neighbours, linkingLength);
  const candidates = partsOf(particles, links.roots, labels, minParticles);
  const shared = candidates.filter(({ root }) => labels.has(root));
  totalOverRanks(comm, shared);
  const parts = candidates.filter(({ size }) => size >= minParticles);
  refusePercolation(particles, parts, conventions);
  return { conventions, particles, neighbours, parts };
}

/** This rank's particles that are in groups, in no set order. */
export function membersOf({ particles, parts }: Groups): Members {
  const count = parts.reduce((sum, { members }) => sum + members.length, 0);
  const found = { particles: new Float64Array(count), halos: new Float64Array(count) };
  let at = 0;
  for (const { members, id } of parts) {
    found.halos.fill(id, at, at + members.length);
    for (const place of members) found.particles[at++] = particles.idAt(place);
  }
  return found;
}

function geometryToSearch({ geometry, attributes }: Snapshot, periodic: boolean | undefined): Geometry {
  if (isPeriodicityUnknown(attributes, periodic)) refuseUnknownPeriodicity("groups may reach across its faces");
  const { size } = geometry.domain;
  if (!attributes.meshless && size.includes(1) && size.some((cells) => cells > 1))
    throw new InputError("friends-of-friends needs three dimensions, and this domain is one cell thick");
  return new Geometry(geometry.domain, { lo: geometry.lo, hi: geometry.hi, periodic: joinedAxes(geometry, periodic) });
}

/** The components that are large enough, or that go on in another rank's. A counting sort lists their particles. */
function partsOf(
  particles: LocalParticles,
  roots: Int32Array,
  labels: ReadonlyMap<number, number>,
  minParticles: number,
): (GroupPart & { readonly root: number })[] {
  const { comm } = particles;
  /** By root: its size, and then where its next particle goes, or -1. */
  const cursors = largeIntegers(roots.length);
  for (let place = 0; place < roots.length; place++) cursors[roots[place]]++;
  const ranges: { root: number; start: number; size: number }[] = [];
  let listed = 0;
  for (let root = 0; root < roots.length; root++) {
    const size = cursors[root];
    cursors[root] = -1;
    if (size < minParticles && (size === 0 || labels.size === 0 || !labels.has(root))) continue;
    ranges.push({ root, start: listed, size });
    cursors[root] = listed;
    listed += size;
  }
  const list = new Int32Array(listed);
  for (let place = 0; place < roots.length; place++)
    if (cursors[roots[place]] >= 0) list[cursors[roots[place]]++] = place;
  return ranges.map(({ root, start, size }) => {
    const own = labelOf(comm.rank, root);
    const label = labels.get(root) ?? own;
    const members = list.subarray(start, start + size);
    let id = Infinity;
    for (let n = 0; n < size; n++) id = Math.min(id, particles.idAt(members[n]));
    return { root, label, isFirst: label === own, members, size, id };
  });
}

/** Collective. Turns the size and id of each part into those of its group. */
function totalOverRanks(comm: Communicator, parts: readonly GroupPart[]): void {
  const reports = new RecordExchange();
  for (const [index, { label, size, id }] of parts.entries()) reports.add(rankOfLabel(label), label, size, id, index);
  const groups = new Map<number, { size: number; id: number; parts: { rank: number; index: number }[] }>();
  reports.exchange(comm, (next, rank) => {
    const label = next();
    const group = groups.get(label) ?? { size: 0, id: Infinity, parts: [] };
    group.size += next();
    group.id = Math.min(group.id, next());
    group.parts.push({ rank, index: next() });
    groups.set(label, group);
  });
  const totals = new RecordExchange();
  for (const group of groups.values())
    for (const { rank, index } of group.parts) totals.add(rank, index, group.size, group.id);
  totals.exchange(comm, (next) => {
    const part = parts[next()];
    part.size = next();
    part.id = next();
  });
}
