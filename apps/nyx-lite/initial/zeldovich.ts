/**
 * Dark matter in the Zel'dovich approximation. The contrast is the sum over modes of delta(k) exp(i k.x), with
 * <|delta(k)|^2> = P(k) / V, and a particle that starts at q is displaced by psi(q), where psi(k) = i k delta(k) / k^2.
 */
import { AXES, type Fab, type Geometry, MultiFab, type ParticleContainer, perAxis } from "../../../src/amr/index.ts";
import { cosPi, log, sinPi } from "../../../src/kernel/index.ts";
import { Fft, type ModePlane, modeNumber } from "../../../src/solvers/index.ts";
import { philox, uniform } from "./philox.ts";

export interface ZeldovichOptions {
  /** The linear power at the starting redshift, in Mpc^3 for k in 1/Mpc. */
  readonly power: (k: number) => number;
  /** a H f in km/s/Mpc: a particle's velocity is this times its displacement. */
  readonly velocityFactor: number;
  readonly particleMass: number;
  /** A whole number. With the mode's own three, it fixes the mode's phase and amplitude at any resolution. */
  readonly seed: number;
  /** Gives every mode exactly the mean power, and the phase that it would have had anyway. */
  readonly fixedAmplitude: boolean;
}

/** Particles that a rank adds between redistributions, which bounds the memory that they take while they wait. */
const PARTICLES_PER_BATCH = 2 ** 16;

/**
 * Collective. Adds a particle for each cell, to a container whose reals are mass, xvel, yvel and zvel. Each starts
 * from its cell's low corner, since corners, unlike centres, are also points of every finer grid.
 */
export function addZeldovichParticles(particles: ParticleContainer, options: ZeldovichOptions): void {
  const { comm, geometry } = particles;
  if (!Number.isSafeInteger(options.seed)) throw new RangeError(`a seed is a whole number, not ${options.seed}`);
  if (geometry.periodic.includes(false)) throw new RangeError("Zel'dovich displacements need a periodic domain");
  const layers = [...displacements(particles, options).localFabs()].flatMap((fab) =>
    Array.from({ length: fab.box.size[2] }, (_, n) => ({ fab, k: fab.box.lo[2] + n })),
  );
  let next = 0;
  do {
    for (let added = 0; added < PARTICLES_PER_BATCH && next < layers.length; next++) {
      added += addLayer(particles, layers[next].fab, layers[next].k, options);
    }
    particles.redistributePending();
  } while (comm.max(layers.length - next) > 0);
}

/** Adds the particles of one k of a box, and counts them. */
function addLayer(particles: ParticleContainer, fab: Fab, layer: number, options: ZeldovichOptions): number {
  const { geometry } = particles;
  const { particleMass, velocityFactor } = options;
  const [psiX, psiY, psiZ] = perAxis((axis) => fab.read(axis).data);
  const cells = fab.box.withRange(2, layer, layer);
  const array = fab.read();
  cells.forEachCell((i, j, k) => {
    const at = array.index(i, j, k);
    particles.add([
      geometry.face(0, i) + psiX[at],
      geometry.face(1, j) + psiY[at],
      geometry.face(2, k) + psiZ[at],
      1 + geometry.domain.ordinal(i, j, k),
      particleMass,
      velocityFactor * psiX[at],
      velocityFactor * psiY[at],
      velocityFactor * psiZ[at],
    ]);
  });
  return cells.numPoints;
}

/** Collective. The three components of psi at the low corners of the cells. */
function displacements({ comm, geometry, boxes, owners }: ParticleContainer, options: ZeldovichOptions): MultiFab {
  const psi = new MultiFab(comm, boxes, owners, { components: 3 });
  const fft = new Fft(comm, geometry.domain);
  const [nx, ny, nz] = geometry.domain.size;
  const potentials = new Map<number, Float64Array>();
  for (const axis of AXES) {
    const differentiate = ({ j, first, count, parts, stride }: ModePlane): void => {
      const end = Math.min(first + count, Math.ceil(nx / 2));
      const potential = potentials.get(j) ?? drawPotential(geometry, first, end, modeNumber(j, ny), options);
      potentials.set(j, potential);
      for (let k = 0, from = 0; k < nz; k++) {
        const across = axis === 1 ? modeNumber(j, ny) : modeNumber(k, nz);
        for (let i = first, at = k * stride; i < end; i++, at += 2, from += 2) {
          const component = wavenumber(geometry, axis, axis === 0 ? i : across);
          parts[at] = -component * potential[from + 1];
          parts[at + 1] = component * potential[from];
        }
      }
    };
    fft.backward(differentiate, psi.select([axis]));
  }
  return psi;
}

const wavenumber = ({ lengths }: Geometry, axis: number, mode: number): number => (2 * Math.PI * mode) / lengths[axis];

/**
 * delta(k) / k^2 in the plane of one my, as real and imaginary parts, for mx from `first` to below `end` and then by z.
 * The Nyquist planes stay zero: a grid cannot hold the sine of such a wave, and hence not its gradient.
 */
function drawPotential(
  geometry: Geometry,
  first: number,
  end: number,
  my: number,
  options: ZeldovichOptions,
): Float64Array {
  const [, ny, nz] = geometry.domain.size;
  const volume = geometry.lengths[0] * geometry.lengths[1] * geometry.lengths[2];
  const parts = new Float64Array(2 * (end - first) * nz);
  if (2 * my === ny) return parts;
  const rmsBySquare = new Map<number, number>();
  const random = new Uint32Array(4);
  for (let k = 0, at = 0; k < nz; k++) {
    const mz = modeNumber(k, nz);
    const ky = wavenumber(geometry, 1, my);
    const kz = wavenumber(geometry, 2, mz);
    for (let mx = first; mx < end; mx++, at += 2) {
      const kx = wavenumber(geometry, 0, mx);
      const square = kx * kx + kz * kz + ky * ky;
      if (square === 0 || 2 * mz === nz) continue;
      if (!rmsBySquare.has(square)) rmsBySquare.set(square, Math.sqrt(options.power(Math.sqrt(square)) / volume));
      const sign = drawForMode(options.seed, mx, my, mz, random);
      const halfTurns = 2 * uniform(random[0], random[1]);
      const rayleigh = options.fixedAmplitude ? 1 : Math.sqrt(-log(uniform(random[2], random[3])));
      const amplitude = (rayleigh * (rmsBySquare.get(square) as number)) / square;
      parts[at] = amplitude * cosPi(halfTurns);
      parts[at + 1] = sign * amplitude * sinPi(halfTurns);
    }
  }
  return parts;
}

/**
 * A real field needs delta(-k) = conj delta(k), so both draw the words of the one whose first non-zero number is
 * positive. The result is -1 for the other.
 */
function drawForMode(seed: number, mx: number, my: number, mz: number, random: Uint32Array): number {
  const sign = Math.sign(mx || my || mz);
  random[0] = sign * mx;
  random[1] = sign * my;
  random[2] = sign * mz;
  random[3] = 0;
  philox(seed, random);
  return sign;
}
