import type { IntVect } from "../../amr/index.ts";
import { BlockCopies } from "../../kernel/index.ts";
import { LinePlanner, type RealLine } from "./line-plan.ts";

/** From the plane into an array, or back. */
export type Direction = "store" | "load";

const copies = new BlockCopies();

/** Of two modes. */
const PAIR_BYTES = 32;

/**
 * The one plane of a grid that is inside wasm memory, and the transforms along its rows and columns.
 * A row holds nx reals, or its modes. After the transform along z each real part is followed by its imaginary part.
 * Before it, the order within a group of modes is the engine's own: ours has two real parts and then two imaginary.
 */
export class Plane {
  /** Columns are transformed so many at a time, and are shared among ranks in such groups. */
  static readonly group: number = 2;

  /** The doubles from one row to the next. It depends on the grid alone. */
  readonly stride: number;
  protected readonly planner = new LinePlanner();
  protected readonly size: IntVect;
  protected readonly realLine: RealLine;
  /** Rows enough for an xy plane or an xz plane. */
  protected readonly doubles: number;
  protected address: number;
  readonly #columnPlans: Readonly<Record<1 | 2, number>>;
  #view: Float64Array | undefined;

  constructor(size: IntVect) {
    const [nx, ny, nz] = size;
    this.stride = new.target.widthFor((nx >> 1) + 1);
    this.size = size;
    this.realLine = this.planner.realLine(nx);
    this.#columnPlans = { 1: this.planner.complexLine(ny), 2: this.planner.complexLine(nz) };
    this.doubles = this.stride * Math.max(ny, nz);
    this.address = this.planner.allocate(this.doubles);
  }

  /** The doubles that some modes take, in whole groups. */
  static widthFor(modes: number): number {
    // biome-ignore lint/complexity/noThisInStatic: each engine has its own group
    return 2 * this.group * Math.ceil(modes / this.group);
  }

  /** Good until the next transform. */
  get data(): Float64Array {
    // A kernel finds an array's address once for each view. A view of memory that has since grown starts at 0.
    if (this.#view?.byteOffset !== this.address) this.#view = this.planner.view(this.address, this.doubles);
    return this.#view;
  }

  /** Copies `rows` runs of `length` doubles, which begin `at` in the plane, and at `start` and every `step` in the array. */
  move(
    direction: Direction,
    at: number,
    array: Float64Array,
    start: number,
    step: number,
    length: number,
    rows: number,
  ): void {
    const memory = this.planner.doubles;
    const inPlane = this.address / 8 + at;
    copies.clear();
    if (direction === "store") copies.add(memory, inPlane, this.stride, 0, array, start, step, 0, length, rows, 1);
    else copies.add(array, start, step, 0, memory, inPlane, this.stride, 0, length, rows, 1);
    copies.flush();
  }

  /** Takes the first rows, less an offset, from reals to modes. */
  forwardRows(rows: number, offset: number): void {
    const [plan, nx, twiddles, line] = this.realLine;
    const { data, stride } = this;
    for (let j = 0; j < rows; j += 2) {
      this.planner.kernels.realToModes(plan, nx, twiddles, line, this.row(j), this.pairedRow(j, rows), offset);
    }
    // A spare lane is transformed with the rest. Left alone, it would grow from call to call.
    if ((nx >> 1) % 2 === 0) {
      for (let j = 1; j <= rows; j++) {
        data[j * stride - 3] = 0;
        data[j * stride - 1] = 0;
      }
    }
  }

  /** Puts the modes of the first rows in (re, im) order, as a transform along z would. It is for 1-D transforms. */
  regroupRows(rows: number): void {
    this.planner.kernels.regroup(this.address, PAIR_BYTES, (8 * this.stride * rows) / PAIR_BYTES);
  }

  backwardRows(rows: number): void {
    const [plan, nx, twiddles, line] = this.realLine;
    for (let j = 0; j < rows; j += 2) {
      this.planner.kernels.modesToReal(plan, nx, twiddles, line, this.row(j), this.pairedRow(j, rows));
    }
  }

  /** Transforms the columns in the first `width` doubles of each row. */
  forwardColumns(axis: 1 | 2, width: number): void {
    const { kernels } = this.planner;
    for (let pair = this.address; pair < this.address + 8 * width; pair += PAIR_BYTES) {
      kernels.transform(this.#columnPlans[axis], pair, 8 * this.stride, PAIR_BYTES / 2);
      if (axis === 2) kernels.regroup(pair, 8 * this.stride, this.size[2]);
    }
  }

  backwardColumns(axis: 1 | 2, width: number): void {
    const { kernels } = this.planner;
    for (let pair = this.address; pair < this.address + 8 * width; pair += PAIR_BYTES) {
      if (axis === 2) kernels.regroup(pair, 8 * this.stride, this.size[2]);
      kernels.transform(this.#columnPlans[axis], pair + PAIR_BYTES / 2, 8 * this.stride, -PAIR_BYTES / 2);
    }
  }

  protected row(j: number): number {
    return this.address + 8 * this.stride * j;
  }

  /** The row that shares vectors with row j. The last of an odd number goes in both lanes. */
  protected pairedRow(j: number, rows: number): number {
    return this.row(Math.min(j + 1, rows - 1));
  }
}
