/** A k-d tree of points in a box that may be periodic. */
import type { RealVect } from "../../../src/amr/index.ts";

/** A point is x, y, z and one number of its user's. */
export const POINT_DOUBLES = 4;
/** A region is its low corner, then its high one. */
export const REGION_DOUBLES = 6;

export const MOST_IN_A_LEAF = 32;

/** From a difference of coordinates, the distance to the nearest image. An axis with walls has an infinite period. */
export function separation(difference: number, period: number): number {
  const distance = Math.abs(difference);
  return distance + distance > period ? period - distance : distance;
}

/**
 * The least `separation` between points of two intervals. Rounding is monotonic, so it is a lower bound in floating
 * point too, and no search depends on the shape of the tree.
 */
export function gap(low: number, high: number, otherLow: number, otherHigh: number, period: number): number {
  if (low > otherHigh) return Math.min(low - otherHigh, period - (high - otherLow));
  if (otherLow > high) return Math.min(otherLow - high, period - (otherHigh - low));
  return 0;
}

/** The squared distance between the regions at `a[at]` and `b[otherAt]`. */
export function squaredGap(
  a: Float64Array,
  at: number,
  b: Float64Array,
  otherAt: number,
  periods: Float64Array,
): number {
  const x = gap(a[at], a[at + 3], b[otherAt], b[otherAt + 3], periods[0]);
  const y = gap(a[at + 1], a[at + 4], b[otherAt + 1], b[otherAt + 4], periods[1]);
  const z = gap(a[at + 2], a[at + 5], b[otherAt + 2], b[otherAt + 5], periods[2]);
  return x * x + y * y + z * z;
}

export const regionAt = ([x, y, z]: RealVect): Float64Array => Float64Array.of(x, y, z, x, y, z);

/** Node 0 is the root. A node's first child follows it, and the nodes of a subtree are consecutive. */
export class KdTree {
  /** Reordered, so that each node's points are consecutive. A point's position here is its _place_. */
  readonly points: Float64Array;
  readonly periods: Float64Array;
  readonly count: number;
  nodes = 0;
  /** By node: the least region that holds its points, their places, and its second child, or 0 for a leaf. */
  bounds = new Float64Array(0);
  starts = new Int32Array(0);
  ends = new Int32Array(0);
  secondChildren = new Int32Array(0);

  /** It takes over `points`. */
  constructor(points: Float64Array, periods: RealVect) {
    this.points = points;
    this.periods = Float64Array.from(periods);
    this.count = points.length / POINT_DOUBLES;
    if (this.count === 0) return;
    this.#reserve(Math.ceil((4 * this.count) / MOST_IN_A_LEAF));
    const cell = new Float64Array(REGION_DOUBLES);
    enclose(points, 0, this.count, cell, 0);
    this.#build(0, this.count, cell);
  }

  /** Visits each leaf within a distance of a region, unless `skips` is true of it or of a node above it. */
  search(
    region: Float64Array,
    squaredDistance: number,
    visit: (start: number, end: number) => void,
    skips?: (node: number) => boolean,
  ): void {
    const waiting = this.nodes > 0 ? [0] : [];
    for (let node = waiting.pop(); node !== undefined; node = waiting.pop()) {
      if (squaredGap(this.bounds, REGION_DOUBLES * node, region, 0, this.periods) > squaredDistance) continue;
      if (skips?.(node)) continue;
      if (this.secondChildren[node] === 0) visit(this.starts[node], this.ends[node]);
      else waiting.push(this.secondChildren[node], node + 1);
    }
  }

  /** From a point to a region. */
  squaredDistanceTo(place: number, regions: Float64Array, at: number): number {
    const { points, periods } = this;
    const point = POINT_DOUBLES * place;
    const x = gap(points[point], points[point], regions[at], regions[at + 3], periods[0]);
    const y = gap(points[point + 1], points[point + 1], regions[at + 1], regions[at + 4], periods[1]);
    const z = gap(points[point + 2], points[point + 2], regions[at + 2], regions[at + 5], periods[2]);
    return x * x + y * y + z * z;
  }

