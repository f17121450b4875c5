import fc from "fast-check";
import { expect, test } from "vitest";
import { joinBoxes } from "#src/amr/grid/join-boxes";
import { Box, BoxArray, DistributionMap } from "#src/amr/index";
import { boxArrays, cellsOf, SEEDED } from "./arbitraries.ts";

test("joining boxes leaves each cell with its rank, and makes no side longer than allowed", () => {
  const property = fc.property(boxArrays, fc.integer({ min: 6, max: 12 }), (boxes, longest) => {
    const before = { boxes, owners: DistributionMap.spaceFillingCurve(boxes, 2) };
    const after = joinBoxes(before, longest);
    for (const rank of [0, 1]) {
      const [given, kept] = [before, after].map((layout) =>
        layout.owners.ownedBy(rank).map((n) => layout.boxes.get(n)),
      );
      expect(cellsOf(...kept)).toEqual(cellsOf(...given));
    }
    expect([...after.boxes].flatMap(({ size }) => size).filter((side) => side > longest)).toEqual([]);
  });
  fc.assert(property, SEEDED);
});

test("a chopped box on one rank is joined as far as is allowed", () => {
  const boxes = BoxArray.chop(Box.ofSize([12, 8, 8]), { maxGridSize: 4 });
  const sizes = (longest: number) =>
    [...joinBoxes({ boxes, owners: DistributionMap.balanced(boxes, 1) }, longest).boxes].map(({ size }) => size.join());
  expect(sizes(12)).toEqual(["12,8,8"]);
  expect(sizes(11)).toEqual(["8,8,8", "4,8,8"]);
});
