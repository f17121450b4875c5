import { expect, test } from "vitest";
import { Cosmology, GRAVITATIONAL_CONSTANT } from "#src/physics/index";
import { logSpaced, relativeError } from "../support/numbers.js";

const H0 = 70;
const universe = (omegaMatter: number, omegaRadiation = 0): Cosmology =>
  new Cosmology({ omegaMatter, omegaRadiation, omegaBaryon: 0.04, h: 0.7 });
const SCALE_FACTORS = logSpaced(1e-3, 3, 9);

/** With matter and radiation alone. Written so that nothing cancels at small a. */
function radiationAge(a: number, matter: number, radiation: number): number {
  const root = Math.sqrt(1 + (matter * a) / radiation);
  return (2 * a * a * (root + 2)) / (3 * H0 * Math.sqrt(radiation) * (root + 1) ** 2);
}

test.each([
  ["Einstein-de Sitter", universe(1), (a) => (2 / (3 * H0)) * a ** 1.5],
  ["flat LCDM", universe(0.3), (a) => (2 / (3 * H0 * Math.sqrt(0.7))) * Math.asinh(Math.sqrt((0.7 / 0.3) * a ** 3))],
  ["matter and radiation", universe(0.99, 0.01), (a) => radiationAge(a, 0.99, 0.01)],
])("%s expands as its closed form says", (_, cosmology, age) => {
  for (const a of SCALE_FACTORS) {
    expect(relativeError(cosmology.age(a), age(a))).toBeLessThan(1e-11);
    expect(relativeError(cosmology.hubble(a), 2e-5 / (age(a * (1 + 1e-5)) - age(a * (1 - 1e-5))))).toBeLessThan(1e-8);
    for (const later of [a, 1.01 * a, 3]) {
      const time = age(later) - age(a);
      expect(Math.abs(cosmology.timeBetween(a, later) - time) / age(later)).toBeLessThan(1e-11);
      expect(relativeError(cosmology.scaleFactorAfter(a, time), later)).toBeLessThan(1e-10);
    }
  }
});

test("in Einstein-de Sitter the contrast grows as a", () => {
  for (const a of SCALE_FACTORS) {
    expect(universe(1).growth(a)).toEqual({ factor: expect.closeTo(a, 11), rate: expect.closeTo(1, 10) });
  }
});

test("in LCDM it grows as a 2F1(1/3, 1; 11/6; -a^3 OmegaLambda / OmegaMatter)", () => {
  /** Pfaff's transformation makes the series converge for every a. */
  const growing = (a: number): number => {
    const x = (0.7 / 0.3) * a ** 3;
    let total = 0;
    let term = 1;
    for (let n = 0; n < 4000; n++) {
      total += term;
      term *= (((1 / 3 + n) * (5 / 6 + n)) / ((11 / 6 + n) * (n + 1))) * (x / (1 + x));
    }
    return (a * total) / Math.cbrt(1 + x);
  };
  for (const a of SCALE_FACTORS) {
    const { factor, rate } = universe(0.3).growth(a);
    expect(relativeError(factor, growing(a) / growing(1))).toBeLessThan(1e-10);
    expect(rate).toBeCloseTo((growing(a * (1 + 1e-5)) - growing(a * (1 - 1e-5))) / (2e-5 * growing(a)), 8);
  }
});

test("with radiation it grows as a + 2/3 of the scale factor of equality (Meszaros 1974)", () => {
  for (const a of SCALE_FACTORS) {
    const offset = (2 / 3) * (0.01 / 0.99);
    const { factor, rate } = universe(0.99, 0.01).growth(a);
    expect(relativeError(factor, (a + offset) / (1 + offset))).toBeLessThan(1e-9);
    expect(relativeError(rate, a / (a + offset))).toBeLessThan(1e-9);
    expect(relativeError(universe(0.3, 1e-14).growth(a).factor, universe(0.3).growth(a).factor)).toBeLessThan(1e-9);
  }
});

test("G and the critical density have their textbook values", () => {
  expect(relativeError(GRAVITATIONAL_CONSTANT, 4.300927e-9)).toBeLessThan(2e-7);
  expect(relativeError(universe(0.3).criticalDensity, 2.77536e11 * 0.49)).toBeLessThan(1e-5);
});
