/**
 * A k-d tree of points in a box that may be periodic. Its loops spell out the lengths of a point and a region, 4 and 6,
 * since the bundle turns constants into variables, which costs the search a tenth of its time.
 */
import { largeArray, type RealVect, Scratch } from "../../../src/amr/index.ts";
import { MortonGrid } from "./morton-grid.ts";

/** A point is x, y, z and a weight. */
export const POINT_DOUBLES = 4;
/** A region is its low corner, then its high one. */
export const REGION_DOUBLES = 6;

export const MOST_IN_A_LEAF = 32;

/** Points are sorted into cells of about this many, which fit in the cache, and then into cells smaller than a leaf. */
const IN_A_BLOCK = 4096;
const IN_A_CELL = 8;
const MOST_HALVINGS = 15;

/** Some points, as the columns x, y, z and weight, and the least region that holds them. */
export interface PointSet {
  readonly columns: readonly Float64Array[];
  readonly region: Float64Array;
}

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
  /** By place, the point's number in the order in which they were given. */
  readonly numbers: Int32Array;
  readonly periods: Float64Array;
  readonly count: number;
  nodes = 0;
  /** By node: the least region that holds its points, their places, and its second child, or 0 for a leaf. */
  bounds = new Float64Array(0);
  starts = new Int32Array(0);
  ends = new Int32Array(0);
  secondChildren = new Int32Array(0);
  readonly #sparePoints = new Scratch(Float64Array);
  readonly #spareNumbers = new Scratch(Int32Array);

  /** No set may be empty. */
  constructor(sets: readonly PointSet[], periods: RealVect) {
    this.periods = Float64Array.from(periods);
    this.count = sets.reduce((count, { columns }) => count + columns[0].length, 0);
    this.points = largeArray(4 * this.count);
    this.numbers = largeIntegers(this.count);
    if (this.count === 0) return;
    this.#reserve(Math.ceil((4 * this.count) / MOST_IN_A_LEAF));
    const firsts = this.#sortSets(sets);
    this.#build(firsts, 0, firsts.length - 1);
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
      if (squaredGap(this.bounds, 6 * node, region, 0, this.periods) > squaredDistance) continue;
      if (skips?.(node)) continue;
      if (this.secondChildren[node] === 0) visit(this.starts[node], this.ends[node]);
      else waiting.push(this.secondChildren[node], node + 1);
    }
  }

  /** From a point to a region. */
  squaredDistanceTo(place: number, regions: Float64Array, at: number): number {
    const { points, periods } = this;
    const point = 4 * place;
    const x = gap(points[point], points[point], regions[at], regions[at + 3], periods[0]);
    const y = gap(points[point + 1], points[point + 1], regions[at + 1], regions[at + 4], periods[1]);
    const z = gap(points[point + 2], points[point + 2], regions[at + 2], regions[at + 5], periods[2]);
    return x * x + y * y + z * z;
  }

  /** A counting sort into blocks. Gives the first place of each, and then the end of the last. */
  #sortSets(sets: readonly PointSet[]): Int32Array {
    const whole = sets
      .map(({ region }) => region)
      .reduce((a, b) => a.map((x, n) => (n < 3 ? Math.min(x, b[n]) : Math.max(x, b[n]))));
    const grid = new MortonGrid(whole, halvingsFor(this.count / IN_A_BLOCK));
    const cursors = new Int32Array(grid.cells + 1);
    const keys = sets.map(({ columns }) => new Uint16Array(columns[0].length));
    for (const [n, { columns }] of sets.entries()) {
      grid.locate(columns, 1, keys[n]);
      tally(keys[n], cursors);
    }
    const firsts = accumulate(cursors, 0).slice();
    let number = 0;
    for (const [n, { columns }] of sets.entries()) {
      this.#scatter(columns, keys[n], cursors, number);
      number += keys[n].length;
    }
    return firsts;
  }

  #scatter([x, y, z, weight]: readonly Float64Array[], keys: Uint16Array, cursors: Int32Array, first: number): void {
    const { points, numbers } = this;
    for (let n = 0; n < keys.length; n++) {
      const place = cursors[keys[n]]++;
      points[4 * place] = x[n];
      points[4 * place + 1] = y[n];
      points[4 * place + 2] = z[n];
      points[4 * place + 3] = weight[n];
      numbers[place] = first + n;
    }
  }

  /** The same for some of the points, into smaller cells. Undefined if they are too close together to be parted. */
  #sortRange(start: number, end: number): Int32Array | undefined {
    const { points, numbers } = this;
    const region = new Float64Array(REGION_DOUBLES);
    enclose(points, start, end, region, 0);
    const grid = new MortonGrid(region, halvingsFor((end - start) / IN_A_CELL));
    const old = this.#sparePoints.take(4 * (end - start));
    const oldNumbers = this.#spareNumbers.take(end - start);
    const keys = new Uint16Array(end - start);
    old.set(points.subarray(4 * start, 4 * end));
    oldNumbers.set(numbers.subarray(start, end));
    grid.locate([old, old.subarray(1), old.subarray(2)], POINT_DOUBLES, keys);
    const cursors = new Int32Array(grid.cells + 1);
    tally(keys, cursors);
    if (cursors[keys[0] + 1] === keys.length) return undefined;
    const firsts = accumulate(cursors, start).slice();
    for (let n = 0; n < keys.length; n++) {
      const place = cursors[keys[n]]++;
      points[4 * place] = old[4 * n];
      points[4 * place + 1] = old[4 * n + 1];
      points[4 * place + 2] = old[4 * n + 2];
      points[4 * place + 3] = old[4 * n + 3];
      numbers[place] = oldNumbers[n];
    }
    return firsts;
  }

  /** Adds the subtree of the cells from `low` to before `high`, which are not all empty. */
  #build(firsts: Int32Array, low: number, high: number): void {
    const start = firsts[low];
    const end = firsts[high];
    const middle = (low + high) >> 1;
    const isShort = end - start <= MOST_IN_A_LEAF;
    if (isShort || middle === low) {
      const finer = isShort ? undefined : this.#sortRange(start, end);
      if (finer) this.#build(finer, 0, finer.length - 1);
      else this.#addLeaf(start, end);
    } else if (firsts[middle] === start) {
      this.#build(firsts, middle, high);
    } else if (firsts[middle] === end) {
      this.#build(firsts, low, middle);
    } else {
      const node = this.#addNode(start, end);
      this.#build(firsts, low, middle);
      const second = this.nodes;
      this.secondChildren[node] = second;
      this.#build(firsts, middle, high);
      this.#encloseChildren(node, second);
    }
  }

  #addNode(start: number, end: number): number {
    if (this.nodes === this.starts.length) this.#reserve(Math.ceil(1.5 * this.nodes));
    this.starts[this.nodes] = start;
    this.ends[this.nodes] = end;
    return this.nodes++;
  }

  #addLeaf(start: number, end: number): void {
    const leaf = this.#addNode(start, end);
    enclose(this.points, start, end, this.bounds, 6 * leaf);
  }

  #encloseChildren(node: number, second: number): void {
    const { bounds } = this;
    const at = 6 * node;
    const firstAt = at + REGION_DOUBLES;
    const secondAt = 6 * second;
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
    const bounds = largeArray(6 * nodes);
    bounds.set(this.bounds);
    this.bounds = bounds;
    this.starts = longer(this.starts);
    this.ends = longer(this.ends);
    this.secondChildren = longer(this.secondChildren);
  }
}

