import fc from "fast-check";
import { expect, test } from "vitest";
import { Box } from "#src/amr/index";
import { boxes, cellsOf, indexOf, SEEDED, vectors } from "./arbitraries.ts";

test("intersection, difference and containment are those of sets of cells", () => {
  const property = fc.property(boxes(0, 9), boxes(0, 9), (a, b) => {
    const inB = new Set(cellsOf(b));
    const [common, rest] = [true, false].map((wanted) => cellsOf(a).filter((cell) => inB.has(cell) === wanted));
    expect(cellsOf(a.intersect(b))).toEqual(common);
    expect(a.intersects(b)).toBe(common.length > 0);
    expect(cellsOf(...a.subtract(b))).toEqual(rest);
    expect(b.contains(a)).toBe(rest.length === 0);
    expect(b.contains(a.intersect(b))).toBe(true);
    expect([a.numPoints, a.isEmpty]).toEqual([cellsOf(a).length, cellsOf(a).length === 0]);
  });
  fc.assert(property, { ...SEEDED, numRuns: 400 });
});

test("coarsening takes each cell to its parent, below index 0 too, and refining gives all the children", () => {
  const property = fc.property(boxes(1, 5), vectors(1, 4), (box, ratio) => {
    const parentsOf = (fine: Box): string[] => {
      const parents = cellsOf(fine).map((cell) => `${indexOf(cell).map((n, a) => Math.floor(n / ratio[a]))}`);
      return [...new Set(parents)].sort();
    };
    expect(cellsOf(box.coarsen(ratio))).toEqual(parentsOf(box));
    expect(parentsOf(box.refine(ratio))).toEqual(cellsOf(box));
    expect(box.refine(ratio).numPoints).toBe(box.numPoints * ratio[0] * ratio[1] * ratio[2]);
  });
  fc.assert(property, SEEDED);
});

test("a box of faces or nodes follows its cells", () => {
  const property = fc.property(boxes(), vectors(0, 1), vectors(1, 4), (box, type, ratio) => {
    const nodes = box.convert(type);
    expect(nodes.size).toEqual(box.size.map((cells: number, a: number) => cells + type[a]));
    expect(nodes.convert([0, 0, 0])).toEqual(box);
    expect(`${nodes.refine(ratio)}`).toBe(`${box.refine(ratio).convert(type)}`);
    expect(`${nodes.coarsen(ratio)}`).toBe(`${box.coarsen(ratio).convert(type)}`);
    expect(nodes.equals(box)).toBe(!type.includes(1));
  });
  fc.assert(property, SEEDED);
});

test("growing and shifting move the corners", () => {
  const box = new Box([-2, 0, 3], [1, 0, 5]);
  expect(`${box.grow([1, 2, -1])}`).toBe("((-3,-2,4) (2,2,4) (0,0,0))");
  expect(`${box.faces(1).shift([2, -1, 0])}`).toBe("((0,-1,3) (3,0,5) (0,1,0))");
  expect(`${box.withRange(2, -7, -6)}`).toBe("((-2,0,-7) (1,0,-6) (0,0,0))");
});

test("ordinals count in C order, and pass 32 bits in a 4096^3 domain", () => {
  const box = new Box([-1, 2, -3], [0, 4, 0]);
  const ordinals: number[] = [];
  for (let i = -1; i <= 0; i++)
    for (let j = 2; j <= 4; j++) for (let k = -3; k <= 0; k++) ordinals.push(box.ordinal(i, j, k));
  expect(ordinals).toEqual([...Array(24).keys()]);
  expect(Box.ofSize(4096).ordinal(4095, 4095, 4095)).toBe(2 ** 36 - 1);
  expect(Box.ofSize(4096).numPoints).toBe(2 ** 36);
});
