import { comparePoints, ID, PARENT, PEAK, PERIODS, ROW, SADDLE, topAt, WINDING } from "../nodes.ts";

/** Where an edge has its periods. They follow its lower end, as a point. */
export const EDGE_PERIODS = 4;

const NEW_ROW = new Float64Array(ROW);
NEW_ROW.fill(-1, SADDLE, PARENT + 1).fill(-Infinity, WINDING, WINDING + 3)[SADDLE] = -Infinity;

/** What one rank knows of the tree. Edges may be inserted in any order, so nothing is ever sorted. */
export class Forest {
  /** The edge that `join` inserts. It is passed here because V8 would put each double argument on the heap. */
  readonly edge = new Float64Array(EDGE_PERIODS + 3);
  #rows = new Float64Array(ROW * 64);
  #count = 0;
  /** By id, the nodes that have come from another rank or gone to one. */
  readonly #sharedById = new Map<number, number>();
  /** For `extract`: by node, one more than its row in the result. */
  #rowInResult = new Int32Array(0);

  get count(): number {
    return this.#count;
  }

  /** Valid until a node is added. */
  get rows(): Float64Array {
    return this.#rows;
  }

  /** A new root, whose peak is the point at `source[at]`. */
  add(id: number, source: Float64Array, at: number): number {
    const row = ROW * this.#count;
    if (row === this.#rows.length) {
      const larger = new Float64Array(2 * row);
      larger.set(this.#rows);
      this.#rows = larger;
    }
    const rows = this.#rows;
    for (let n = 0; n < ROW; n++) rows[row + n] = n < SADDLE ? source[at + n] : NEW_ROW[n];
    rows[row + ID] = id;
    return this.#count++;
  }

  /** Like `add`, for a node that another rank names, and that may be here already. */
  addShared(id: number, source: Float64Array, at: number): number {
    const node = this.#sharedById.get(id) ?? this.add(id, source, at);
    this.#sharedById.set(id, node);
    return node;
  }

  /** Gives the id of a node that is to be named to another rank, and sees that `addShared` will know it. */
  share(node: number): number {
    const id = this.#rows[ROW * node + ID];
    this.#sharedById.set(id, node);
    return id;
  }

  /** Inserts `edge`: when moved by its periods, node `first` is joined to node `second` at its point. */
  join(first: number, second: number): void {
    const { edge } = this;
    const rows = this.#rows;
    for (let a = first, b = second; b >= 0; ) {
      a = this.#climb(a, -1);
      b = this.#climb(b, 1);
      if (a === b) {
        // The edge closes a loop, which winds round each axis on which its periods do not cancel.
        for (let axis = 0; axis < 3; axis++) {
          const at = ROW * a + WINDING + axis;
          if (edge[EDGE_PERIODS + axis] !== 0) rows[at] = Math.max(rows[at], edge[0]);
        }
        return;
      }
      const isLower = comparePoints(rows, ROW * a + PEAK, rows, ROW * b + PEAK) < 0;
      const lower = isLower ? a : b;
      const row = ROW * lower;
      // The lower node takes the edge for its link. Its old link still holds, and becomes the edge to insert.
      for (let n = 0; n < EDGE_PERIODS; n++) {
        const old = rows[row + SADDLE + n];
        rows[row + SADDLE + n] = edge[n];
        edge[n] = old;
      }
      for (let axis = 0; axis < 3; axis++) {
        const old = rows[row + PERIODS + axis];
        rows[row + PERIODS + axis] = isLower ? edge[EDGE_PERIODS + axis] : -edge[EDGE_PERIODS + axis];
        edge[EDGE_PERIODS + axis] = old;
      }
      const oldParent = rows[row + PARENT] | 0;
      rows[row + PARENT] = isLower ? b : a;
      a = lower;
      b = oldParent;
    }
  }

  /** The highest node that is joined to `start` at the edge's point. Adds the periods on the way to the edge's, with a sign. */
  #climb(start: number, sign: number): number {
    const { edge } = this;
    const rows = this.#rows;
    let node = start;
    while (comparePoints(rows, ROW * node + SADDLE, edge, 0) >= 0) {
      this.#skipParent(node);
      for (let axis = 0; axis < 3; axis++) edge[EDGE_PERIODS + axis] += sign * rows[ROW * node + PERIODS + axis];
      node = rows[ROW * node + PARENT] | 0;
    }
    return node;
  }

