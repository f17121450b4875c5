import { expect, test } from "vitest";
import { integralUnit } from "#analysis/reeber/table";
import { Box } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { levelOf, randomFrom, uniform } from "../../support/hierarchy.js";
import { onRanks } from "../../support/ranks.js";
import { runTasks } from "./task-programs.js";

const programs = new URL("task-programs.js", import.meta.url);
const alone = (job) => runTasks(Communicator.solo(), { jobs: [{ type: "halos", ...job }] })[0];
const corners = ({ lo, hi }) => [lo, hi];

/** Coarse cells of 3 and 5 across the x faces, and next to the 3 a refined cell with one 4 in it. Apart, a 2. */
const given = {
  levels: [
    ...uniform([8, 1, 1], (i) => [3, 99, 0, 0, 2, 0, 0, 5][i]).levels,
    levelOf(corners(Box.ofSize([16, 2, 2])), [corners(Box.ofSize(2).shift([2, 0, 0]))], (i, j, k) =>
      i + j + k === 2 ? 4 : 0,
    ),
  ],
};
const search = { boundary: 2, absolute: true };

test("integrals are by volume, and means by the mass of the field searched or of another", () => {
  const options = { ...search, integrals: ["square", "gas+square"], means: ["square", "inverse"] };
  const mass = 3 + 5 + 4 / 8;
  expect(alone({ given, options }).halos).toMatchObject([
    {
      mass,
      integrals: { square: 9 + 25 + 16 / 8, "gas+square": 10 + 28 + 18 / 8 },
      means: { square: (27 + 125 + 64 / 8) / mass, inverse: expect.closeTo(2.125 / mass, 14) },
    },
    { mass: 2, integrals: { square: 4, "gas+square": 4 }, means: { square: 4, inverse: 0.5 } },
  ]);
  const byGas = alone({ given, options: { ...search, means: ["density"], weight: "gas" } });
  expect(byGas.halos.map(({ means }) => means.density)).toEqual([(3 + 15 + 8 / 8) / (1 + 3 + 2 / 8), null]);
});

test("a value that is not finite is refused inside a halo", () => {
  const options = { boundary: 0, absolute: true, means: ["inverse"] };
  expect(alone({ given, options })).toMatch(/^inverse is NaN in cell \(2, 0, 0\) of level 0; /);
});

test("they are the same on 3 ranks with small boxes, in halos of thousands of cells", async () => {
  const random = randomFrom(3);
  const field = uniform([24, 16, 16], () => Math.exp(30 * random() - 15));
  const options = { boundary: 3, absolute: true, integrals: ["square"], means: ["gas", "inverse"] };
  const expected = alone({ given: { ...field, maxGridSize: 64 }, options });
  expect(expected.halos[0].cells).toBeGreaterThan(2000);
  const jobs = [{ type: "halos", given: { ...field, maxGridSize: 5 }, options }];
  expect((await onRanks(3, programs, "runTasks", { jobs }))[0]).toEqual([expected]);
});

test.each([
  ["solMass / Mpc3", "solMass"],
  ["km solMass / (Mpc3 s)", "km solMass / s"],
  ["km2 / (Mpc s2)", "km2 Mpc2 / s2"],
  ["1 / (Mpc3 s)", "1 / s"],
  ["1 / Mpc3", ""],
  ["K", "K Mpc3"],
])("the integral of %s is in %s", (unit, expected) => {
  expect(integralUnit("f", { unitOf: () => unit, attributes: { units: { length: "Mpc" } } })).toBe(expected);
});
