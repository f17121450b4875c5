import { type Geometry, type MultiFab, perAxis } from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { sinPi } from "../../kernel/index.ts";
import { Fft, type ModePlane, modeNumber } from "./fft.ts";

/** Solves Poisson's equation on a periodic level, exactly for the 7-point Laplacian. */
export class PeriodicPoisson {
  readonly #fft: Fft;
  /** Per axis and mode index, the eigenvalue of the second difference: -(2 sin(pi m / n) / dx)^2. */
  readonly #eigenvalues: readonly Float64Array[];

  constructor(comm: Communicator, { domain, cellSize, periodic }: Geometry) {
    if (periodic.includes(false)) throw new RangeError("the FFT solves Poisson's equation only on a periodic domain");
    this.#fft = new Fft(comm, domain);
    this.#eigenvalues = perAxis((axis) => {
      const n = domain.size[axis];
      return Float64Array.from({ length: axis === 0 ? (n >> 1) + 1 : n }, (_, index) => {
        const wavenumber = (2 * sinPi(modeNumber(index, n) / n)) / cellSize[axis];
        return -wavenumber * wavenumber;
      });
    });
  }

  /** Collective. Sets the valid cells of `phi` to the zero-mean solution of Laplacian(phi) = scale (rhs - mean(rhs)). */
  solve(rhs: MultiFab, phi: MultiFab, scale = 1): void {
    const factor = scale / this.#fft.domain.numPoints;
    this.#fft.filter(rhs, (modes) => this.#divide(modes, factor), phi);
  }

  #divide({ j, first, count, parts, stride }: ModePlane, factor: number): void {
    const [alongX, alongY, alongZ] = this.#eigenvalues;
    for (let k = 0; k < alongZ.length; k++) {
      const across = alongY[j] + alongZ[k];
      for (let i = first, at = k * stride; i < first + count; i++, at += 2) {
        const green = factor / (alongX[i] + across);
        parts[at] *= green;
        parts[at + 1] *= green;
      }
    }
    if (j === 0 && first === 0) parts[0] = parts[1] = 0;
  }
}
