import { expect, test } from "vitest";
import { equilibrium, netHeating } from "#src/physics/index";
import { figure, largest, logSpaced, relativeError } from "../support/numbers.js";
import { lookup } from "../support/scalar-kernel.js";
import { environmentAt, kelvinPerEnergy, MEAN_DENSITY, referenceEquilibrium } from "./reference-chemistry.js";

const cell = { lookup };
const GUESSES = [-1, 0, 1e-9, 1e-3, 0.5, 1, 1.157, 5];

/** The equilibrium, and how many times the rates were evaluated for it. */
function solve(world, density: number, energy: number, guess: number) {
  let lookups = 0;
  const counting = { lookup: (...args) => ++lookups && lookup(...args) };
  return { ...equilibrium(counting, world, density, energy, guess), evaluations: lookups / 2 };
}

test.each([
  [100, 0],
  [12, 1e-7],
  [10, 1e-3],
  [3, 1],
  [2, 100],
  [0, 0.05],
])("at z = %d under %d of the usual background, any guess leads to the root that bisection finds", (z, brightness) => {
  const world = environmentAt(z, brightness);
  const cases = logSpaced(1e-4, 1e8, 7).flatMap((contrast) =>
    logSpaced(3, 9e8, 70).flatMap((neutralKelvin) => {
      const density = contrast * MEAN_DENSITY;
      const energy = neutralKelvin / kelvinPerEnergy(world, 0);
      const expected = referenceEquilibrium(world, density, energy);
      return GUESSES.map((guess) => ({ density, expected, found: solve(world, density, energy, guess) }));
    }),
  );
  const worst = (error): number => largest(cases.map(error));
  // The limit is 60. The differences that are left come from interpolating in the table.
  expect(
    figure(
      "evaluations",
      worst(({ found }) => found.evaluations),
    ),
  ).toBeLessThan(40);
  expect(
    figure(
      "Ne",
      worst(({ found, expected }) => Math.abs(found.electrons - expected.electrons)),
    ),
  ).toBeLessThan(3e-4);
  expect(worst(({ found, expected }) => relativeError(found.temperature, expected.temperature))).toBeLessThan(3e-4);
  expect(worst(({ found }) => Math.abs(found.HI + found.HII - 1))).toBeLessThan(1e-15);

  const heatingError = ({ density, found, expected: { electrons, heating, cooling } }): number =>
    electrons < 1e-3
      ? 0
      : Math.abs(netHeating(cell, world, density, found, 1.5) - (1.5 * heating - cooling)) /
        (heating + Math.abs(cooling));
  expect(figure("net heating", worst(heatingError))).toBeLessThan(5e-3);
});

test("from the answer of a step before, two evaluations do", () => {
  const world = environmentAt(3, 1);
  const before = equilibrium(cell, world, MEAN_DENSITY, 250, 1);
  expect(solve(world, 1.02 * MEAN_DENSITY, 255, before.electrons).evaluations).toBeLessThanOrEqual(2);
});

test("cold gas in the dark is neutral, and neither heats nor cools", () => {
  const world = environmentAt(50, 0);
  const gas = equilibrium(cell, world, MEAN_DENSITY, 0.5, 1);
  expect([gas.electrons, gas.HI, netHeating(cell, world, MEAN_DENSITY, gas, 1)]).toEqual([0, 1, 0]);
});

test("above 1e9 K the gas is fully ionised, and cools by Compton scattering and free-free emission alone", () => {
  const world = environmentAt(0, 1);
  const y = 0.24 / (4 * 0.76);
  for (const T of [2e9, 1e11]) {
    const gas = equilibrium(cell, world, 1e6 * MEAN_DENSITY, T / kelvinPerEnergy(world, 1 + 2 * y), 0);
    const hydrogenPerCm3 = (1e6 * 0.76 * 0.045 * 1.87834e-29 * 0.71 ** 2) / 1.672621e-24;
    const freeFree = 1.42e-27 * Math.sqrt(T) * (1.1 + 0.34 * Math.exp(-((5.5 - Math.log10(T)) ** 2) / 3));
    const ergPerHydrogen = (1 + 2 * y) * (hydrogenPerCm3 * (1 + 4 * y) * freeFree + 1.01765467e-37 * 2.725 ** 4 * T);
    const expected = (-ergPerHydrogen * 0.76 * 3.0856776e9) / 1.672621e-24;
    expect(gas.electrons).toBeCloseTo(1 + 2 * y, 14);
    expect(relativeError(netHeating(cell, world, 1e6 * MEAN_DENSITY, gas, 1), expected)).toBeLessThan(2e-4);
  }
});
