/**
 * Adds up particles' shares on a level's cells, in any order and from any rank, to the same bits.
 *
 * The unit is the power of two just above the largest particle's quantity. A kernel's scatter splits each share into two
 * parts, in quanta of 2^-24 and 2^-49 units, and both add exactly for up to 2^27 particles in a cell. Only a block of
 * scratch cells holds the two sums. The level's cells keep one, which is exact while it stays below 16 units, and the
 * few that pass 8 carry whole units to a table. Those come back at the end, with the only rounding.
 */
import { concatenated } from "../../comm/index.ts";
import { powerOfTwo, type ScatterSums } from "../../kernel/index.ts";
import { Array3, copyRegion } from "../grid/array3.ts";
import { Box, type IntVect, perAxis } from "../grid/box.ts";
import { ratioBetween } from "../grid/coverage.ts";
import type { Geometry } from "../grid/geometry.ts";
import type { MultiFab } from "../grid/multifab.ts";
import { Scratch } from "../grid/scratch.ts";

const CARRY_FROM = 8;
/** Both a unit and its inverse must be normal numbers. */
const WIDEST_EXPONENT = 1022;

/** Runs a kernel that scatters to `sums`, with each share multiplied by `scale`. */
export type Scatter = (scale: number, sums: ScatterSums) => void;

/** A block of sums has two entries along x for each cell. */
const paired = (cells: Box): Box => cells.withRange(0, 2 * cells.lo[0], 2 * cells.hi[0] + 1);

const sumsOn = (cells: Box, data: Float64Array): Array3 => new Array3(paired(cells), data);

/** The cells of a block that fall on one box. Each covers `split` of the box's cells, or `merge` of them fill one. */
interface Piece {
  readonly box: number;
  readonly cells: Box;
  readonly split: IntVect;
  readonly merge: IntVect;
}

/** A piece travels as these numbers, then its sums. */
const headerOf = ({ box, cells, split, merge }: Piece): number[] => [box, ...cells.lo, ...cells.hi, ...split, ...merge];
const HEADER_LENGTH = 13;

function pieceAt(message: Float64Array, at: number): Piece {
  const [lo, hi, split, merge] = [1, 4, 7, 10].map((from) => perAxis((axis) => message[at + from + axis] | 0));
  return { box: message[at], cells: new Box(lo, hi), split, merge };
}

/** One deposit. Until `end`, the valid cells of `density` hold what has not been carried. */
export class ExactDeposit {
  readonly #density: MultiFab;
  readonly #geometry: Geometry;
  readonly #unit: number;
  /** By box, and by place in its array. */
  readonly #carries = new Map<number, Map<number, number>>();
  readonly #outgoing = new Map<number, Float64Array[]>();
  readonly #scratch: Scratch<Float64Array>;

  /** No particle's quantity may reach 2^exponent, which must be the same on every rank. `scratch` is for the blocks. */
  constructor(density: MultiFab, geometry: Geometry, exponent: number, scratch = new Scratch(Float64Array)) {
    this.#scratch = scratch;
    this.#density = density;
    this.#geometry = geometry;
    this.#unit = powerOfTwo(Math.max(-WIDEST_EXPONENT, Math.min(exponent, WIDEST_EXPONENT)));
    for (const fab of density.localFabs()) {
      fab.write().fill(0, fab.box);
      this.#carries.set(fab.index, new Map());
    }
  }

