/** Which of a job's ranks simulate, and which task queue each of the others serves. */
import { hostname } from "node:os";
import type { Communicator } from "../comm/index.ts";
import type { Groups } from "./groups.ts";
import type { Split } from "./model/pace.ts";
import type { Partition } from "./partition.ts";

/** One partition, as one rank sees it. */
export interface RankGroup {
  readonly partition: Partition;
  readonly split: Split;
  /** This rank's group: the simulation's ranks, or one group of sidecars. */
  readonly comm: Communicator;
  /** The queue that this rank serves; undefined on the simulation's ranks. */
  readonly queue: string | undefined;
  /** All that sidecars serve. */
  readonly queues: readonly string[];
  /** The process of each of the simulation's ranks. */
  readonly holders: readonly number[];
  /** Throws if a group of sidecars has failed. */
  checkSidecars(): void;
}

export class RankGroups {
  /** The most that any node has. */
  readonly ranksPerNode: number;
  readonly #world: Communicator;
  readonly #groups: Groups;
  readonly #processes: readonly number[];
  readonly #order: readonly number[];

  /** Collective. `process` is the number of this rank's process. */
  constructor(world: Communicator, process: number, groups: Groups, placement: Placement) {
    const members = world.allGather({ node: hostname(), process });
    const nodes = members.map(({ node }) => node);
    const counts = new Map<string, number>();
    for (const node of nodes) counts.set(node, 1 + (counts.get(node) ?? 0));
    this.ranksPerNode = Math.max(...counts.values());
    this.#world = world;
    this.#groups = groups;
    this.#processes = members.map((member) => member.process);
    this.#order = sidecarOrder(nodes, placement);
  }

  /** Collective. Rank 0 always simulates, and is rank 0 there too. */
  divide(count: number): RankGroup {
    const world = this.#world;
    const queues = this.#groups.queues(count);
    const sidecars = this.#order.slice(0, count).sort((a, b) => a - b);
    const isSidecar = new Set(sidecars);
    const queue: string | undefined = queues[sidecars.indexOf(world.rank)];
    const leaders = sidecars.filter((_, n) => queues[n] !== queues[n - 1]);
    const compute = world.size - count;
    return {
      partition: { compute, sidecars: count },
      split: { compute, groups: this.#groups.sizes(count) },
      comm: count > 0 ? world.split(queues.indexOf(queue) + 1) : world,
      queue,
      queues: [...new Set(queues)],
      holders: this.#processes.filter((_, rank) => !isSidecar.has(rank)),
      checkSidecars() {
        for (const leader of leaders) world.expect(leader);
      },
    };
  }
}

export type Placement = "spread" | "packed";

/**
 * The ranks in the order in which they become sidecars, given each one's node. Spread, the nodes give up their last
 * ranks in turn, so that each sidecar is near some of its writers. Packed, the last node goes first, whole, so that
 * analysis takes no memory bandwidth from the others. Rank 0 always simulates.
 */
export function sidecarOrder(nodes: readonly string[], placement: Placement): number[] {
  const byNode = new Map<string, number[]>();
  nodes.forEach((node, rank) => {
    if (!byNode.get(node)?.unshift(rank)) byNode.set(node, [rank]);
  });
  const turns = [...byNode.values()]
    .reverse()
    .flatMap((ranks) => ranks.map((rank, n) => ({ rank, turn: n / ranks.length })));
  if (placement === "spread") turns.sort((a, b) => a.turn - b.turn);
  return turns.map(({ rank }) => rank).filter((rank) => rank !== 0);
}
