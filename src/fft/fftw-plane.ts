import type { IntVect } from "../amr/index.ts";
import { FftwLibrary, type FftwPlan } from "./fftw-library.ts";
import { Plane } from "./plane.ts";

/** A cache line of modes. */
const GROUP = 4;

/**
 * A plane whose forward transforms are FFTW's. Its bits change with alignment, stride and batch size, so it is given one
 * row or one group of columns at a time, each starting on a cache line, whatever share of the plane this rank has.
 */
export class FftwPlane extends Plane {
  static override readonly group = GROUP;

  readonly #rowPlan: FftwPlan;
  readonly #columnPlans: Readonly<Record<1 | 2, FftwPlan>>;
  /** FFTW is slower in place. Rows go to these two, and columns to a second plane, which then takes over. */
  readonly #rows: readonly [number, number];
  #spare: number;

  constructor(size: IntVect) {
    super(size);
    const [nx, ny, nz] = size;
    this.#rows = [this.planner.allocate(this.stride), this.planner.allocate(this.stride)];
    this.#spare = this.planner.allocate(this.doubles);
    const [library, memory] = [FftwLibrary.load(), this.planner.doubles];
    const columns = (n: number): FftwPlan =>
      library.plan({ kind: "dft", n, lines: GROUP, step: this.stride / 2 }, memory);
    // Its estimated plan for an even real row takes twice as long as that for half as many complex numbers.
    const row = nx % 2 === 0 ? ({ kind: "dft", n: nx / 2 } as const) : ({ kind: "dft_r2c", n: nx } as const);
    this.#rowPlan = library.plan({ ...row, lines: 1, step: 1 }, memory);
    this.#columnPlans = { 1: columns(ny), 2: columns(nz) };
  }

  override forwardRows(rows: number): void {
    const [, nx, turns] = this.realLine;
    const [first, second] = this.#rows;
    const { doubles, kernels } = this.planner;
    const used = 2 * ((nx >> 1) + 1);
    if (nx % 2 === 0) {
      for (let j = 0; j < rows; j += 2) {
        this.#rowPlan(this.row(j), first);
        if (j + 1 < rows) this.#rowPlan(this.row(j + 1), second);
        kernels.halvesToModes(nx, turns, first, j + 1 < rows ? second : first, this.row(j), this.next(j, rows));
      }
    } else {
      for (let j = 0; j < rows; j++) {
        this.#rowPlan(this.row(j), first);
        doubles.copyWithin(this.row(j) / 8, first / 8, first / 8 + used);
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
