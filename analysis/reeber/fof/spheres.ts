/** All the particles within a sphere, of any rank and in a group or not, in order of radius. */
import { perAxis, type RealVect, Scratch } from "../../../src/amr/index.ts";
import { concatenated } from "../../../src/comm/index.ts";
import { RecordExchange } from "../record-exchange.ts";
import { append } from "./bulk.ts";
import type { Groups } from "./groups.ts";
import { type KdTree, POINT_DOUBLES, regionAt, separation } from "./kd-tree.ts";
import { MASS } from "./particles.ts";

export interface Sphere {
  readonly center: RealVect;
  readonly radius: number;
}

/** For each particle, from the centre outwards: its distance, and its mass with that of all before it. */
export interface MassCurve {
  readonly radii: Float64Array;
  readonly enclosed: Float64Array;
}

/** Collective. Shows `visit` the curve of each of this rank's spheres. The arrays are lent for that call. */
export function forEachSphere(
  groups: Groups,
  spheres: readonly Sphere[],
  visit: (curve: MassCurve, index: number) => void,
): void {
  const remote = askOtherRanks(groups, spheres);
  const list = new RadialList();
  for (const [index, sphere] of spheres.entries()) {
    list.collect(groups.particles.tree, sphere);
    for (const pairs of remote.get(index) ?? []) list.add(pairs);
    visit(list.curve(sphere.radius), index);
  }
}

/** Collective. By sphere, the other ranks' pairs. A reply has the sphere's index and its own length before them. */
function askOtherRanks({ particles, neighbours }: Groups, spheres: readonly Sphere[]): Map<number, Float64Array[]> {
  const { comm, tree } = particles;
  const requests = new RecordExchange();
  for (const [index, { center, radius }] of spheres.entries()) {
    const ranks = new Set(neighbours.near(regionAt(center), radius).map(({ rank }) => rank));
    for (const rank of ranks) requests.add(rank, index, ...center, radius);
  }
  const list = new RadialList();
  const replies = new Map<number, Float64Array[]>();
  requests.exchange(comm, (next, rank) => {
    const index = next();
    list.collect(tree, { center: perAxis(next), radius: next() });
    append(replies, rank, concatenated([Float64Array.of(index, list.pairs.length), list.pairs]));
  });
  const received = new Map<number, Float64Array[]>();
  for (const message of comm.exchange(new Map([...replies].map(([rank, all]) => [rank, concatenated(all)]))).values()) {
    for (let at = 0; at < message.length; ) {
      const end = at + 2 + message[at + 1];
      append(received, message[at], message.subarray(at + 2, end));
      at = end;
    }
  }
  return received;
}

/** A bucket of up to so many is left to an insertion sort. */
const SHORT_BUCKET = 64;

/** Pairs of a squared radius and a mass. */
class RadialList {
  #pairs = new Float64Array(1024);
  #length = 0;
  readonly #radii = new Scratch(Float64Array);
  readonly #masses = new Scratch(Float64Array);
  readonly #cursors = new Scratch(Int32Array);

  get pairs(): Float64Array {
    return this.#pairs.subarray(0, this.#length);
  }

  /** Starts the list anew, with a tree's particles in a sphere. */
  collect(tree: KdTree, { center, radius }: Sphere): void {
    const point = regionAt(center);
    this.#length = 0;
    tree.search(point, radius * radius, (start, end) => this.#addLeaf(tree, start, end, point, radius * radius));
  }

  add(pairs: Float64Array): void {
    this.#reserve(pairs.length);
    this.#pairs.set(pairs, this.#length);
    this.#length += pairs.length;
  }

  /** A bucket sort, by radius and then by mass. That order is the same on any ranks, and so are sums that follow it. */
  curve(radius: number): MassCurve {
    const pairs = this.#pairs;
    const count = this.#length / 2;
    const radii = this.#radii.take(count);
    const masses = this.#masses.take(count);
    const cursors = this.#cursors.take(count + 2).fill(0);
    const perRadius = count / radius;
    for (let n = 0; n < count; n++) cursors[((Math.sqrt(pairs[2 * n]) * perRadius) | 0) + 1]++;
    let longest = 0;
    for (let bucket = 1; bucket < cursors.length; bucket++) {
      longest = Math.max(longest, cursors[bucket]);
      cursors[bucket] += cursors[bucket - 1];
    }
    for (let n = 0; n < count; n++) {
      const distance = Math.sqrt(pairs[2 * n]);
      const to = cursors[(distance * perRadius) | 0]++;
      radii[to] = distance;
      masses[to] = pairs[2 * n + 1];
    }
    if (longest > SHORT_BUCKET) comparisonSort(radii, masses);
    else insertionSort(radii, masses);
    for (let n = 1; n < count; n++) masses[n] += masses[n - 1];
    return { radii, enclosed: masses };
  }

  #addLeaf({ points, periods }: KdTree, start: number, end: number, center: Float64Array, squaredRadius: number): void {
    this.#reserve(2 * (end - start));
    const pairs = this.#pairs;
    let length = this.#length;
    for (let at = POINT_DOUBLES * start; at < POINT_DOUBLES * end; at += POINT_DOUBLES) {
      const x = separation(points[at] - center[0], periods[0]);
      const y = separation(points[at + 1] - center[1], periods[1]);
      const z = separation(points[at + 2] - center[2], periods[2]);
      const square = x * x + y * y + z * z;
      pairs[length] = square;
      pairs[length + 1] = points[at + MASS];
      length += 2 * Number(square <= squaredRadius);
    }
    this.#length = length;
  }

  #reserve(more: number): void {
    if (this.#length + more <= this.#pairs.length) return;
    const larger = new Float64Array(2 * (this.#length + more));
    larger.set(this.pairs);
    this.#pairs = larger;
  }
}

function insertionSort(radii: Float64Array, masses: Float64Array): void {
  for (let n = 1; n < radii.length; n++) {
    const radius = radii[n];
    const mass = masses[n];
    let to = n;
    for (; to > 0 && (radii[to - 1] > radius || (radii[to - 1] === radius && masses[to - 1] > mass)); to--) {
      radii[to] = radii[to - 1];
      masses[to] = masses[to - 1];
    }
    radii[to] = radius;
    masses[to] = mass;
  }
}

function comparisonSort(radii: Float64Array, masses: Float64Array): void {
  const order = Int32Array.from(radii.keys()).sort((a, b) => radii[a] - radii[b] || masses[a] - masses[b]);
  for (const values of [radii, masses]) values.set(values.map((_, n) => values[order[n]]));
}
