import { type Geometry, type MultiFab, perAxis } from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { type Strided, sinPi } from "../../kernel/index.ts";
import { Fft, type ModePlane, modeNumber } from "./fft.ts";
import { greensFunction } from "./green.kernel.ts";

/** Solves Poisson's equation on a periodic level, exactly for the 7-point Laplacian. */
export class PeriodicPoisson {
  readonly #fft: Fft;
  /** Per axis and mode index, the eigenvalue of the second difference: -(2 sin(pi m / n) / dx)^2. */
  readonly #eigenvalues: readonly Float64Array[];
  /** Those along x and z, laid out as this rank's planes of modes are: once for the real part, and once for the imaginary. */
  #inPlane: { readonly alongX: Strided; readonly alongZ: Strided } | undefined;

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

  #divide(modes: ModePlane, factor: number): void {
    const { j, first, count, parts, stride } = modes;
    const [, alongY, alongZ] = this.#eigenvalues;
    const part = { data: parts, origin: 0, jStride: stride, kStride: 0 };
    this.#inPlane ??= this.#eigenvaluesIn(modes);
    const { alongX, alongZ: rows } = this.#inPlane;
    const region = { lo: [0, 0, 0], hi: [2 * count - 1, alongZ.length - 1, 0] } as const;
    greensFunction.run(region, {
      uniforms: { factor, alongY: alongY[j] },
      read: { part, alongX, alongZ: rows },
      write: { part },
    });
    if (j === 0 && first === 0) parts.fill(0, 0, 2);
  }

  #eigenvaluesIn({ first, count }: ModePlane): { alongX: Strided; alongZ: Strided } {
    const [alongX, , alongZ] = this.#eigenvalues;
    const width = 2 * count;
    const row = Float64Array.from({ length: width }, (_, n) => alongX[first + (n >> 1)]);
    const rows = new Float64Array(width * alongZ.length);
    for (const [k, eigenvalue] of alongZ.entries()) rows.fill(eigenvalue, k * width, (k + 1) * width);
    return {
      alongX: { data: row, origin: 0, jStride: 0, kStride: 0 },
      alongZ: { data: rows, origin: 0, jStride: width, kStride: 0 },
    };
  }
}
