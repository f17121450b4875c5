/** Friends-of-friends within one rank: union-find, on the pairs that a walk over pairs of tree nodes turns up. */
import { type KdTree, MOST_IN_A_LEAF, POINT_DOUBLES, REGION_DOUBLES, separation, squaredGap } from "./kd-tree.ts";

export class LocalLinks {
  /** By place in the tree, the first place of its component. While linking, some earlier place of it. */
  readonly roots: Int32Array;
  readonly #tree: KdTree;
  readonly #squaredLength: number;
  /**
   * By node, 1 if its points are known to be of one component. Two such nodes need one link between them at most, which
   * keeps the work in a halo's core from growing as the square of its particles.
   */
  readonly #isConnected: Uint8Array;
  #candidates = new Int32Array(MOST_IN_A_LEAF);

  constructor(tree: KdTree, linkingLength: number) {
    this.#tree = tree;
    this.#squaredLength = linkingLength * linkingLength;
    this.#isConnected = new Uint8Array(tree.nodes);
    const roots = new Int32Array(tree.count);
    this.roots = roots;
    for (let place = 0; place < roots.length; place++) roots[place] = place;
    if (tree.nodes > 0) this.#linkWithin(0);
    for (let place = 0; place < roots.length; place++) roots[place] = roots[roots[place]];
  }

  /** The roots of the components that have a friend of a point, which is given as a region. */
  rootsNear(point: Float64Array): number[] {
    const tree = this.#tree;
    const found: number[] = [];
    const visit = (start: number, end: number): void => {
      for (let place = start; place < end; place++) {
        const isFriend = tree.squaredDistanceTo(place, point, 0) <= this.#squaredLength;
        if (isFriend && !found.includes(this.roots[place])) found.push(this.roots[place]);
      }
    };
    const isFound = (node: number): boolean =>
      this.#isConnected[node] === 1 && found.includes(this.roots[tree.starts[node]]);
    tree.search(point, this.#squaredLength, visit, isFound);
    return found;
  }

  #rootOf(start: number): number {
    const { roots } = this;
    let place = start;
    while (roots[place] !== place) {
      roots[place] = roots[roots[place]];
      place = roots[place];
    }
    return place;
  }

  #unite(place: number, other: number): void {
    const a = this.#rootOf(place);
    const b = this.#rootOf(other);
    this.roots[Math.max(a, b)] = Math.min(a, b);
  }

  #linkWithin(node: number): void {
    const { starts, ends, secondChildren } = this.#tree;
    const second = secondChildren[node];
    if (this.#squaredDiagonal(node) <= this.#squaredLength) {
      this.roots.fill(starts[node], starts[node], ends[node]);
      let last = node;
      while (secondChildren[last] !== 0) last = secondChildren[last];
      this.#isConnected.fill(1, node, last + 1);
    } else if (second === 0) {
      this.#linkLeaf(node);
    } else {
      this.#linkWithin(node + 1);
      this.#linkWithin(second);
      this.#linkBetween(node + 1, second);
      this.#isConnected[node] = Number(this.#areJoined(node + 1, second));
    }
  }

  #linkBetween(a: number, b: number): void {
    const { bounds, periods, starts, ends, secondChildren } = this.#tree;
    if (squaredGap(bounds, REGION_DOUBLES * a, bounds, REGION_DOUBLES * b, periods) > this.#squaredLength) return;
    if (this.#areJoined(a, b)) return;
    if (secondChildren[a] !== 0 && (secondChildren[b] === 0 || ends[a] - starts[a] > ends[b] - starts[b])) {
      this.#linkBetween(a + 1, b);
      this.#linkBetween(secondChildren[a], b);
    } else if (secondChildren[b] !== 0) {
      this.#linkBetween(a, b + 1);
      this.#linkBetween(a, secondChildren[b]);
    } else {
      this.#linkLeaves(a, b);
    }
  }

  #linkLeaf(leaf: number): void {
    const start = this.#tree.starts[leaf];
    const end = this.#tree.ends[leaf];
    const candidates = this.#candidates;
    for (let place = start; place < end; place++) {
      this.#linkToCandidates(place, place - start, false);
      candidates[place - start] = place;
    }
    let place = start + 1;
    while (place < end && this.#rootOf(place) === start) place++;
    this.#isConnected[leaf] = Number(place === end);
  }

  #linkLeaves(a: number, b: number): void {
    const tree = this.#tree;
    const { bounds, starts, ends } = tree;
    const squaredLength = this.#squaredLength;
    // A leaf is longer than usual only if all its points are at one position.
    if (ends[b] - starts[b] > this.#candidates.length) this.#candidates = new Int32Array(ends[b] - starts[b]);
    const candidates = this.#candidates;
    let count = 0;
    for (let place = starts[b]; place < ends[b]; place++) {
      candidates[count] = place;
      count += Number(tree.squaredDistanceTo(place, bounds, REGION_DOUBLES * a) <= squaredLength);
    }
    if (count === 0) return;
    const isOneEnough = this.#isConnected[b] === 1;
    for (let place = starts[a]; place < ends[a]; place++) {
      if (tree.squaredDistanceTo(place, bounds, REGION_DOUBLES * b) > squaredLength) continue;
      if (this.#linkToCandidates(place, count, isOneEnough) && isOneEnough && this.#isConnected[a] === 1) return;
    }
  }

  /** Gives whether it found a friend. */
  #linkToCandidates(place: number, count: number, isOneEnough: boolean): boolean {
    const { points, periods } = this.#tree;
    const { roots } = this;
    const candidates = this.#candidates;
    const squaredLength = this.#squaredLength;
    const x = points[POINT_DOUBLES * place];
    const y = points[POINT_DOUBLES * place + 1];
    const z = points[POINT_DOUBLES * place + 2];
    const periodX = periods[0];
    const periodY = periods[1];
    const periodZ = periods[2];
    let hasFriend = false;
    for (let n = 0; n < count; n++) {
      const other = candidates[n];
      const dx = separation(x - points[POINT_DOUBLES * other], periodX);
      const dy = separation(y - points[POINT_DOUBLES * other + 1], periodY);
      const dz = separation(z - points[POINT_DOUBLES * other + 2], periodZ);
      if (dx * dx + dy * dy + dz * dz > squaredLength) continue;
      if (roots[place] !== roots[other]) this.#unite(place, other);
      hasFriend = true;
      if (isOneEnough) break;
    }
    return hasFriend;
  }

  #areJoined(a: number, b: number): boolean {
    const { starts } = this.#tree;
    return (this.#isConnected[a] & this.#isConnected[b]) === 1 && this.#rootOf(starts[a]) === this.#rootOf(starts[b]);
  }

  #squaredDiagonal(node: number): number {
    const { bounds } = this.#tree;
    const at = REGION_DOUBLES * node;
    const x = bounds[at + 3] - bounds[at];
    const y = bounds[at + 4] - bounds[at + 1];
    const z = bounds[at + 5] - bounds[at + 2];
    return x * x + y * y + z * z;
  }
}