  /**
   * Takes the block of sums that `scatter` makes over some cells of any level. A finer cell's sum goes to
   * the cell that holds it, and a coarser cell's is spread evenly, so that all levels see the same mass in the same
   * place. What falls off this level is left out.
   */
  add(source: Geometry, cells: Box, scatter: Scatter): void {
    const { boxes, owners, comm } = this.#density;
    const [split, merge] = [ratioBetween(this.#geometry, source), ratioBetween(source, this.#geometry)].map((ratio) =>
      perAxis((axis) => Math.ceil(ratio[axis]) | 0),
    );
    const images = source
      .periodicShifts(cells)
      .map((shift) => cells.shift(shift))
      .map((image) => ({ image, touched: boxes.intersecting(image.refine(split).coarsen(merge)) }));
    if (images.every(({ touched }) => touched.length === 0)) return;

    const data = this.#scratch.atLeast(2 * cells.numPoints).fill(0, 0, 2 * cells.numPoints);
    scatter(1 / this.#unit / (split[0] * split[1] * split[2]), { box: cells, data });
    const reachOf = (box: Box): Box => (source === this.#geometry ? box : box.refine(merge).coarsen(split));
    for (const { image, touched } of images) {
      const block = sumsOn(image, data);
      for (const box of touched) {
        const piece = { box, cells: reachOf(boxes.get(box)).intersect(image), split, merge };
        if (owners.owner(box) === comm.rank) this.#accumulate(piece, block);
        else this.#enqueue(piece, block, owners.owner(box));
      }
    }
  }

  /** Collective. Leaves the sums per unit volume. */
  end(): void {
    const messages = new Map([...this.#outgoing].map(([rank, parts]) => [rank, concatenated(parts)]));
    for (const message of this.#density.comm.exchange(messages).values()) {
      for (let at = 0; at < message.length; ) {
        const piece = pieceAt(message, at);
        this.#accumulate(piece, sumsOn(piece.cells, message.subarray(at + HEADER_LENGTH)));
        at += HEADER_LENGTH + 2 * piece.cells.numPoints;
      }
    }
    const scale = this.#unit / this.#geometry.cellVolume;
    for (const fab of this.#density.localFabs()) {
      const array = fab.write();
      for (const [at, carry] of this.#carries.get(fab.index) ?? []) array.data[at] += carry;
      if (array.box.equals(fab.box)) multiply(array.data, 0, fab.box.numPoints, scale);
      else array.forEachRow(fab.box, (start, end) => multiply(array.data, start, end, scale));
    }
  }

  #enqueue(piece: Piece, block: Array3, rank: number): void {
    const part = new Float64Array(HEADER_LENGTH + 2 * piece.cells.numPoints);
    part.set(headerOf(piece));
    copyRegion(block, sumsOn(piece.cells, part.subarray(HEADER_LENGTH)), paired(piece.cells));
    if (!this.#outgoing.get(rank)?.push(part)) this.#outgoing.set(rank, [part]);
  }

  /** The cells of the finer level that have one place within their coarser cells are a lattice on both levels. */
  #accumulate({ box, cells, split, merge }: Piece, block: Array3): void {
    const fab = this.#density.fab(box);
    const target = fab.write();
    const carries = this.#carries.get(box) as Map<number, number>;
    const { lo, hi } = scaled(cells, split).intersect(scaled(fab.box, merge));
    const rx = split[0] * merge[0];
    const ry = split[1] * merge[1];
    const rz = split[2] * merge[2];
    const from = {
      data: block.data,
      at: 0,
      di: 2 * merge[0],
      dj: merge[1] * block.jStride,
      dk: merge[2] * block.kStride,
    };
    const to = { data: target.data, at: 0, di: split[0], dj: split[1] * target.jStride, dk: split[2] * target.kStride };
    for (let k = lo[2]; k < lo[2] + rz && k <= hi[2]; k++) {
      for (let j = lo[1]; j < lo[1] + ry && j <= hi[1]; j++) {
        for (let i = lo[0]; i < lo[0] + rx && i <= hi[0]; i++) {
          from.at = block.index(2 * Math.floor(i / split[0]), Math.floor(j / split[1]), Math.floor(k / split[2]));
          to.at = target.index(Math.floor(i / merge[0]), Math.floor(j / merge[1]), Math.floor(k / merge[2]));
          addSums(from, to, stepsTo(hi[0], i, rx), stepsTo(hi[1], j, ry), stepsTo(hi[2], k, rz), carries);
        }
      }
    }
  }
}

/** `Box.refine`, which most pieces need not pay for. */
const scaled = (box: Box, ratio: IntVect): Box => (ratio[0] * ratio[1] * ratio[2] === 1 ? box : box.refine(ratio));

const stepsTo = (last: number, first: number, step: number): number => 1 + (((last - first) / step) | 0);

/** A lattice in an array: its first place, and the steps along each axis. */
type Lattice = { readonly data: Float64Array } & Readonly<Record<"at" | "di" | "dj" | "dk", number>>;

function addSums(from: Lattice, to: Lattice, nx: number, ny: number, nz: number, carries: Map<number, number>): void {
  const { data: parts, di: partStep } = from;
  const { data: sums, di: sumStep } = to;
  for (let k = 0; k < nz; k++) {
    for (let j = 0; j < ny; j++) {
      let part = (from.at + j * from.dj + k * from.dk) | 0;
      let at = (to.at + j * to.dj + k * to.dk) | 0;
      for (let i = 0; i < nx; i++, part = (part + partStep) | 0, at = (at + sumStep) | 0) {
        const sum = sums[at] + parts[part] + parts[(part + 1) | 0];
        if (Math.abs(sum) < CARRY_FROM) sums[at] = sum;
        else addWithCarry(parts, part, sums, at, carries);
      }
    }
  }
}

function addWithCarry(
  parts: Float64Array,
  part: number,
  sums: Float64Array,
  at: number,
  carries: Map<number, number>,
): void {
  const whole = Math.trunc(parts[part]);
  const rest = sums[at] + (parts[part] - whole) + parts[part + 1];
  carries.set(at, (carries.get(at) ?? 0) + whole + Math.trunc(rest));
  sums[at] = rest - Math.trunc(rest);
}

function multiply(values: Float64Array, start: number, end: number, factor: number): void {
  for (let n = start; n < end; n++) values[n] *= factor;
}
