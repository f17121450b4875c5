import { Box, type IntVect, perAxis, type RealVect } from "./box.ts";

export interface GeometryOptions {
  /** The physical corners of the domain. Default: from the origin, with cells of size 1. */
  readonly lo?: RealVect;
  readonly hi?: RealVect;
  /** Default: periodic on every axis. */
  readonly periodic?: readonly [boolean, boolean, boolean];
}

/** A geometry as plain data, to send or store. */
export interface PackedGeometry extends Required<GeometryOptions> {
  readonly domain: readonly [IntVect, IntVect];
}

/** One level's index domain, and the Cartesian region that it stands for. */
export class Geometry {
  readonly domain: Box;
  readonly lo: RealVect;
  readonly hi: RealVect;
  readonly periodic: readonly [boolean, boolean, boolean];
  readonly lengths: RealVect;
  readonly cellSize: RealVect;
  readonly cellVolume: number;
  /** The domain's size in cells along periodic axes, and 0 along the others. */
  readonly period: IntVect;

  constructor(domain: Box, { lo = [0, 0, 0], hi, periodic = [true, true, true] }: GeometryOptions = {}) {
    this.domain = domain;
    this.lo = lo;
    this.hi = hi ?? perAxis((axis) => lo[axis] + domain.size[axis]);
    this.periodic = periodic;
    this.lengths = perAxis((axis) => this.hi[axis] - lo[axis]);
    this.cellSize = perAxis((axis) => this.lengths[axis] / domain.size[axis]);
    this.cellVolume = this.cellSize[0] * this.cellSize[1] * this.cellSize[2];
    this.period = perAxis((axis) => (periodic[axis] ? domain.size[axis] : 0));
  }

  /** @internal */
  static unpack(packed: PackedGeometry): Geometry {
    return new Geometry(new Box(...packed.domain), packed);
  }

  /** The coordinate of the low face of cell `index`, which may be fractional. */
  face(axis: number, index: number): number {
    return this.lo[axis] + (index - this.domain.lo[axis]) * this.cellSize[axis];
  }

  center(axis: number, index: number): number {
    return this.face(axis, index + 0.5);
  }

  cellCenter(i: number, j: number, k: number): RealVect {
    return [this.center(0, i), this.center(1, j), this.center(2, k)];
  }

  /** The index of the cell that holds a coordinate inside the domain. */
  cellIndex(axis: number, x: number): number {
    const { lo, hi } = this.domain;
    return Math.min(lo[axis] + Math.floor((x - this.lo[axis]) / this.cellSize[axis]), hi[axis]);
  }

  /** A coordinate moved by whole periods into [lo, hi), if the axis is periodic. */
  wrap(axis: number, x: number): number {
    const lo = this.lo[axis];
    if (!this.periodic[axis] || (x >= lo && x < this.hi[axis])) return x;
    const wrapped = x - this.lengths[axis] * Math.floor((x - lo) / this.lengths[axis]);
    return wrapped < lo || wrapped >= this.hi[axis] ? lo : wrapped;
  }

  /** The same region with finer cells. */
  refine(ratio: number | IntVect): Geometry {
    return new Geometry(this.domain.refine(ratio), this);
  }

  /** The shifts by whole periods that bring some part of a box into `region`, which defaults to the domain. */
  periodicShifts(box: Box, region: Box = this.domain): IntVect[] {
    const { period } = this;
    const periods = new Box(
      perAxis((a) => (period[a] ? Math.ceil((region.lo[a] - box.hi[a]) / period[a]) + 0 : 0)),
      perAxis((a) => (period[a] ? Math.floor((region.hi[a] - box.lo[a]) / period[a]) : 0)),
    );
    const shifts: IntVect[] = [];
    periods.forEachCell((i, j, k) => {
      shifts.push([i * period[0], j * period[1], k * period[2]]);
    });
    return shifts;
  }

  /** @internal */
  pack(): PackedGeometry {
    return { domain: [this.domain.lo, this.domain.hi], lo: this.lo, hi: this.hi, periodic: this.periodic };
  }
}
