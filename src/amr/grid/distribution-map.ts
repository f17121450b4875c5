import type { BoxArray } from "./box-array.ts";

/** Which rank owns each box of a `BoxArray`. Immutable. Every rank computes the same map without communicating. */
export class DistributionMap {
  readonly #owners: Int32Array;
  /** By rank, for those that have been asked about. */
  readonly #owned = new Map<number, readonly number[]>();

  constructor(owners: ArrayLike<number>) {
    this.#owners = new Int32Array(owners);
  }

  /** Equal segments of a Morton curve through the boxes, which keeps neighbours together. */
  static spaceFillingCurve(boxes: BoxArray, ranks: number, costs = cellCounts(boxes)): DistributionMap {
    const corners = boxes.pack();
    const least = boxes.bounds.lo;
    for (let at = 0; at < corners.length; at++) corners[at] -= least[at % 3];
    const order = indices(boxes.length).sort((a, b) => mortonOrder(corners, 6 * a, 6 * b));
    const total = sumOf(costs);
    const owners = new Int32Array(boxes.length);
    let before = 0;
    for (const index of order) {
      owners[index] = Math.min(ranks - 1, Math.floor(((before + costs[index] / 2) * ranks) / total));
      before += costs[index];
    }
    return new DistributionMap(owners);
  }

  /** The costliest box left goes to the least loaded rank. It balances a few unequal boxes better than the curve. */
  static knapsack(boxes: BoxArray, ranks: number, costs = cellCounts(boxes)): DistributionMap {
    const owners = new Int32Array(boxes.length);
    const loads = new Float64Array(ranks);
    const heap = indices(ranks);
    const lighter = (a: number, b: number): boolean =>
      b >= ranks || (loads[heap[a]] - loads[heap[b]] || heap[a] - heap[b]) < 0;
    for (const index of indices(boxes.length).sort((a, b) => costs[b] - costs[a])) {
      owners[index] = heap[0];
      loads[heap[0]] += costs[index];
      for (let at = 0; 2 * at + 1 < ranks; ) {
        const child = lighter(2 * at + 1, 2 * at + 2) ? 2 * at + 1 : 2 * at + 2;
        if (lighter(at, child)) break;
        [heap[at], heap[child]] = [heap[child], heap[at]];
        at = child;
      }
    }
    return new DistributionMap(owners);
  }

  /** The curve, unless the knapsack's busiest rank has over 5% less to do. */
  static balanced(boxes: BoxArray, ranks: number, costs = cellCounts(boxes)): DistributionMap {
    const curve = DistributionMap.spaceFillingCurve(boxes, ranks, costs);
    const worthwhile = 0.95 * curve.greatestLoad(costs);
    if (sumOf(costs) / ranks >= worthwhile) return curve;
    const knapsack = DistributionMap.knapsack(boxes, ranks, costs);
    return knapsack.greatestLoad(costs) < worthwhile ? knapsack : curve;
  }

  get length(): number {
    return this.#owners.length;
  }

  owner(index: number): number {
    return this.#owners[index];
  }

  equals(other: DistributionMap): boolean {
    return other.length === this.length && this.#owners.every((rank, index) => rank === other.owner(index));
  }

  /** The indices of a rank's boxes, ascending. */
  ownedBy(rank: number): number[] {
    const known = this.#owned.get(rank);
    if (known) return known.slice();
    const owned: number[] = [];
    for (let at = this.#owners.indexOf(rank); at >= 0; at = this.#owners.indexOf(rank, at + 1)) owned.push(at);
    this.#owned.set(rank, owned);
    return owned.slice();
  }

  /** @internal */
  greatestLoad(costs: readonly number[]): number {
    const loads = new Map<number, number>();
    this.#owners.forEach((rank, index) => {
      loads.set(rank, (loads.get(rank) ?? 0) + costs[index]);
    });
    return [...loads.values()].reduce((most, load) => Math.max(most, load), 0);
  }

  toArray(): Int32Array {
    return this.#owners.slice();
  }
}

const cellCounts = (boxes: BoxArray): readonly number[] => Array.from(boxes, (box) => box.numPoints);

const sumOf = (costs: readonly number[]): number => costs.reduce((sum, cost) => sum + cost, 0);

const indices = (length: number): Int32Array => new Int32Array(length).map((_, index) => index);

/**
 * Compares the points that start at `a` and `b` along the Z curve, without interleaving bits: the axis with the highest
 * differing bit decides.
 */
function mortonOrder(points: Int32Array, a: number, b: number): number {
  let deciding = 0;
  for (let axis = 1; axis < 3; axis++) {
    const differing = points[a + axis] ^ points[b + axis];
    if (Math.clz32(differing) <= Math.clz32(points[a + deciding] ^ points[b + deciding])) deciding = axis;
  }
  return points[a + deciding] - points[b + deciding];
}
