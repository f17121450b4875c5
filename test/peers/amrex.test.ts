// A plotfile of real AMReX. test/fixtures/peers/README.md has the formulas that filled it.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { summarize } from "#src/amr/index";
import { open } from "../support/leaves.js";
import { linesOf } from "../support/runs.js";
import { fixture } from "./inputs.js";

const snapshot = open(fixture("amrex/plt00007"));

test("has the geometry, clock and boxes that AMReX was given", () => {
  const { geometry, levels, time } = snapshot;
  expect([geometry.lo, geometry.hi, geometry.domain.size]).toEqual([
    [-1, 0, 2],
    [3, 1.5, 3],
    [8, 6, 4],
  ]);
  expect([time, levels.map(({ step }) => step)]).toEqual([0.625, [7, 14]]);
  expect([...levels[1].boxes].map(({ lo, hi }) => `${lo} ${hi}`)).toEqual(["2,2,0 7,5,3", "8,2,2 11,9,5"]);
});

test.each([
  [0, 192],
  [1, 224],
])("every cell of level %i has its formula's value", (level, cells) => {
  const { geometry } = snapshot.levels[level];
  const formulas = { u: (x, y, z) => x * x + 8 * y + 64 * z, v: (x, y, z) => x * y * z - level };
  for (const [name, formula] of Object.entries(formulas)) {
    const errors: number[] = [];
    for (const fab of snapshot.field(name, level).localFabs())
      fab.box.forEachCell((...cell) => errors.push(fab.read().get(...cell) - formula(...geometry.cellCenter(...cell))));
    expect(errors).toEqual(Array(cells).fill(0));
  }
});

test("integrals over the uncovered cells are AMReX's", () => {
  const found = snapshot.fieldNames.map((name) => `${name} ${summarize(snapshot, name).integral}`);
  expect(found).toEqual(linesOf(readFileSync(fixture("amrex/integrals.txt"), "utf8")));
});
