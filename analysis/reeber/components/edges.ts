/**
 * Which fragments touch across patches. A cell touches whichever leaf holds each of its neighbours on its own level,
 * if that leaf is no finer. That is the same as painting every level on the finest grid and taking neighbours there.
 */
import { type IntVect, perAxis } from "../../../src/amr/index.ts";
import type { Communicator } from "../../../src/comm/index.ts";
import type { RowReach } from "../leaves/connectivity.ts";
import type { Contact, Leaves, Patch } from "../leaves/leaves.ts";
import { Outbox } from "../outbox.ts";
import type { Fragments } from "./local-labelling.ts";
import type { Runs } from "./runs.ts";

/** Leads to a fragment that touches this one when it is moved by `turns` periods of the domain. */
export interface Edge {
  readonly rank: number;
  readonly fragment: number;
  readonly turns: IntVect;
}

/** Stands for a label to end the runs of a proposal. */
const END = -1;

/** Collective. The edges of those of this rank's fragments that have any. Each edge is known at both its ends. */
export function findEdges(
  comm: Communicator,
  fragments: Fragments,
  leaves: Leaves,
  reaches: readonly RowReach[],
): Map<number, Edge[]> {
  const edges = new Map<number, Edge[]>();
  const attach = (fragment: number, edge: Edge): void => {
    if (!edges.get(fragment)?.push(edge)) edges.set(fragment, [edge]);
  };
  const proposals = new Outbox();
  const replies = new Outbox();
  for (const [patch, runs] of fragments.patches) {
    for (const contact of leaves.contactsOf(patch)) propose(patch, runs, contact, proposals);
  }
  proposals.deliver(comm, (next, rank) => {
    const { turns, pairs } = answer(next, fragments, leaves, reaches);
    for (const [ours, theirs] of pairs) {
      attach(ours, { rank, fragment: theirs, turns });
      replies.add(rank, theirs, ours, ...turns);
    }
  });
  replies.deliver(comm, (next, rank) => attach(next(), { rank, fragment: next(), turns: perAxis(() => 0 - next()) }));
  return edges;
}

/** Sends the runs in a contact's rim to the owner of the other patch. */
function propose(patch: Patch, runs: Runs, { other, turns, rim }: Contact, outbox: Outbox): void {
  let begun = false;
  const send = (run: number): void => {
    if (!begun) outbox.add(other.owner, other.level, other.box, other.part, patch.level, ...turns);
    begun = true;
    outbox.add(other.owner, runs.label(run), runs.first(run), runs.last(run), runs.j(run), runs.k(run));
  };
  runs.forEachWithin(rim, send);
  if (begun) outbox.add(other.owner, END);
}

/** Reads one proposal, and gives the distinct pairs of a fragment of ours and one of theirs that touch. */
function answer(
  next: () => number,
  fragments: Fragments,
  leaves: Leaves,
  reaches: readonly RowReach[],
): { turns: IntVect; pairs: [number, number][] } {
  const patch = leaves.patchesOf(next(), next())[next()];
  const level = next();
  const turns = perAxis(next);
  const [x, y, z] = perAxis((axis) => turns[axis] * leaves.geometries[level].period[axis]);
  const ratio = leaves.ratio(level, patch.level);
  const runs = fragments.patches.get(patch);
  const count = fragments.list.length;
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
    for (const { dj, dk, from, to } of reaches) {
      runs?.forEachMeeting(
        Math.floor((first + from) / ratio[0]),
        Math.floor((last + to) / ratio[0]),
        Math.floor((j + dj) / ratio[1]),
        Math.floor((k + dk) / ratio[2]),
        meet,
      );
    }
  }
  return { turns, pairs: [...keys].map((key) => [key % count, Math.floor(key / count)]) };
}
