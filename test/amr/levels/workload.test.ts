import fc from "fast-check";
import { expect, test } from "vitest";
import { Box, busiestShare, DistributionMap, firstLayout, Geometry } from "#src/amr/index";
import { gridRulesOf } from "#src/amr/levels/regrid/grid-rules";
import { levelWork } from "#src/amr/levels/regrid/workload";

function workloadOf(parameters, substeps = 1) {
  return [levelWork(firstLayout(parameters, 1).boxes, gridRulesOf(parameters)[0], substeps)];
}

const cube = (side) => ({ geometry: new Geometry(Box.ofSize([side, side, side])), maxGridSize: 32 });

test("one rank fewer than 2,048 makes 4,096 boxes take half as long again, as in the paper", () => {
  const workload = workloadOf(cube(512));
  expect([2048, 2047].map((ranks) => 4096 * busiestShare(workload, ranks))).toEqual([2, 3]);
});

test("each level counts by its substeps", () => {
  const whole = (side, substeps) => workloadOf({ ...cube(side), refineGridLayout: false }, substeps);
  // On eight ranks: one box of eight, then twice the only box.
  expect(busiestShare([...whole(64, 1), ...whole(32, 2)], 8)).toBe(3 / 10);
});

test("the share is what chopping real boxes and packing them gives", () => {
  const sides = fc.tuple(...Array(3).fill(fc.integer({ min: 1, max: 6 }).map((n) => 4 * n)));
  fc.assert(
    fc.property(
      sides,
      fc.constantFrom(8, 16),
      fc.integer({ min: 1, max: 40 }),
      fc.boolean(),
      (size, maxGridSize, ranks, spread) => {
        const parameters = {
          geometry: new Geometry(Box.ofSize(size)),
          maxGridSize,
          blockingFactor: 4,
          refineGridLayout: spread,
        };
        const { boxes } = firstLayout(parameters, ranks);
        const most = DistributionMap.knapsack(boxes, ranks).greatestLoad([...boxes].map((box) => box.numPoints));
        // Cutting a cut box again may give other pieces than cutting the domain finer at once, unless the sides halve evenly.
        if (spread && size.some((side) => side & (side - 1)))
          expect(busiestShare(workloadOf(parameters), ranks) * ranks).toBeGreaterThanOrEqual(1 - 1e-12);
        else expect(busiestShare(workloadOf(parameters), ranks)).toBe(most / boxes.numPoints);
      },
    ),
    { seed: 6, numRuns: 300 },
  );
});
