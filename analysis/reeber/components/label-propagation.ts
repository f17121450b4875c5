/** Label propagation: joins components into halos by passing the highest peak along edges, until no label changes. */
import { type IntVect, perAxis } from "../../../src/amr/index.ts";
import type { Communicator } from "../../../src/comm/index.ts";
import { comparePeaks, type Peak } from "../leaves/peak.ts";
import { RecordExchange } from "../record-exchange.ts";
import type { Edge } from "./edges.ts";

/** A peak, and the component that holds it. */
export interface Root extends Peak {
  readonly rank: number;
  readonly component: number;
}

/** The halo that a component belongs to, and its periodic image there. */
export interface Membership {
  readonly root: Root;
  /** The periods of the domain by which to move the component, so that the halo lies in one piece round its peak. */
  readonly periods: IntVect;
  /** A bit for each axis along which this component was reached at two different images. Others may add to them. */
  winding: number;
}

interface LabelUpdate extends Omit<Membership, "winding"> {
  readonly to: number;
}

const NO_PERIODS: IntVect = [0, 0, 0];

/** The memberships of this rank's components. Only those with edges are held, since most are halos by themselves. */
export class Memberships {
  readonly joined = new Map<number, Membership>();
  readonly #rank: number;
  readonly #peakOf: (component: number) => Peak;

  constructor(rank: number, peakOf: (component: number) => Peak) {
    this.#rank = rank;
    this.#peakOf = peakOf;
  }

  of(component: number): Membership {
    return this.joined.get(component) ?? this.#isolated(component);
  }

  #isolated(component: number): Membership {
    const { value, cell } = this.#peakOf(component);
    return { root: { value, cell, rank: this.#rank, component }, periods: NO_PERIODS, winding: 0 };
  }
}

/** Collective. It takes a round of messages for each time that the longest path from a peak changes rank. */
export function propagateLabels(
  comm: Communicator,
  peakOf: (component: number) => Peak,
  edges: ReadonlyMap<number, Edge[]>,
): Memberships {
  const memberships = new Memberships(comm.rank, peakOf);
  for (const component of edges.keys()) memberships.joined.set(component, memberships.of(component));
  const exchange = new RecordExchange();
  const updates: LabelUpdate[] = [];

  /** Passes a component's root to its neighbours, and on through every component of this rank that takes it. */
  const propagate = (start: number): void => {
    const stack = [start];
    for (let component = stack.pop(); component !== undefined; component = stack.pop()) {
      const { root, periods } = memberships.of(component);
      for (const edge of edges.get(component) ?? []) {
        const update = { to: edge.component, root, periods: perAxis((axis) => periods[axis] + edge.periods[axis]) };
        if (edge.rank !== comm.rank) exchange.add(edge.rank, ...packed(update));
        else if (accept(memberships, update)) stack.push(update.to);
      }
    }
  };

  // The highest go first, so that a component changes its root at most once in a round.
  for (const { root } of [...memberships.joined.values()].sort((a, b) => comparePeaks(b.root, a.root))) {
    if (memberships.of(root.component).root === root) propagate(root.component);
  }
  while (comm.max(exchange.isEmpty ? 0 : 1) > 0) {
    exchange.exchange(comm, (next) => updates.push(unpacked(next)));
    for (const update of updates.splice(0).sort((a, b) => comparePeaks(b.root, a.root))) {
      if (accept(memberships, update)) propagate(update.to);
    }
  }
  return memberships;
}

/** Whether the component takes the offered root. The same root at another image means a loop round the domain. */
function accept(memberships: Memberships, { to, root, periods }: LabelUpdate): boolean {
  const held = memberships.of(to);
  const order = comparePeaks(root, held.root);
  if (order > 0) memberships.joined.set(to, { root, periods, winding: 0 });
  for (let axis = 0; order === 0 && axis < 3; axis++)
    if (periods[axis] !== held.periods[axis]) held.winding |= 1 << axis;
  return order > 0;
}

function packed({ to, root, periods }: LabelUpdate): number[] {
  return [to, root.value, ...root.cell, root.rank, root.component, ...periods];
}

function unpacked(next: () => number): LabelUpdate {
  return {
    to: next(),
    root: { value: next(), cell: perAxis(next), rank: next(), component: next() },
    periods: perAxis(next),
  };
}
