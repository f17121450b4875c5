/**
 * From each rank's own forest to the local-global form (Morozov and Weber 2013), in which a rank has the true links of
 * its own nodes and of their ancestors. Groups of ranks double up a binomial tree. A group passes on only the nodes
 * that it shares with ranks outside it, and their ancestors; on the way down it gets the true links of the same nodes.
 */
import type { Communicator } from "../../../../src/comm/index.ts";
import type { Forest } from "./forest.ts";

/** For each node that other ranks know too, the lowest and the highest such rank that this one has heard of. */
export class SharedNodes {
  readonly ranges = new Map<number, readonly [number, number]>();
  readonly #rank: number;

  constructor(rank: number) {
    this.#rank = rank;
  }

  add(node: number, lowest: number, highest: number): void {
    const [lo, hi] = this.ranges.get(node) ?? [this.#rank, this.#rank];
    this.ranges.set(node, [Math.min(lo, lowest), Math.max(hi, highest)]);
  }
}

const TAG = 0;

/** Collective, in 2 log2(ranks) rounds. */
export function makeLocalGlobal(ranks: Communicator, forest: Forest, sharedNodes: SharedNodes): void {
  const comm = ranks.duplicate();
  const { rank, size } = comm;
  const send = (to: number, nodes: readonly number[]): void => {
    const list = forest.withAncestors(nodes);
    for (const node of list) forest.share(node);
    comm.isendArray(to, TAG, forest.extract(list)).wait();
  };
  const receive = (from: number): number[] => forest.merge(comm.irecvArray(from, TAG).wait());

  const children: { child: number; shared: number[] }[] = [];
  let span = 1;
  for (; span < size && (rank & span) === 0; span *= 2) {
    const child = rank + span;
    if (child >= size) continue;
    const ranges = comm.irecvArray(child, TAG).wait();
    const shared = receive(child).slice(0, ranges.length / 2);
    for (let n = 0; n < shared.length; n++) sharedNodes.add(shared[n], ranges[2 * n], ranges[2 * n + 1]);
    children.unshift({ child, shared });
  }
  forest.repair();
  if (rank > 0) {
    const open = [...sharedNodes.ranges].filter(([, [lo, hi]]) => lo < rank || hi >= rank + span);
    comm.isendArray(rank - span, TAG, Float64Array.from(open.flatMap(([, range]) => range)));
    send(
      rank - span,
      open.map(([node]) => node),
    );
    receive(rank - span);
    forest.repair();
  }
  for (const { child, shared } of children) send(child, shared);
  forest.normalize();
}
