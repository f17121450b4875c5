/** Joins the ranks' components into groups. Only the particles near another rank's are sent anywhere. */
import { perAxis } from "../../../src/amr/index.ts";
import type { Communicator } from "../../../src/comm/index.ts";
import { RecordExchange } from "../record-exchange.ts";
import { POINT_DOUBLES, regionAt } from "./kd-tree.ts";
import type { LocalLinks } from "./local-links.ts";
import { type Neighbours, regionsIn } from "./neighbours.ts";
import type { LocalParticles } from "./particles.ts";

const PLACES = 2 ** 31;

/** A label names a component among those of all ranks. A group has the least label of its components. */
export const labelOf = (rank: number, root: number): number => rank * PLACES + root;

export const rankOfLabel = (label: number): number => Math.floor(label / PLACES);

const rootOfLabel = (label: number): number => (label % PLACES) | 0;

/** By the root of a component, the labels of the other ranks' components that it is linked to. */
type Edges = Map<number, Set<number>>;

/** Collective. By root, the group's label for each component that is linked to another rank's. */
export function joinAcrossRanks(
  particles: LocalParticles,
  links: LocalLinks,
  neighbours: Neighbours,
  linkingLength: number,
): Map<number, number> {
  const { comm } = particles;
  const edges: Edges = new Map();
  const addEdge = (root: number, label: number): boolean => {
    const labels = edges.get(root) ?? new Set();
    const isNew = !labels.has(label);
    edges.set(root, labels.add(label));
    return isNew;
  };
  const replies = new RecordExchange();
  ghostsOf(particles, links, neighbours, linkingLength).exchange(comm, (next, sender) => {
    const theirRoot = next();
    for (const root of links.rootsNear(regionAt(perAxis(next))))
      if (addEdge(root, labelOf(sender, theirRoot))) replies.add(sender, theirRoot, root);
  });
  replies.exchange(comm, (next, sender) => addEdge(next(), labelOf(sender, next())));
  return propagateLabels(comm, edges);
}

/** The root and position of each particle that may have a friend on a lower rank, addressed to that rank. */
function ghostsOf(
  { comm, tree, regions }: LocalParticles,
  { roots }: LocalLinks,
  neighbours: Neighbours,
  linkingLength: number,
): RecordExchange {
  const squaredLength = linkingLength * linkingLength;
  const nearby = new Set(regionsIn(regions).flatMap((region) => neighbours.near(region, linkingLength)));
  const lower = [...nearby].filter(({ rank }) => rank < comm.rank).sort((a, b) => a.rank - b.rank);
  const lastSentTo = new Int32Array(lower.length > 0 ? tree.count : 0).fill(-1);
  const ghosts = new RecordExchange();
  for (const { rank, region } of lower) {
    tree.search(region, squaredLength, (start, end) => {
      for (let place = start; place < end; place++) {
        if (lastSentTo[place] === rank || tree.squaredDistanceTo(place, region, 0) > squaredLength) continue;
        lastSentTo[place] = rank;
        const at = POINT_DOUBLES * place;
        ghosts.add(rank, roots[place], tree.points[at], tree.points[at + 1], tree.points[at + 2]);
      }
    });
  }
  return ghosts;
}

/** Collective. Each component takes the least label of its neighbours, until none changes. */
function propagateLabels(comm: Communicator, edges: Edges): Map<number, number> {
  const labels = new Map([...edges.keys()].map((root) => [root, labelOf(comm.rank, root)]));
  const changed = new Set(edges.keys());
  while (comm.max(changed.size) > 0) {
    const offers = new RecordExchange();
    for (const root of changed) {
      for (const other of edges.get(root) ?? [])
        offers.add(rankOfLabel(other), rootOfLabel(other), labels.get(root) as number);
    }
    changed.clear();
    offers.exchange(comm, (next) => {
      const root = next();
      const label = next();
      if (label >= (labels.get(root) as number)) return;
      labels.set(root, label);
      changed.add(root);
    });
  }
  return labels;
}
