import fc from "fast-check";
import { Box, BoxArray } from "#src/amr/index";

export const vectors = (min: number, max: number) => {
  const part = fc.integer({ min, max });
  return fc.tuple(part, part, part);
};

/** Small boxes on both sides of index 0. With `least` 0, some are empty. */
export const boxes = (least = 1, most = 7) =>
  fc.tuple(vectors(-8, 4), vectors(least, most)).map(([lo, size]) => Box.ofSize(size).shift(lo));

/** Disjoint boxes of uneven sizes, in any order, with holes among them. */
export const boxArrays = fc
  .tuple(boxes(1, 12), vectors(1, 6))
  .chain(([region, maxGridSize]) => fc.shuffledSubarray([...BoxArray.chop(region, { maxGridSize })]))
  .map((kept) => new BoxArray(kept));

/** Every index of some boxes as text, sorted, and as often as it occurs. It uses none of `Box`'s methods. */
export function cellsOf(...list: Box[]): string[] {
  const cells: string[] = [];
  for (const { lo, hi } of list) {
    for (let i = lo[0]; i <= hi[0]; i++) {
      for (let j = lo[1]; j <= hi[1]; j++) for (let k = lo[2]; k <= hi[2]; k++) cells.push(`${i},${j},${k}`);
    }
  }
  return cells.sort();
}

export const indexOf = (cell: string): number[] => cell.split(",").map(Number);

export const SEEDED = { seed: 20, numRuns: 100 };
