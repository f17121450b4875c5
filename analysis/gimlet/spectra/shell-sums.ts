/** Exact sums over the modes in each bin. */
import type { IntVect } from "../../../src/amr/index.ts";
import type { Communicator } from "../../../src/comm/index.ts";
import { type ModePlane, modeNumber } from "../../../src/solvers/index.ts";
import { RowSums, type ScaledRows } from "./rows.ts";
import { ShellRows, type Shells } from "./shells.ts";
import { type Correction, correctionAt } from "./windows.ts";

export type ScaledModes = ModePlane & ScaledRows;

/** How many of the modes m and -m differ, on an axis of n cells. */
const signsOf = (m: number, n: number): number => (m > 0 && 2 * m < n ? 2 : 1);

/** Per axis and mode index. Along x, a mode stands also for its conjugate, which the transform leaves out. */
function weightsOf(size: IntVect, correction: Correction): readonly Float64Array[] {
  const weights = size.map((n) => new Float64Array(n));
  for (const [axis, n] of size.entries()) {
    for (let m = 0; m < n; m++) {
      weights[axis][m] = (axis === 0 ? signsOf(m, n) : 1) * correctionAt(correction, modeNumber(m, n) / n);
    }
  }
  return weights;
}

/**
 * The sums of a correction times Re(a conj b). For Gimlet's shells, also those of that times the radius; for multipoles,
 * of it times mu^2 and mu^4.
 */
export class PowerSums {
  readonly #rows: ShellRows;
  readonly #weights: readonly Float64Array[];
  readonly #weightsAlongX: number;
  readonly #powers: RowSums;
  readonly #moments: RowSums | undefined;
  readonly #muPowers: readonly RowSums[];
  /** Holds a row's terms times an odd power of mu. */
  readonly #spare: number;

  constructor(shells: Shells, correction: Correction, hasMultipoles = false) {
    this.#rows = new ShellRows(shells);
    this.#weights = weightsOf(shells.size, correction);
    this.#weightsAlongX = this.#rows.place(this.#weights[0]);
    this.#powers = new RowSums(this.#rows, shells.binCount);
    this.#moments = shells.kind === "gimlet" ? new RowSums(this.#rows, shells.binCount) : undefined;
    this.#muPowers = Array.from({ length: hasMultipoles ? 2 : 0 }, () => new RowSums(this.#rows, shells.binCount));
    this.#spare = this.#rows.newRow();
  }

  /** Modes k and nz - k are always on one rank and in one bin, and go in as one term. */
  add(a: ScaledModes, b: ScaledModes): void {
    const { j, first, count } = a;
    const rows = this.#rows;
    const { kernels, terms } = rows;
    const [, alongY, alongZ] = this.#weights;
    const nz = alongZ.length;
    rows.load(a, b, count, nz);
    for (let k = 0; 2 * k <= nz; k++) {
      rows.locate(first, count, j, k);
      rows.setProducts(k, (nz - k) % nz, count);
      kernels.multiply(alongY[j] * alongZ[k], this.#weightsAlongX + 8 * first, terms, terms, count);
      this.#powers.add(count);
      if (this.#muPowers.length > 0) kernels.multiply(1, rows.mus, terms, this.#spare, count);
      if (this.#moments) {
        kernels.multiply(1, rows.radii, terms, terms, count);
        this.#moments.add(count);
      }
      for (const sums of this.#muPowers) {
        kernels.multiply(1, rows.mus, this.#spare, terms, count);
        sums.add(count);
        kernels.multiply(1, rows.mus, terms, this.#spare, count);
      }
    }
  }

  /** Collective. */
  totals(comm: Communicator): { powers: number[]; moments?: number[]; muPowers: number[][] } {
    return {
      powers: comm.sumEach(this.#powers.sums()),
      moments: this.#moments && comm.sumEach(this.#moments.sums()),
      muPowers: this.#muPowers.map((sums) => comm.sumEach(sums.sums())),
    };
  }
}

/**
 * Collective. The sums over each bin of a correction times each of some quantities. They depend on the grid
 * alone, so one octant of modes stands for all, and its rows go to the ranks in turn.
 */
export function sumOverModes(
  comm: Communicator,
  shells: Shells,
  correction: Correction,
  quantities: readonly ("one" | "radius" | "mu" | "mu2" | "mu4")[],
): number[][] {
  const [nx, ny, nz] = shells.size;
  const count = (nx >> 1) + 1;
  const rows = new ShellRows(shells);
  const [alongX, alongY, alongZ] = weightsOf(shells.size, correction);
  const weights = rows.place(alongX);
  const factors = {
    one: [rows.newRow(Array(count).fill(1))],
    radius: [rows.radii],
    mu: [rows.mus],
    mu2: Array<number>(2).fill(rows.mus),
    mu4: Array<number>(4).fill(rows.mus),
  };
  const tallies = quantities.map((name) => ({ product: factors[name], sums: new RowSums(rows, shells.binCount) }));
  const isMirrored = shells.mirrorsYInZ;
  for (let j = 0, rowsVisited = 0; 2 * j <= ny; j++) {
    for (let k = isMirrored ? j : 0; 2 * k <= nz; k++) {
      if (rowsVisited++ % comm.size !== comm.rank) continue;
      const across = (isMirrored && k > j ? 2 : 1) * signsOf(j, ny) * alongY[j] * signsOf(k, nz) * alongZ[k];
      rows.locate(0, count, j, k);
      for (const { product, sums } of tallies) {
        rows.kernels.multiply(across, weights, product[0], rows.terms, count);
        for (let n = 1; n < product.length; n++) rows.kernels.multiply(1, product[n], rows.terms, rows.terms, count);
        sums.add(count);
      }
    }
  }
  return tallies.map(({ sums }) => comm.sumEach(sums.sums()));
}