export const largeIntegers = (length: number): Int32Array =>
  new Int32Array(largeArray(Math.ceil(length / 2)).buffer, 0, length);

/** For at least so many cells. */
const halvingsFor = (cells: number): number => Math.min(32 - Math.clz32(cells), MOST_HALVINGS);

/** Counts each key in the entry after its own. */
function tally(keys: Uint16Array, counts: Int32Array): void {
  for (let n = 0; n < keys.length; n++) counts[keys[n] + 1]++;
}

/** Turns those counts into the first place of each key. */
function accumulate(counts: Int32Array, start: number): Int32Array {
  counts[0] = start;
  for (let key = 1; key < counts.length; key++) counts[key] += counts[key - 1];
  return counts;
}

function enclose(points: Float64Array, start: number, end: number, regions: Float64Array, at: number): void {
  for (let axis = 0; axis < 3; axis++) {
    let low = Infinity;
    let high = -Infinity;
    for (let n = 4 * start + axis; n < 4 * end; n += 4) {
      if (points[n] < low) low = points[n];
      if (points[n] > high) high = points[n];
    }
    regions[at + axis] = low;
    regions[at + axis + 3] = high;
  }
}

/** The set of points with these columns. */
export function pointSetOf(columns: readonly Float64Array[]): PointSet {
  const region = new Float64Array(REGION_DOUBLES);
  for (let axis = 0; axis < 3; axis++) {
    const values = columns[axis];
    let low = Infinity;
    let high = -Infinity;
    for (let n = 0; n < values.length; n++) {
      if (values[n] < low) low = values[n];
      if (values[n] > high) high = values[n];
    }
    region[axis] = low;
    region[axis + 3] = high;
  }
  return { columns, region };
}