  /** Halves `cell`, which holds the points, across its longest side. That needs no search for a median. */
  #build(start: number, end: number, cell: Float64Array): void {
    if (this.nodes === this.starts.length) this.#reserve(Math.ceil(1.5 * this.nodes));
    const node = this.nodes++;
    this.starts[node] = start;
    this.ends[node] = end;
    if (end - start <= MOST_IN_A_LEAF || !this.#split(node, cell))
      enclose(this.points, start, end, this.bounds, REGION_DOUBLES * node);
  }

  /** False if all its points are at one position. */
  #split(node: number, cell: Float64Array): boolean {
    const start = this.starts[node];
    const end = this.ends[node];
    const axis = longestAxis(cell);
    const low = cell[axis];
    const high = cell[axis + 3];
    if (low === high) return false;
    const half = low + (high - low) / 2;
    const pivot = half > low ? half : high;
    const middle = partition(this.points, start, end, axis, pivot);
    if (middle === start || middle === end) {
      const tight = new Float64Array(REGION_DOUBLES);
      enclose(this.points, start, end, tight, 0);
      return this.#split(node, tight);
    }
    cell[axis + 3] = pivot;
    this.#build(start, middle, cell);
    cell[axis + 3] = high;
    const second = this.nodes;
    this.secondChildren[node] = second;
    cell[axis] = pivot;
    this.#build(middle, end, cell);
    cell[axis] = low;
    this.#encloseChildren(node, second);
    return true;
  }

  #encloseChildren(node: number, second: number): void {
    const { bounds } = this;
    const at = REGION_DOUBLES * node;
    const firstAt = at + REGION_DOUBLES;
    const secondAt = REGION_DOUBLES * second;
    for (let axis = 0; axis < 3; axis++) {
      bounds[at + axis] = Math.min(bounds[firstAt + axis], bounds[secondAt + axis]);
      bounds[at + axis + 3] = Math.max(bounds[firstAt + axis + 3], bounds[secondAt + axis + 3]);
    }
  }

  #reserve(nodes: number): void {
    const longer = (old: Int32Array): Int32Array<ArrayBuffer> => {
      const array = new Int32Array(nodes);
      array.set(old);
      return array;
    };
    const bounds = new Float64Array(REGION_DOUBLES * nodes);
    bounds.set(this.bounds);
    this.bounds = bounds;
    this.starts = longer(this.starts);
    this.ends = longer(this.ends);
    this.secondChildren = longer(this.secondChildren);
  }
}

function longestAxis(cell: Float64Array): number {
  const x = cell[3] - cell[0];
  const y = cell[4] - cell[1];
  const z = cell[5] - cell[2];
  if (z >= x && z >= y) return 2;
  return y >= x ? 1 : 0;
}

function enclose(points: Float64Array, start: number, end: number, regions: Float64Array, at: number): void {
  for (let axis = 0; axis < 3; axis++) {
    let low = Infinity;
    let high = -Infinity;
    for (let n = POINT_DOUBLES * start + axis; n < POINT_DOUBLES * end; n += POINT_DOUBLES) {
      if (points[n] < low) low = points[n];
      if (points[n] > high) high = points[n];
    }
    regions[at + axis] = low;
    regions[at + axis + 3] = high;
  }
}

/**
 * Moves the points below the pivot to the front, and gives where the others start. It swaps every point, since a branch
 * on the side of each could not be predicted.
 */
function partition(points: Float64Array, start: number, end: number, axis: number, pivot: number): number {
  let middle = start;
  for (let place = start; place < end; place++) {
    const from = POINT_DOUBLES * place;
    const to = POINT_DOUBLES * middle;
    middle += Number(points[from + axis] < pivot);
    const x = points[from];
    const y = points[from + 1];
    const z = points[from + 2];
    const value = points[from + 3];
    points[from] = points[to];
    points[from + 1] = points[to + 1];
    points[from + 2] = points[to + 2];
    points[from + 3] = points[to + 3];
    points[to] = x;
    points[to + 1] = y;
    points[to + 2] = z;
    points[to + 3] = value;
  }
  return middle;
}
