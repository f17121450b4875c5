import fc from "fast-check";
import { expect, test } from "vitest";
import { scanField } from "#analysis/reeber/leaves/row-maxima";
import { summarize } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { randomFrom, snapshotOf, uniform } from "../../support/hierarchy.js";

test("the mean has the bits of the exact sum's, and rows their maxima, over any range of magnitudes", () => {
  const recipes = fc.record({
    seed: fc.nat(),
    size: fc.constantFrom([1, 1, 1], [3, 5, 2], [37, 130, 1], [64, 9, 2], [5001, 2, 1]),
    lowest: fc.constantFrom(-320, -280, -20, 0, 270),
    decades: fc.constantFrom(0, 3, 12, 33),
    negatives: fc.constantFrom(0, 0.5, 1),
  });
  const check = ({ seed, size, lowest, decades, negatives }) => {
    const random = randomFrom(seed);
    const value = () => (random() < negatives ? -1 : 1) * random() * 10 ** (lowest + decades * random());
    const given = uniform(size, value, { maxGridSize: 8192 });
    const snapshot = snapshotOf(Communicator.solo(), given);
    const { mean, patches } = scanField(snapshot, "density");
    expect(mean).toBe(summarize(snapshot, "density").mean);
    const [values] = given.levels[0].values;
    const maxima = patches[0].rowMaxima.map((_, row) =>
      Math.max(...values.subarray(row * size[0], (row + 1) * size[0])),
    );
    expect(patches[0].rowMaxima.map((most) => most + 0)).toEqual(maxima.map((most) => most + 0));
  };
  fc.assert(fc.property(recipes, check), { seed: 1, numRuns: 120 });
});

test("what is left when large terms cancel is kept", () => {
  const given = uniform([1024, 1, 1], (i) => [1e30, 3, -1e30, 1e-9][i % 4], { maxGridSize: 1024 });
  expect(scanField(snapshotOf(Communicator.solo(), given), "density").mean).toBe((3 + 1e-9) / 4);
});

test.each([Infinity, -Infinity, Number.NaN])("%d is refused with its cell", (bad) => {
  const given = uniform([8, 8, 8], (i, j, k) => (`${[i, j, k]}` === "7,0,5" ? bad : 1));
  expect(() => scanField(snapshotOf(Communicator.solo(), given), "density")).toThrow(
    `density is ${bad} in cell (7, 0, 5)`,
  );
});
