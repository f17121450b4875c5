// Halos and persistence pairs of real Reeber, for a field whose values and sums are whole numbers.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { onRanks, RANK_COUNTS } from "../support/ranks.js";
import { linesOf, words } from "../support/runs.js";
import { FIELD_SIZE, fixture } from "./inputs.js";

const programs = new URL("reeber-programs.js", import.meta.url);
const rowsIn = (name: string) =>
  linesOf(readFileSync(fixture(`reeber/${name}`), "utf8")).map((line) => words(line).map(Number));
const byId = (a, b) => a.id - b.id;

test.each(RANK_COUNTS)("the catalogs are Reeber's, on %i ranks", async (ranks) => {
  const [catalogs] = await onRanks(ranks, programs, "catalogs", { boundary: 3850, peak: 3950, absolute: true });
  for (const boundaries of ["periodic", "open"]) {
    const expected = rowsIn(`halos-${boundaries}.txt`).map(([id, x, y, z, volume, cells, mass]) => {
      return { id, peakCell: [x, y, z], volume, cells, mass };
    });
    expect(catalogs[boundaries].halos.toSorted(byId), boundaries).toMatchObject(expected.sort(byId));
  }
});

test.each(RANK_COUNTS)("the persistence pairs are Reeber's, on %i ranks", async (ranks) => {
  const [[highest, ...pairs]] = await onRanks(ranks, programs, "pairs");
  const [expectedHighest, ...expected] = rowsIn("pairs-periodic.txt");
  const numberOf = ([x, y, z]) => (x * FIELD_SIZE[1] + y) * FIELD_SIZE[2] + z;
  expect([numberOf(highest.peakCell), highest.birth]).toEqual(expectedHighest.slice(0, 2));
  const found = pairs.map(({ peakCell, birth, saddleCell, death, parent }) => {
    const higher = [highest, ...pairs][parent];
    return [numberOf(peakCell), birth, numberOf(saddleCell), death, numberOf(higher.peakCell), higher.birth];
  });
  expect(found).toEqual(expected);
});