  /** Links a node to its grandparent, if its parent has already joined that at the node's saddle. */
  #skipParent(node: number): boolean {
    const rows = this.#rows;
    const row = ROW * node;
    const above = ROW * (rows[row + PARENT] | 0);
    if (comparePoints(rows, above + SADDLE, rows, row + SADDLE) < 0) return false;
    rows[row + PARENT] = rows[above + PARENT];
    for (let axis = 0; axis < 3; axis++) rows[row + PERIODS + axis] += rows[above + PERIODS + axis];
    return true;
  }

  /** Links each node to the highest that it is joined to at its own saddle, and passes windings up. */
  repair(): void {
    const { edge } = this;
    const rows = this.#rows;
    for (let node = 0; node < this.#count; node++) {
      const row = ROW * node;
      if (rows[row + PARENT] < 0) continue;
      for (let n = 0; n < EDGE_PERIODS; n++) edge[n] = rows[row + SADDLE + n];
      for (let axis = 0; axis < 3; axis++) edge[EDGE_PERIODS + axis] = 0;
      rows[row + PARENT] = this.#climb(node, 1);
      for (let axis = 0; axis < 3; axis++) {
        rows[row + PERIODS + axis] = edge[EDGE_PERIODS + axis];
        if (rows[row + WINDING + axis] > -Infinity) this.#passWinding(node, axis);
      }
    }
  }

  #passWinding(node: number, axis: number): void {
    const rows = this.#rows;
    for (let row = ROW * node; rows[row + PARENT] >= 0; row = ROW * rows[row + PARENT]) {
      const value = Math.min(rows[row + WINDING + axis], rows[row + SADDLE]);
      const at = ROW * rows[row + PARENT] + WINDING + axis;
      if (rows[at] >= value) return;
      rows[at] = value;
    }
  }

  /**
   * Clears what depends on the order of the edges, and no query reads: periods within a component that winds, and
   * windings from below a node's saddle. Call it on a repaired forest that is to get no more edges.
   */
  normalize(): void {
    const rows = this.#rows;
    for (let node = 0; node < this.#count; node++) {
      const saddle = rows[ROW * node + SADDLE];
      for (let axis = 0; axis < 3; axis++) {
        const periods = ROW * node + PERIODS + axis;
        const winding = ROW * node + WINDING + axis;
        const isUnused = rows[periods] !== 0 && rows[ROW * topAt(rows, node, saddle) + WINDING + axis] >= saddle;
        // Adding 0 drops the sign of a zero.
        rows[periods] = isUnused ? 0 : rows[periods] + 0;
        rows[winding] = rows[winding] > saddle ? rows[winding] + 0 : -Infinity;
      }
    }
  }

  /** Some distinct nodes, followed by their other ancestors. */
  withAncestors(nodes: Iterable<number>): number[] {
    if (this.#rowInResult.length < this.#count) this.#rowInResult = new Int32Array(this.#rows.length / ROW);
    const list = [...nodes];
    const rowInResult = this.#rowInResult;
    for (const node of list) rowInResult[node] = 1;
    for (let n = 0; n < list.length; n++) {
      const parent = this.#rows[ROW * list[n] + PARENT] | 0;
      if (parent >= 0 && rowInResult[parent] === 0) rowInResult[parent] = list.push(parent);
    }
    for (const node of list) rowInResult[node] = 0;
    return list;
  }

  /** The rows of a list from `withAncestors`, as a forest of their own. */
  extract(list: readonly number[]): Float64Array<ArrayBuffer> {
    const rows = this.#rows;
    const rowInResult = this.#rowInResult;
    const result = new Float64Array(ROW * list.length);
    for (let n = 0; n < list.length; n++) rowInResult[list[n]] = n + 1;
    for (let n = 0; n < list.length; n++) {
      for (let word = 0; word < ROW; word++) result[ROW * n + word] = rows[ROW * list[n] + word];
      const parent = result[ROW * n + PARENT] | 0;
      if (parent >= 0) result[ROW * n + PARENT] = rowInResult[parent] - 1;
    }
    for (const node of list) rowInResult[node] = 0;
    return result;
  }

  /** Merges in what another rank extracted, and gives the node here of each of its rows. */
  merge(theirs: Float64Array): number[] {
    const nodes = Array.from({ length: theirs.length / ROW }, (_, n) =>
      this.addShared(theirs[ROW * n + ID], theirs, ROW * n + PEAK),
    );
    const rows = this.#rows;
    const edge = this.edge;
    nodes.forEach((node, n) => {
      for (let word = 0; word < EDGE_PERIODS; word++) edge[word] = theirs[ROW * n + SADDLE + word];
      for (let axis = 0; axis < 3; axis++) {
        const at = ROW * node + WINDING + axis;
        rows[at] = Math.max(rows[at], theirs[ROW * n + WINDING + axis]);
        edge[EDGE_PERIODS + axis] = theirs[ROW * n + PERIODS + axis];
      }
      if (theirs[ROW * n + PARENT] >= 0) this.join(node, nodes[theirs[ROW * n + PARENT]]);
    });
    return nodes;
  }
}
