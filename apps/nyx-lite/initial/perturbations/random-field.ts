/** A Gaussian random contrast with <|delta(k)|^2> = P(k) / V. */
import { cosPi, log, sinPi } from "../../../../src/kernel/index.ts";
import { philox, uniform } from "../philox.ts";
import { cached, type Modes, type Potential } from "./modes.ts";

export interface RandomField {
  /** The linear power at the starting redshift, in Mpc^3 for k in 1/Mpc. */
  readonly power: (k: number) => number;
  /** A whole number. With the mode's own three, it fixes the mode's phase and amplitude at any resolution. */
  readonly seed: number;
  /** Gives every mode exactly the mean power, and the phase that it would have had anyway. */
  readonly fixedAmplitude: boolean;
  /** Adds pi to every phase. */
  readonly invertPhases?: boolean;
}

export function drawPotential(modes: Modes, { power, seed, fixedAmplitude, invertPhases }: RandomField): Potential {
  if (!Number.isSafeInteger(seed)) throw new RangeError(`a seed is a whole number, not ${seed}`);
  const { lengths } = modes.geometry;
  const volume = lengths[0] * lengths[1] * lengths[2];
  const random = new Uint32Array(4);
  return cached((plane) => {
    const parts = modes.zeros(plane);
    const rmsAt = bySquare((k) => (invertPhases ? -1 : 1) * Math.sqrt(power(k) / volume));
    modes.forEachMode(plane, (at, square, mx, my, mz) => {
      const sign = drawForMode(seed, mx, my, mz, random);
      const halfTurns = 2 * uniform(random[0], random[1]);
      const rayleigh = fixedAmplitude ? 1 : Math.sqrt(-log(uniform(random[2], random[3])));
      const amplitude = (rayleigh * rmsAt(square)) / square;
      parts[at] = amplitude * cosPi(halfTurns);
      parts[at + 1] = sign * amplitude * sinPi(halfTurns);
    });
    return parts;
  });
}

/** The same field with each mode multiplied by a function of k. */
export function filtered(modes: Modes, potential: Potential, factor: (k: number) => number): Potential {
  return cached((plane) => {
    const parts = potential(plane).slice();
    const factorAt = bySquare(factor);
    modes.forEachMode(plane, (at, square) => {
      const scale = factorAt(square);
      parts[at] *= scale;
      parts[at + 1] *= scale;
    });
    return parts;
  });
}

/** A function of k as one of k^2. Many modes share a length, and a spectrum is slow to evaluate. */
function bySquare(value: (k: number) => number): (square: number) => number {
  const known = new Map<number, number>();
  return (square) => {
    if (!known.has(square)) known.set(square, value(Math.sqrt(square)));
    return known.get(square) as number;
  };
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
