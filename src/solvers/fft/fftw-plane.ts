import type { IntVect } from "../../amr/index.ts";
import { FftwLibrary, type FftwPlan } from "./fftw-library.ts";
import { Plane } from "./plane.ts";

/** A cache line of modes. */
const GROUP = 4;

/**
 * A plane whose forward transforms are FFTW's. Its bits change with alignment, stride and batch size, so it is given one
 * row or one group of columns at a time, each starting on a cache line, whatever part of the plane this rank has.
 */
export class FftwPlane extends Plane {
  static override readonly group = GROUP;

  readonly #rowPlan: FftwPlan;
  readonly #columnPlans: Readonly<Record<1 | 2, FftwPlan>>;
  /** FFTW is slower in place. A row goes from one place to another, and columns to a second plane, which takes over. */
  readonly #input: number;
  readonly #outputs: readonly [number, number];
  #spare: number;

  constructor(size: IntVect) {
    super(size);
    const [nx, ny, nz] = size;
    this.#input = this.planner.allocate(this.stride);
    this.#outputs = [this.planner.allocate(this.stride), this.planner.allocate(this.stride)];
    this.#spare = this.planner.allocate(this.doubles);
    const library = FftwLibrary.load();
    const memory = this.planner.doubles;
    const columns = (n: number): FftwPlan =>
      library.plan({ kind: "dft", n, lines: GROUP, step: this.stride / 2 }, memory);
    // Its estimated plan for an even real row takes twice as long as that for half as many complex numbers.
    const row = nx % 2 === 0 ? ({ kind: "dft", n: nx / 2 } as const) : ({ kind: "dft_r2c", n: nx } as const);
    this.#rowPlan = library.plan({ ...row, lines: 1, step: 1 }, memory);
    this.#columnPlans = { 1: columns(ny), 2: columns(nz) };
  }

  override forwardRows(rows: number, offset: number): void {
    const [, nx, twiddles] = this.realLine;
    const [first, second] = this.#outputs;
    const { doubles, kernels } = this.planner;
    const used = 2 * ((nx >> 1) + 1);
    for (let j = 0; j < rows; j += 2) {
      const a = this.row(j);
      const b = this.pairedRow(j, rows);
      kernels.subtract(a, this.#input, nx, offset);
      this.#rowPlan(this.#input, first);
      kernels.subtract(b, this.#input, nx, offset);
      this.#rowPlan(this.#input, second);
      if (nx % 2 === 0) kernels.halvesToModes(nx, twiddles, first, second, a, b);
      else {
        doubles.copyWithin(a / 8, first / 8, first / 8 + used);
        doubles.copyWithin(b / 8, second / 8, second / 8 + used);
      }
    }
    // Spare columns are transformed with the rest. Left alone, they would grow from call to call.
    for (let j = 0; j < rows; j++) for (let n = used; n < this.stride; n++) doubles[this.row(j) / 8 + n] = 0;
  }

  override regroupRows(): void {
    // FFTW's own order is the final one.
  }

  override forwardColumns(axis: 1 | 2, width: number): void {
    for (let at = 0; at < 8 * width; at += 16 * GROUP) this.#columnPlans[axis](this.address + at, this.#spare + at);
    [this.address, this.#spare] = [this.#spare, this.address];
  }
}
