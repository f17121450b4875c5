import { AXES, perAxis, type RealVect } from "../../src/amr/index.ts";
import { FIRST, PAIRS, SECOND, VOLUME } from "./cell-sums.ts";

/** The uniform ellipsoid that has the same second moments of volume. */
export interface Ellipsoid {
  /** The longest first. */
  readonly semiAxes: RealVect;
  /** A unit vector along the longest, whose largest component is positive. */
  readonly longAxis: RealVect;
}

/** `sums` are those of `sumMoments`, in cells of this size. Along a semi-axis a, the variance is a^2 / 5. */
export function ellipsoidOf(sums: readonly number[], cellSize: RealVect): Ellipsoid {
  const mean = (sum: number): number => sums[sum] / sums[VOLUME];
  const matrix = AXES.map(() => [0, 0, 0]);
  PAIRS.forEach(([a, b], n) => {
    matrix[a][b] = (mean(SECOND + n) - mean(FIRST + a) * mean(FIRST + b)) * cellSize[a] * cellSize[b];
    matrix[b][a] = matrix[a][b];
  });
  const vectors = diagonalize(matrix);
  const order = AXES.toSorted((a, b) => matrix[b][b] - matrix[a][a]);
  const long = vectors[order[0]];
  const sign = Math.sign(long.reduce((most, part) => (Math.abs(part) > Math.abs(most) ? part : most)));
  return {
    semiAxes: perAxis((n) => Math.sqrt(5 * matrix[order[n]][order[n]])),
    longAxis: perAxis((axis) => sign * long[axis] + 0),
  };
}

/** Each sweep squares the error, so this many are ample. */
const SWEEPS = 8;

/** Jacobi's rotations, which need only square roots. Leaves the eigenvalues on the diagonal, and gives their vectors. */
function diagonalize(matrix: number[][]): number[][] {
  const vectors = AXES.map((row): number[] => AXES.map((column) => Number(row === column)));
  for (let step = 0; step < 3 * SWEEPS; step++) {
    const p = step % 3;
    const q = (step + 1) % 3;
    if (matrix[p][q] === 0) continue;
    const cotangent = (matrix[q][q] - matrix[p][p]) / (2 * matrix[p][q]);
    const tangent = (cotangent < 0 ? -1 : 1) / (Math.abs(cotangent) + Math.sqrt(cotangent * cotangent + 1));
    const cosine = 1 / Math.sqrt(tangent * tangent + 1);
    const turned = (a: number, b: number): number[] => [cosine * (a - tangent * b), cosine * (b + tangent * a)];
    for (const row of matrix) [row[p], row[q]] = turned(row[p], row[q]);
    for (const rows of [matrix, vectors])
      for (const n of AXES) [rows[p][n], rows[q][n]] = turned(rows[p][n], rows[q][n]);
    matrix[p][q] = 0;
    matrix[q][p] = 0;
  }
  return vectors;
}
