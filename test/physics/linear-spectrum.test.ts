import { expect, test } from "vitest";
import { linearSpectrum } from "#src/physics/linear-spectrum";

const cosmology = { omegaMatter: 0.3, omegaBaryon: 0.05, omegaRadiation: 0, h: 0.7 };
const primordial = { sigma8: 0.8, spectralIndex: 0.96 };

/**
 * log10 of k in h/Mpc, and P in (Mpc/h)^3 to six digits, from the benchmark of the LSST DESC Core Cosmology Library
 * (github.com/LSSTDESC/CCL at 666e2bb, tests/benchmark/model1_pk_eh.txt). The middle rows sample the oscillations.
 */
const BENCHMARK = [
  [-3, 3895.01],
  [-2, 21948.4],
  [-1.5, 18450.2],
  [-1.2, 10236.8],
  [-1, 5448.59],
  [-0.9, 4081.54],
  [-0.8, 2678.47],
  [-0.6, 1208.38],
  [0, 63.2412],
  [1, 0.211105],
];

test("the shape and normalisation are those of a published benchmark", () => {
  const power = linearSpectrum(cosmology, primordial);
  const errors = BENCHMARK.map(([logK, expected]) => (power(0.7 * 10 ** logK) * 0.7 ** 3) / expected - 1);
  expect(Math.max(...errors.map(Math.abs))).toBeLessThan(5e-6);
});

test("the longest waves keep the primordial slope, and there is no power at k = 0", () => {
  const power = linearSpectrum(cosmology, primordial);
  expect(Math.log10(power(1e-7) / power(1e-8))).toBeCloseTo(0.96, 8);
  expect(power(0)).toBe(0);
});

test("no baryons is the limit of few", () => {
  const [none, few] = [0, 1e-9].map((omegaBaryon) => linearSpectrum({ ...cosmology, omegaBaryon }, primordial));
  for (const k of [1e-3, 0.03, 0.1, 1, 100]) expect(none(k) / few(k)).toBeCloseTo(1, 6);
});

test.each([0, 0.5, 1])("sigma_8 is met with a baryon fraction of %d", (fraction) => {
  const universe = { omegaMatter: 1, omegaBaryon: fraction, omegaRadiation: 0, h: 0.5 };
  const power = linearSpectrum(universe, { sigma8: 0.6, spectralIndex: 1 });
  const radius = 16;
  const step = 1e-3;
  let variance = 0;
  for (let k = step / 2; k < 20; k += step) {
    const x = k * radius;
    variance += (step * power(k) * ((3 * k * (Math.sin(x) - x * Math.cos(x))) / x ** 3) ** 2) / (2 * Math.PI ** 2);
  }
  expect(Math.sqrt(variance)).toBeCloseTo(0.6, 5);
});

test.each([
  [1, { omegaMatter: 0.3, omegaBaryon: 0.05, h: 0.7 }, 0.049],
  [2.1, { omegaMatter: 0.31, omegaBaryon: 0.049, h: 0.68 }, 0.049 * 2.1 ** -1.11 * 1.044 ** 0.11 * (68 / 70) ** 1.22],
])("warm dark matter of %d keV has a quarter of the power at the half-mode scale", (warmMass, given, alpha) => {
  const universe = { ...cosmology, ...given };
  const [cold, warm] = [undefined, warmMass].map((mass) => linearSpectrum(universe, { ...primordial, warmMass: mass }));
  const ratio = (k: number) => warm(k) / cold(k);
  // The half-mode wavelength is 13.93 alpha, and alpha is in Mpc/h.
  const halfMode = (2 * Math.PI * universe.h) / (13.93 * alpha);
  expect(ratio(halfMode) / ratio(1e-5)).toBeCloseTo(0.25, 3);
  expect(Math.log2(ratio(2e4) / ratio(1e4))).toBeCloseTo(-20, 3);
  // To keep sigma_8, the long waves make up the little that the short ones lose.
  expect(ratio(1e-5)).toBeGreaterThan(1);
  expect(ratio(1e-5)).toBeLessThan(1.001);
});
