/**
 * Friends-of-friends within one rank: union-find, on the pairs that a walk over pairs of tree nodes turns up. As in the
 * tree, 4 is the length of a point and 6 that of a region.
 */
import { type KdTree, largeIntegers, MOST_IN_A_LEAF, separation, squaredGap } from "./kd-tree.ts";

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
  /** A little over a link, so that a test along one axis loses no friends to rounding. */
  readonly #reach: number;
  /** The places in each of two leaves that are near the other. */
  #nearA = new Int32Array(MOST_IN_A_LEAF);
  #nearB = new Int32Array(MOST_IN_A_LEAF);

  constructor(tree: KdTree, linkingLength: number) {
    this.#tree = tree;
    this.#squaredLength = linkingLength * linkingLength;
    this.#reach = linkingLength * (1 + 1e-9);
    this.#isConnected = new Uint8Array(tree.nodes);
    const roots = largeIntegers(tree.count);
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
    const root = Math.min(a, b);
    this.roots[a + b - root] = root;
    this.roots[place] = root;
    this.roots[other] = root;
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
      this.#linkBetween(node + 1, second, true);
      this.#isConnected[node] = Number(this.#areJoined(node + 1, second));
    }
  }

  /** `mayWrap` is false once the two are known to be nearest without crossing a periodic face. */
  #linkBetween(a: number, b: number, mayWrap: boolean): void {
    const { bounds, periods, starts, ends, secondChildren } = this.#tree;
    const wraps = mayWrap && this.#spanHalfAPeriod(a, b);
    const areApart = wraps
      ? squaredGap(bounds, 6 * a, bounds, 6 * b, periods) > this.#squaredLength
      : this.#areApart(a, b);
    if (areApart || this.#areJoined(a, b)) return;
    if (secondChildren[a] !== 0 && (secondChildren[b] === 0 || ends[a] - starts[a] > ends[b] - starts[b])) {
      this.#linkBetween(a + 1, b, wraps);
      this.#linkBetween(secondChildren[a], b, wraps);
    } else if (secondChildren[b] !== 0) {
      this.#linkBetween(a, b + 1, wraps);
      this.#linkBetween(a, secondChildren[b], wraps);
    } else {
      this.#linkLeaves(a, b, wraps);
    }
  }

  #linkLeaf(leaf: number): void {
    const { points, starts, ends } = this.#tree;
    const { roots } = this;
    const squaredLength = this.#squaredLength;
    const start = starts[leaf];
    const end = ends[leaf];
    if (this.#spanHalfAPeriod(leaf, leaf)) this.#linkLeaves(leaf, leaf, true);
    for (let place = start + 1; place < end; place++) {
      const x = points[4 * place];
      const y = points[4 * place + 1];
      const z = points[4 * place + 2];
      for (let other = start; other < place; other++) {
        const dx = x - points[4 * other];
        const dy = y - points[4 * other + 1];
        const dz = z - points[4 * other + 2];
        // One branch that is seldom taken costs less than two that cannot be predicted.
        if (+(dx * dx + dy * dy + dz * dz <= squaredLength) & +(roots[place] !== roots[other]))
          this.#unite(place, other);
      }
    }
    let place = start + 1;
    while (place < end && this.#rootOf(place) === start) place++;
    this.#isConnected[leaf] = Number(place === end);
  }

  #linkLeaves(a: number, b: number, wraps: boolean): void {
    const { points, periods, starts, ends } = this.#tree;
    const { roots } = this;
    // A leaf is longer than usual only if all its points are at one position.
    const longer = Math.max(ends[a] - starts[a], ends[b] - starts[b]);
    if (longer > this.#nearA.length) {
      this.#nearA = new Int32Array(longer);
      this.#nearB = new Int32Array(longer);
    }
    const nearA = this.#nearA;
    const nearB = this.#nearB;
    const countB = this.#listNear(b, a, wraps, nearB);
    const countA = countB === 0 ? 0 : this.#listNear(a, b, wraps, nearA);
    const isOneEnough = (this.#isConnected[a] & this.#isConnected[b]) === 1;
    const squaredLength = this.#squaredLength;
    for (let m = 0; m < countA; m++) {
      const place = nearA[m];
      const x = points[4 * place];
      const y = points[4 * place + 1];
      const z = points[4 * place + 2];
      for (let n = 0; n < countB; n++) {
        const other = nearB[n];
        let dx = x - points[4 * other];
        let dy = y - points[4 * other + 1];
        let dz = z - points[4 * other + 2];
        if (wraps) {
          dx = separation(dx, periods[0]);
          dy = separation(dy, periods[1]);
          dz = separation(dz, periods[2]);
        }
        if (!(+(dx * dx + dy * dy + dz * dz <= squaredLength) & +(roots[place] !== roots[other]))) continue;
        this.#unite(place, other);
        if (isOneEnough) return;
      }
    }
  }

  /** Lists the places in a leaf that may have a friend in another, and gives their number. It avoids branches. */
  #listNear(leaf: number, other: number, wraps: boolean, list: Int32Array): number {
    const tree = this.#tree;
    const { points, bounds } = tree;
    const end = tree.ends[leaf];
    const at = 6 * other;
    let count = 0;
    if (wraps) {
      for (let place = tree.starts[leaf]; place < end; place++)
        if (tree.squaredDistanceTo(place, bounds, at) <= this.#squaredLength) list[count++] = place;
      return count;
    }
    const reach = this.#reach;
    const lowX = bounds[at] - reach;
    const lowY = bounds[at + 1] - reach;
    const lowZ = bounds[at + 2] - reach;
    const highX = bounds[at + 3] + reach;
    const highY = bounds[at + 4] + reach;
    const highZ = bounds[at + 5] + reach;
    for (let place = tree.starts[leaf]; place < end; place++) {
      const x = points[4 * place];
      const y = points[4 * place + 1];
      const z = points[4 * place + 2];
      list[count] = place;
      count += +(x >= lowX) & +(x <= highX) & +(y >= lowY) & +(y <= highY) & +(z >= lowZ) & +(z <= highZ);
    }
    return count;
  }

  /** Whether they are over a link apart along some axis, leaving aside periodic faces. */
  #areApart(a: number, b: number): boolean {
    const { bounds } = this.#tree;
    const reach = this.#reach;
    let gaps = 0;
    for (let axis = 0; axis < 3; axis++) {
      gaps |= +(bounds[6 * a + axis] - bounds[6 * b + axis + 3] > reach);
      gaps |= +(bounds[6 * b + axis] - bounds[6 * a + axis + 3] > reach);
    }
    return gaps !== 0;
  }

  #spanHalfAPeriod(a: number, b: number): boolean {
    const { bounds, periods } = this.#tree;
    for (let axis = 0; axis < 3; axis++) {
      if (2 * (bounds[6 * a + axis + 3] - bounds[6 * b + axis]) > periods[axis]) return true;
      if (2 * (bounds[6 * b + axis + 3] - bounds[6 * a + axis]) > periods[axis]) return true;
    }
    return false;
  }

  #areJoined(a: number, b: number): boolean {
    const { starts } = this.#tree;
    return (this.#isConnected[a] & this.#isConnected[b]) === 1 && this.#rootOf(starts[a]) === this.#rootOf(starts[b]);
  }

  #squaredDiagonal(node: number): number {
    const { bounds } = this.#tree;
    const at = 6 * node;
    const x = bounds[at + 3] - bounds[at];
    const y = bounds[at + 4] - bounds[at + 1];
    const z = bounds[at + 5] - bounds[at + 2];
    return x * x + y * y + z * z;
  }
}
