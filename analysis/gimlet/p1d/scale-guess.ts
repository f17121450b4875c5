/** A cheap first guess of the scale that gives a mean flux, from one histogram of the depth for all targets. */
import type { MultiFab } from "../../../src/amr/index.ts";
import { exp, log, powerOfTwo } from "../../../src/kernel/index.ts";

/** A bin is the exponent of a double and the first bits of its fraction. Depths beyond 2^-20 to 2^20 are in the end bins. */
const FRACTION_BITS = 6;
const PER_OCTAVE = 1 << FRACTION_BITS;
const LEAST_EXPONENT = -20;
const BINS = 40 * PER_OCTAVE;
const FIRST_BIN = (1023 + LEAST_EXPONENT) * PER_OCTAVE;

const MOST_STEPS = 30;

const middleOf = (bin: number): number =>
  powerOfTwo(LEAST_EXPONENT + (bin >> FRACTION_BITS)) * (1 + ((bin % PER_OCTAVE) + 0.5) / PER_OCTAVE);

/** Collective. The counts are whole numbers, so the guess does not depend on the ranks. */
function histogramOf(depth: MultiFab): Float64Array {
  const counts = new Float64Array(BINS);
  for (const fab of depth.localFabs()) {
    const array = fab.read();
    const words = new Int32Array(array.data.buffer, array.data.byteOffset, 2 * array.data.length);
    array.forEachRow(fab.box, (start, end) => {
      for (let n = start; n < end; n++)
        counts[Math.min(Math.max((words[2 * n + 1] >> (20 - FRACTION_BITS)) - FIRST_BIN, 0), BINS - 1)]++;
    });
  }
  return depth.comm.allReduce(counts, (a, b) => a.map((count, bin) => count + b[bin]));
}

/** Collective. Gives a function of tau_eff, which is good to about 1e-4, and is 0 where it cannot tell. */
export function scaleGuesser(depth: MultiFab): (tauEff: number) => number {
  const total = depth.boxes.numPoints;
  const bins = [...histogramOf(depth).entries()]
    .filter(([, count]) => count > 0)
    .map(([bin, count]) => ({ tau: middleOf(bin), share: count / total }));
  return (tauEff) => {
    // Newton's method, as in `scaleFor`.
    for (let step = 0, scale = 0; step < MOST_STEPS; step++) {
      let flux = 0;
      let absorbed = 0;
      for (const { tau, share } of bins) {
        const part = share * exp(-scale * tau);
        flux += part;
        absorbed += part * tau;
      }
      const shortfall = tauEff + log(flux);
      if (Math.abs(shortfall) < 1e-6 * tauEff) return scale;
      scale += (shortfall * flux) / absorbed;
    }
    return 0;
  };
}
