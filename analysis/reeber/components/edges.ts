/**
 * Which components touch across patches. A cell touches whichever leaf holds each of its neighbours on its own level,
 * if that leaf is no finer. That is the same as painting every level on the finest grid and taking neighbours there.
 */
import { type IntVect, perAxis } from "../../../src/amr/index.ts";
import type { Communicator } from "../../../src/comm/index.ts";
import type { NeighbourRow } from "../leaves/connectivity.ts";
import type { Contact, Leaves, Patch } from "../leaves/leaves.ts";
import { RecordExchange } from "../record-exchange.ts";
import type { Components } from "./local-labelling.ts";
import type { Runs } from "./runs.ts";

/** Leads to a component that touches this one when it is moved by `periods` periods of the domain. */
export interface Edge {
  readonly rank: number;
  readonly component: number;
  readonly periods: IntVect;
}

/** Sent in place of a label, to end the runs of one contact. */
const END = -1;

/** Collective. The edges of those of this rank's components that have any. Each edge is known at both its ends. */
export function findEdges(
  comm: Communicator,
  components: Components,
  leaves: Leaves,
  neighbours: readonly NeighbourRow[],
): Map<number, Edge[]> {
  const edges = new Map<number, Edge[]>();
  const addEdge = (component: number, edge: Edge): void => {
    if (!edges.get(component)?.push(edge)) edges.set(component, [edge]);
  };
  const requests = new RecordExchange();
  const replies = new RecordExchange();
  for (const [patch, runs] of components.patches) {
    for (const contact of leaves.contactsOf(patch)) sendBoundaryRuns(patch, runs, contact, requests);
  }
  requests.exchange(comm, (next, rank) => {
    const { periods, pairs } = touchingPairs(next, components, leaves, neighbours);
    for (const [ours, theirs] of pairs) {
      addEdge(ours, { rank, component: theirs, periods });
      replies.add(rank, theirs, ours, ...periods);
    }
  });
  replies.exchange(comm, (next, rank) =>
    addEdge(next(), { rank, component: next(), periods: perAxis(() => 0 - next()) }),
  );
  return edges;
}

/** Sends the runs in a contact's boundary cells to the owner of the other patch. */
function sendBoundaryRuns(
  patch: Patch,
  runs: Runs,
  { other, periods, boundaryCells }: Contact,
  exchange: RecordExchange,
): void {
  let begun = false;
  const send = (run: number): void => {
    if (!begun) exchange.add(other.owner, other.level, other.box, other.part, patch.level, ...periods);
    begun = true;
    exchange.add(other.owner, runs.label(run), runs.first(run), runs.last(run), runs.j(run), runs.k(run));
  };
  runs.forEachWithin(boundaryCells, send);
  if (begun) exchange.add(other.owner, END);
}

/** Reads one contact's runs, and gives the distinct pairs of a component of ours and one of theirs that touch. */
function touchingPairs(
  next: () => number,
  components: Components,
  leaves: Leaves,
  neighbours: readonly NeighbourRow[],
): { periods: IntVect; pairs: [number, number][] } {
  const patch = leaves.patchesOf(next(), next())[next()];
  const level = next();
  const periods = perAxis(next);
  const [x, y, z] = perAxis((axis) => periods[axis] * leaves.geometries[level].period[axis]);
  const ratio = leaves.ratio(level, patch.level);
  const runs = components.patches.get(patch);
  const count = components.list.length;
  const keys = new Set<number>();
  let theirs = next();
  const meet = (run: number): void => {
    if (runs) keys.add(theirs * count + runs.label(run));
  };
  for (; theirs !== END; theirs = next()) {
    const first = next() + x;
    const last = next() + x;
    const j = next() + y;
    const k = next() + z;
    for (const { dj, dk, from, to } of neighbours) {
      runs?.forEachOverlapping(
        Math.floor((first + from) / ratio[0]),
        Math.floor((last + to) / ratio[0]),
        Math.floor((j + dj) / ratio[1]),
        Math.floor((k + dk) / ratio[2]),
        meet,
      );
    }
  }
  return { periods, pairs: [...keys].map((key) => [key % count, Math.floor(key / count)]) };
}
