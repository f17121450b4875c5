/** A cell index, or any other whole number per axis. */
export type IntVect = readonly [number, number, number];

/** A position or a length per axis. */
export type RealVect = readonly [number, number, number];

export const AXES = [0, 1, 2] as const;

export const perAxis = <Value>(value: (axis: number) => Value): readonly [Value, Value, Value] => [
  value(0),
  value(1),
  value(2),
];

/** One number stands for the same on every axis. */
export const intVect = (value: number | IntVect): IntVect =>
  typeof value === "number" ? [value, value, value] : value;

const CELL: IntVect = [0, 0, 0];

const replaced = (vector: IntVect, axis: number, value: number): IntVect => [
  axis === 0 ? value : vector[0],
  axis === 1 ? value : vector[1],
  axis === 2 ? value : vector[2],
];

/** A rectangular block of indices, both corners included. Immutable. */
export class Box {
  readonly lo: IntVect;
  readonly hi: IntVect;
  /** Per axis, 0 for cell centres and 1 for nodes. Node i is the low face of cell i. */
  readonly type: IntVect;

  constructor(lo: IntVect, hi: IntVect, type: IntVect = CELL) {
    // V8 keeps a whole number that came from a division as a double, which would slow every loop over the box.
    this.lo = [lo[0] | 0, lo[1] | 0, lo[2] | 0];
    this.hi = [hi[0] | 0, hi[1] | 0, hi[2] | 0];
    this.type = type;
  }

  /** The cells from (0, 0, 0) up to, but not including, `size`. */
  static ofSize(size: number | IntVect): Box {
    return new Box(
      CELL,
      perAxis((axis) => intVect(size)[axis] - 1),
    );
  }

  get size(): IntVect {
    const { lo, hi } = this;
    return [hi[0] - lo[0] + 1, hi[1] - lo[1] + 1, hi[2] - lo[2] + 1];
  }

  get isEmpty(): boolean {
    const { lo, hi } = this;
    return hi[0] < lo[0] || hi[1] < lo[1] || hi[2] < lo[2];
  }

  get numPoints(): number {
    const { lo, hi } = this;
    return this.isEmpty ? 0 : (hi[0] - lo[0] + 1) * (hi[1] - lo[1] + 1) * (hi[2] - lo[2] + 1);
  }

  containsPoint(i: number, j: number, k: number): boolean {
    const { lo, hi } = this;
    return i >= lo[0] && i <= hi[0] && j >= lo[1] && j <= hi[1] && k >= lo[2] && k <= hi[2];
  }

  contains(other: Box): boolean {
    return other.isEmpty || (this.containsPoint(...other.lo) && this.containsPoint(...other.hi));
  }

  equals(other: Box): boolean {
    return AXES.every(
      (a) => this.lo[a] === other.lo[a] && this.hi[a] === other.hi[a] && this.type[a] === other.type[a],
    );
  }

  /** Whether the two have an index in common. */
  intersects({ lo, hi }: Box): boolean {
    return (
      Math.max(this.lo[0], lo[0]) <= Math.min(this.hi[0], hi[0]) &&
      Math.max(this.lo[1], lo[1]) <= Math.min(this.hi[1], hi[1]) &&
      Math.max(this.lo[2], lo[2]) <= Math.min(this.hi[2], hi[2])
    );
  }

  /** The common part, which may be empty. */
  intersect({ lo, hi }: Box): Box {
    return new Box(
      [Math.max(this.lo[0], lo[0]), Math.max(this.lo[1], lo[1]), Math.max(this.lo[2], lo[2])],
      [Math.min(this.hi[0], hi[0]), Math.min(this.hi[1], hi[1]), Math.min(this.hi[2], hi[2])],
      this.type,
    );
  }

  /** Disjoint boxes that cover what `other` leaves of this one. */
  subtract(other: Box): Box[] {
    const common = this.intersect(other);
    if (common.isEmpty) return this.isEmpty ? [] : [this];
    const parts: Box[] = [];
    let rest: Box = this;
    for (const axis of [2, 1, 0]) {
      parts.push(rest.withRange(axis, rest.lo[axis], common.lo[axis] - 1));
      parts.push(rest.withRange(axis, common.hi[axis] + 1, rest.hi[axis]));
      rest = rest.withRange(axis, common.lo[axis], common.hi[axis]);
    }
    return parts.filter((part) => !part.isEmpty);
  }

  grow(cells: number | IntVect): Box {
    const { lo, hi } = this;
    const { 0: x, 1: y, 2: z } = intVect(cells);
    return new Box([lo[0] - x, lo[1] - y, lo[2] - z], [hi[0] + x, hi[1] + y, hi[2] + z], this.type);
  }

  shift({ 0: x, 1: y, 2: z }: IntVect): Box {
    const { lo, hi } = this;
    return new Box([lo[0] + x, lo[1] + y, lo[2] + z], [hi[0] + x, hi[1] + y, hi[2] + z], this.type);
  }

  /** This box with other bounds along one axis. */
  withRange(axis: number, lo: number, hi: number): Box {
    return new Box(replaced(this.lo, axis, lo), replaced(this.hi, axis, hi), this.type);
  }

  /** The least box of the coarser level that covers this one. Indices round towards minus infinity. */
  coarsen(ratio: number | IntVect): Box {
    const r = intVect(ratio);
    return new Box(
      perAxis((a) => Math.floor(this.lo[a] / r[a])),
      perAxis((a) => (this.type[a] ? Math.ceil(this.hi[a] / r[a]) + 0 : Math.floor(this.hi[a] / r[a]))),
      this.type,
    );
  }

  refine(ratio: number | IntVect): Box {
    const r = intVect(ratio);
    return new Box(
      perAxis((a) => this.lo[a] * r[a]),
      perAxis((a) => (this.type[a] ? this.hi[a] * r[a] : (this.hi[a] + 1) * r[a] - 1)),
      this.type,
    );
  }

  /** The same region with another index type. */
  convert(type: IntVect): Box {
    return new Box(
      this.lo,
      perAxis((a) => this.hi[a] + type[a] - this.type[a]),
      type,
    );
  }

  /** The faces of these cells that are normal to an axis. */
  faces(axis: number): Box {
    return this.convert(perAxis((a) => (a === axis ? 1 : 0)));
  }

  /** Visits every index, with i fastest. */
  forEachCell(visit: (i: number, j: number, k: number) => void): void {
    const { lo, hi } = this;
    for (let k = lo[2]; k <= hi[2]; k++) {
      for (let j = lo[1]; j <= hi[1]; j++) for (let i = lo[0]; i <= hi[0]; i++) visit(i, j, k);
    }
  }

  /** The place of an index in C order, (i ny + j) nz + k counted from `lo`. */
  ordinal(i: number, j: number, k: number): number {
    const { lo, hi } = this;
    return ((i - lo[0]) * (hi[1] - lo[1] + 1) + (j - lo[1])) * (hi[2] - lo[2] + 1) + (k - lo[2]);
  }

  /** AMReX's notation. */
  toString(): string {
    return `((${this.lo}) (${this.hi}) (${this.type}))`;
  }
}
