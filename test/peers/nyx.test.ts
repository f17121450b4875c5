// nyx-lite against real Nyx, on one deck with gravity, hydrodynamics, heating and cooling, from z = 49 to 3.
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { differences, LIMITS } from "../../validation/agreement.js";
import { particlesOf } from "../apps/nyx-lite/evolve.js";
import { open } from "../support/leaves.js";
import { figure, largest } from "../support/numbers.js";
import { scratchFolder } from "../support/process.js";
import { runIn } from "../support/runs.js";
import { fixture, writeNyxInputs } from "./inputs.js";

const reference = open(fixture("nyx/plt00128"));
let ours: typeof reference;

beforeAll(async () => {
  const { status, stderr, out } = await runIn(["run", writeNyxInputs(scratchFolder())]);
  expect({ status, stderr }).toEqual({ status: 0, stderr: expect.not.stringContaining("warning") });
  ours = open(join(out, "plt00128"));
});

test("takes Nyx's 128 steps to the same scale factor", () => {
  expect(ours.attributes.scaleFactor).toBeCloseTo(reference.attributes.scaleFactor, 9);
  expect(ours.attributes.cosmology).toMatchObject(reference.attributes.cosmology);
});

test("the fields are within the limits of the larger Lyman-alpha box", () => {
  for (const [name, difference] of Object.entries(figure("at z = 3", differences(ours, reference))))
    expect(difference, name).toBeLessThan(LIMITS.lya32[name]);
});

test("every particle ends within a hundredth of a cell of Nyx's", () => {
  const [found, expected] = [ours, reference].map((snapshot) => particlesOf({ snapshot: () => snapshot }));
  expect([found.length, expected.length]).toEqual([512, 512]);
  const distances = expected.map((particle, n) => Math.hypot(...[..."xyz"].map((x) => found[n][x] - particle[x])));
  expect(figure("the furthest, in cells", largest(distances) / reference.geometry.cellSize[0])).toBeLessThan(0.01);
});
