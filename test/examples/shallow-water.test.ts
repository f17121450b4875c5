import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Communicator } from "boxcar-amr";
import { openInput } from "boxcar-amr/io";
import { expect, test } from "vitest";
import { IS_FULL } from "../support/optional.js";
import { filesUnder, project } from "../support/process.js";
import { RANK_COUNTS } from "../support/ranks.js";
import { rowsOf, runIn, words } from "../support/runs.js";

const FOLDER = project("examples/shallow-water");

async function water(more: string) {
  const { status, stderr, out } = await runIn(words(`exec ${FOLDER}/water.ts ${FOLDER}/inputs ${more}`));
  expect({ status, stderr }).toEqual({ status: 0, stderr: expect.not.stringContaining("warning") });
  const volumes = rowsOf(join(out, "volume.csv")).map(({ volume }) => volume);
  expect(Math.max(...volumes) / Math.min(...volumes) - 1).toBeLessThan(1e-14);
  return { out, steps: volumes.length };
}

/** Stoker's solution: the depth between the two waves, where the speeds behind the rarefaction and the bore agree. */
function middleDepth(deep: number, shallow: number): number {
  const excess = (h: number) =>
    2 * (Math.sqrt(deep) - Math.sqrt(h)) - (h - shallow) * Math.sqrt((h + shallow) / (2 * h * shallow));
  let h = deep;
  for (let step = (deep - shallow) / 2; step > 1e-12; step /= 2) h += Math.sign(excess(h)) * step;
  return h;
}

test.runIf(IS_FULL)("a flat dam on three levels gives Stoker's depth and bore, and loses no water", async () => {
  const { out, steps } = await water(
    "amr.n_cell=256 1 1 stop_time=0.5 water.radius=5 amr.plot_int=1000 analysis.every=1000",
  );
  const snapshot = openInput(Communicator.solo(), join(out, `plt${String(steps).padStart(5, "0")}`));
  expect(snapshot.levels).toHaveLength(3);
  const depth = snapshot.field("h", 0);
  const depthAt = (x: number) => {
    const i = snapshot.geometry.cellIndex(0, x);
    return depth
      .fab(depth.boxes.find(i, 0, 0))
      .read()
      .get(i, 0, 0);
  };
  const h = middleDepth(2, 1);
  expect(h).toBeCloseTo(1.4538, 4);
  const bore = 5 + 0.5 * Math.sqrt((9.81 * h * (h + 1)) / 2);
  for (const x of [-5.5, 5, bore - 0.15]) expect(depthAt(x)).toBeCloseTo(h, 2);
  expect(depthAt(bore + 0.15)).toBeCloseTo(1, 2);
});

test("a snapshot's ghost cells come from other boxes, and at a level's edge from the coarser one", async () => {
  const { out } = await water("amr.n_cell=32 32 1 amr.max_level=1 amr.max_grid_size=16 max_step=3 amr.plot_int=3");
  const snapshot = openInput(Communicator.solo(), join(out, "plt00003"));
  const depth = snapshot.fillPatch("h", 1, [1, 1, 0]);
  const coarse = snapshot.field("h", 0);
  let interpolated = 0;
  for (const fab of depth.localFabs()) {
    fab.read().box.forEachCell((i, j, k) => {
      const own = depth.boxes.find(i, j, k);
      const parent = coarse
        .fab(coarse.boxes.find(i >> 1, j >> 1, k))
        .read()
        .get(i >> 1, j >> 1, k);
      if (own >= 0) expect(fab.read().get(i, j, k)).toBe(snapshot.field("h", 1).fab(own).read().get(i, j, k));
      // Unrefined cells differ from their neighbours by less than water.jump.
      else expect(Math.abs(fab.read().get(i, j, k) - parent)).toBeLessThan(0.05);
      if (own < 0) interpolated++;
    });
  }
  expect(interpolated).toBeGreaterThan(100);
});

test.runIf(IS_FULL)("the round dam has the same bytes on any ranks", async () => {
  let first: unknown;
  for (const ranks of RANK_COUNTS) {
    const { out } = await water(`amr.n_cell=32 32 1 amr.max_grid_size=16 max_step=8 analysis.every=4 --ranks ${ranks}`);
    first ??= filesUnder(join(out, "analysis"));
    expect(filesUnder(join(out, "analysis"))).toEqual(first);
  }
});

test("the tutorial quotes the example as it is", () => {
  const source = readFileSync(join(FOLDER, "water.ts"), "utf8").replace(/^ +/gm, "");
  const quotes = [...readFileSync(project("docs/shallow-water.md"), "utf8").matchAll(/```ts\n(.*?)```/gs)];
  expect(quotes.length).toBeGreaterThan(5);
  for (const [, quote] of quotes) expect(source).toContain(quote.replace(/^ +/gm, ""));
});
