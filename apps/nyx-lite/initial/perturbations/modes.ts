/**
 * Potentials on a periodic lattice, kept as Fourier modes. A contrast is the sum over modes of delta(k) exp(i k.x), and
 * its potential is delta(k) / k^2. The potential's gradient is then the displacement that makes that contrast.
 */
import { type Geometry, type MultiFab, perAxis, type RealVect } from "../../../../src/amr/index.ts";
import type { Communicator } from "../../../../src/comm/index.ts";
import { cosPi, sinPi } from "../../../../src/kernel/index.ts";
import { Fft, type ModePlane, modeNumber } from "../../../../src/solvers/index.ts";

/** Which modes of one y a rank has: `mx` from `first` to below `end`, for every z. */
export interface Plane {
  readonly j: number;
  readonly first: number;
  readonly end: number;
}

/** Gives the real and imaginary parts of a plane's modes, x fastest. They are not to be changed. */
export type Potential = (plane: Plane) => Float64Array;

export interface Sampling {
  /** The axes to differentiate along. One may be named twice. */
  readonly derivatives?: readonly number[];
  /** Where the values lie, in cells from each cell's low corner. */
  readonly offset?: RealVect;
  /** A factor for each axis, of the phase between neighbouring points in units of pi. */
  readonly filter?: (halfTurns: number) => number;
}

/** Works out each plane once. */
export function cached(potential: Potential): Potential {
  const planes = new Map<number, Float64Array>();
  return (plane) => {
    if (!planes.has(plane.j)) planes.set(plane.j, potential(plane));
    return planes.get(plane.j) as Float64Array;
  };
}

export function plus(first: Potential, factor: number, second: Potential): Potential {
  return (plane) => {
    const sum = first(plane).slice();
    const added = second(plane);
    for (let n = 0; n < sum.length; n++) sum[n] += factor * added[n];
    return sum;
  };
}

/** The Nyquist planes are always zero: a lattice cannot hold the sine of such a wave, and hence not its gradient. */
export class Modes {
  readonly geometry: Geometry;
  readonly #fft: Fft;

  constructor(comm: Communicator, geometry: Geometry) {
    if (geometry.periodic.includes(false)) throw new RangeError("Lagrangian displacements need a periodic domain");
    this.geometry = geometry;
    this.#fft = new Fft(comm, geometry.domain);
  }

  zeros({ first, end }: Plane): Float64Array {
    return new Float64Array(2 * (end - first) * this.geometry.domain.size[2]);
  }

  /** Visits all but the mean and the Nyquist planes, with the place of the mode's real part and its k^2. */
  forEachMode(plane: Plane, visit: (at: number, square: number, mx: number, my: number, mz: number) => void): void {
    const [, ny, nz] = this.geometry.domain.size;
    const my = modeNumber(plane.j, ny);
    const ky = this.#wavenumber(1, my);
    if (2 * my === ny) return;
    for (let k = 0, at = 0; k < nz; k++) {
      const mz = modeNumber(k, nz);
      const kz = this.#wavenumber(2, mz);
      for (let mx = plane.first; mx < plane.end; mx++, at += 2) {
        const kx = this.#wavenumber(0, mx);
        const square = kx * kx + kz * kz + ky * ky;
        if (square > 0 && 2 * mz !== nz) visit(at, square, mx, my, mz);
      }
    }
  }

  /** Collective. Sets the valid cells of `target`, which has one component. */
  evaluate(potential: Potential, sampling: Sampling, target: MultiFab): void {
    const factors = this.#factors(sampling);
    this.#fft.backward((modes) => {
      const plane = this.#planeOf(modes);
      const width = 2 * (plane.end - plane.first);
      const parts = potential(plane);
      for (let k = 0; k < this.geometry.domain.size[2]; k++)
        addProducts(factors, plane, k, parts.subarray(k * width), modes.parts.subarray(k * modes.stride));
    }, target);
  }

  /** Collective. Adds the modes of a field, whose values lie at `offset`, to `sums`. They are not normalised. */
  addModesOf(field: MultiFab, offset: RealVect, sums: Potential): void {
    const factors = this.#factors({ offset: perAxis((axis) => -offset[axis]) });
    this.#fft.forward(field, (modes) => {
      const plane = this.#planeOf(modes);
      const width = 2 * (plane.end - plane.first);
      const parts = sums(plane);
      for (let k = 0; k < this.geometry.domain.size[2]; k++)
        addProducts(factors, plane, k, modes.parts.subarray(k * modes.stride), parts.subarray(k * width));
    });
  }

  /** Collective. Multiplies every mode of a field, its mean and Nyquist planes included, by a `filter` for each axis. */
  filter(field: MultiFab, filter: NonNullable<Sampling["filter"]>, target: MultiFab): void {
    const { size, numPoints } = this.geometry.domain;
    const [alongX, alongY, alongZ] = size.map((length) =>
      Float64Array.from({ length }, (_, index) => filter((2 * modeNumber(index, length)) / length)),
    );
    const multiply = ({ j, first, count, parts, stride }: ModePlane): void => {
      for (let k = 0; k < size[2]; k++) {
        const across = (alongY[j] * alongZ[k]) / numPoints;
        for (let n = 0; n < 2 * count; n++) parts[k * stride + n] *= across * alongX[first + (n >> 1)];
      }
    };
    this.#fft.filter(field, multiply, target);
  }

  #wavenumber(axis: number, mode: number): number {
    return (2 * Math.PI * mode) / this.geometry.lengths[axis];
  }

  #planeOf({ j, first, count }: ModePlane): Plane {
    const end = Math.min(first + count, Math.ceil(this.geometry.domain.size[0] / 2));
    return { j, first, end: Math.max(first, end) };
  }

  /** For each axis and mode, (i k)^n exp(i k offset dx) times the filter, as a real and an imaginary part. */
  #factors({ derivatives = [], offset = [0, 0, 0], filter }: Sampling): readonly Float64Array[] {
    return perAxis((axis) => {
      const length = this.geometry.domain.size[axis];
      const factors = new Float64Array(2 * length);
      for (let index = 0; index < length; index++) {
        const mode = modeNumber(index, length);
        const k = this.#wavenumber(axis, mode);
        const halfTurns = (2 * mode) / length;
        const size = 2 * mode === length ? 0 : (filter?.(halfTurns) ?? 1);
        let real = size * cosPi(halfTurns * offset[axis]);
        let imaginary = size * sinPi(halfTurns * offset[axis]);
        for (const along of derivatives) if (along === axis) [real, imaginary] = [-k * imaginary, k * real];
        factors[2 * index] = real;
        factors[2 * index + 1] = imaginary;
      }
      return factors;
    });
  }
}

/** Adds the modes of one row along x, each times its three axes' factors, to another row. */
function addProducts(
  [alongX, alongY, alongZ]: readonly Float64Array[],
  { j, first, end }: Plane,
  k: number,
  from: Float64Array,
  to: Float64Array,
): void {
  const rowReal = alongY[2 * j] * alongZ[2 * k] - alongY[2 * j + 1] * alongZ[2 * k + 1];
  const rowImaginary = alongY[2 * j] * alongZ[2 * k + 1] + alongY[2 * j + 1] * alongZ[2 * k];
  for (let i = first, at = 0; i < end; i++, at += 2) {
    const real = rowReal * alongX[2 * i] - rowImaginary * alongX[2 * i + 1];
    const imaginary = rowReal * alongX[2 * i + 1] + rowImaginary * alongX[2 * i];
    to[at] += real * from[at] - imaginary * from[at + 1];
    to[at + 1] += real * from[at + 1] + imaginary * from[at];
  }
}
