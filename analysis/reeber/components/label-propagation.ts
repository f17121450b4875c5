/** Joins fragments into halos, by passing the highest peak along edges until no fragment hears of a higher one. */
import { type IntVect, perAxis } from "../../../src/amr/index.ts";
import type { Communicator } from "../../../src/comm/index.ts";
import { comparePeaks, type Peak } from "../leaves/peak.ts";
import { Outbox } from "../outbox.ts";
import type { Edge } from "./edges.ts";

/** A peak, and the fragment that holds it. */
export interface Root extends Peak {
  readonly rank: number;
  readonly fragment: number;
}

/** A fragment's place in its halo. */
export interface Membership {
  readonly root: Root;
  /** The periods of the domain by which to move the fragment, so that the halo lies in one piece round its peak. */
  readonly turns: IntVect;
  /** A bit for each axis along which this fragment was reached at two different images. Others may add to them. */
  winding: number;
}

interface Offer extends Omit<Membership, "winding"> {
  readonly to: number;
}

const NO_TURNS: IntVect = [0, 0, 0];

/** Each of this rank's fragments' place in its halo. Only those with edges are held, since most are halos by themselves. */
export class Memberships {
  readonly joined = new Map<number, Membership>();
  readonly #rank: number;
  readonly #peakOf: (fragment: number) => Peak;

  constructor(rank: number, peakOf: (fragment: number) => Peak) {
    this.#rank = rank;
    this.#peakOf = peakOf;
  }

  of(fragment: number): Membership {
    return this.joined.get(fragment) ?? this.#alone(fragment);
  }

  #alone(fragment: number): Membership {
    const { value, cell } = this.#peakOf(fragment);
    return { root: { value, cell, rank: this.#rank, fragment }, turns: NO_TURNS, winding: 0 };
  }
}

/** Collective. It takes a round of messages for each time that the longest path from a peak changes rank. */
export function flood(
  comm: Communicator,
  peakOf: (fragment: number) => Peak,
  edges: ReadonlyMap<number, Edge[]>,
): Memberships {
  const memberships = new Memberships(comm.rank, peakOf);
  for (const fragment of edges.keys()) memberships.joined.set(fragment, memberships.of(fragment));
  const outbox = new Outbox();
  const offers: Offer[] = [];

  /** Passes a fragment's root to its neighbours, and on through every fragment of this rank that takes it. */
  const spread = (start: number): void => {
    const stack = [start];
    for (let fragment = stack.pop(); fragment !== undefined; fragment = stack.pop()) {
      const { root, turns } = memberships.of(fragment);
      for (const edge of edges.get(fragment) ?? []) {
        const offer = { to: edge.fragment, root, turns: perAxis((axis) => turns[axis] + edge.turns[axis]) };
        if (edge.rank !== comm.rank) outbox.add(edge.rank, ...packed(offer));
        else if (accept(memberships, offer)) stack.push(offer.to);
      }
    }
  };

  // The highest go first, so that a fragment changes its root at most once in a round.
  for (const { root } of [...memberships.joined.values()].sort((a, b) => comparePeaks(b.root, a.root))) {
    if (memberships.of(root.fragment).root === root) spread(root.fragment);
  }
  while (comm.max(outbox.isEmpty ? 0 : 1) > 0) {
    outbox.deliver(comm, (next) => offers.push(unpacked(next)));
    for (const offer of offers.splice(0).sort((a, b) => comparePeaks(b.root, a.root))) {
      if (accept(memberships, offer)) spread(offer.to);
    }
  }
  return memberships;
}

/** Whether the fragment takes the offered root. The same root at another image means a loop round the domain. */
function accept(memberships: Memberships, { to, root, turns }: Offer): boolean {
  const held = memberships.of(to);
  const order = comparePeaks(root, held.root);
  if (order > 0) memberships.joined.set(to, { root, turns, winding: 0 });
  for (let axis = 0; order === 0 && axis < 3; axis++) if (turns[axis] !== held.turns[axis]) held.winding |= 1 << axis;
  return order > 0;
}

function packed({ to, root, turns }: Offer): number[] {
  return [to, root.value, ...root.cell, root.rank, root.fragment, ...turns];
}

function unpacked(next: () => number): Offer {
  return {
    to: next(),
    root: { value: next(), cell: perAxis(next), rank: next(), fragment: next() },
    turns: perAxis(next),
  };
}
