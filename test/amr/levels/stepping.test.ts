import fc from "fast-check";
import { expect, test } from "vitest";
import { Array3, Box } from "#src/amr/index";
import { Interpolation } from "#src/amr/levels/coarse-fine/interpolation";
import { onRanks, RANK_COUNTS } from "../../support/ranks.js";

const programs = new URL("programs.js", import.meta.url);

test("interpolation keeps each coarse cell's mean, and makes no new extremum", () => {
  const values = fc.array(fc.integer({ min: 0, max: 1000 }), { minLength: 27, maxLength: 27 });
  const property = fc.property(
    values,
    fc.constantFrom([2, 2, 2], [4, 4, 4], [4, 4, 1], [1, 2, 2]),
    (numbers, ratio) => {
      const cell = new Box([-3, 0, 5], [-3, 0, 5]);
      const coarse = new Array3(cell.grow(1), Float64Array.from(numbers));
      const fine = new Array3(cell.refine(ratio));
      new Interpolation([fine.box], ratio).apply(fine, coarse);
      const stencil = [4, 10, 12, 13, 14, 16, 22].map((n) => numbers[n]);
      expect(fine.data.reduce((a, b) => a + b) / fine.data.length).toBeCloseTo(numbers[13], 10);
      expect(Math.min(...fine.data)).toBeGreaterThanOrEqual(Math.min(...stencil) - 1e-12);
      expect(Math.max(...fine.data)).toBeLessThanOrEqual(Math.max(...stencil) + 1e-12);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test.each([[[2, 2, 2]], [[4, 4, 4]], [[1, 2, 2]], [[4, 1, 4]]])(
  "interpolation by %j gives a linear field in its regions, aligned or not, and touches nothing else",
  (ratio) => {
    const linear = (x: number, y: number, z: number) => 3 + x - 2 * y + 0.5 * z;
    const cells = new Box([-2, 0, -1], [1, 2, 40]);
    const coarse = new Array3(cells.grow(1));
    coarse.box.forEachCell((i, j, k) => coarse.set(i, j, k, linear(i + 0.5, j + 0.5, k + 0.5)));
    const box = cells.refine(ratio);
    for (const regions of [[box], box.subtract(box.grow(-1)), [box.withRange(0, 1, 1)]]) {
      const fine = new Array3(box);
      const expected = new Array3(box);
      for (const region of regions)
        region.forEachCell((...at) => expected.set(...at, linear(...at.map((n, axis) => (n + 0.5) / ratio[axis]))));
      new Interpolation(regions, ratio).apply(fine, coarse);
      expect(fine.data).toEqual(expected.data);
    }
  },
);

test.each(RANK_COUNTS)("ghost cells of a field linear in space and time are exact on %i ranks", async (ranks) => {
  const [{ worst }] = await onRanks(ranks, programs, "linearField", { subcycling: "Auto", estimates: [1, 1, 1] });
  expect(worst).toBeLessThan(1e-13);
});

// The levels have 4096, 3072 and 53760 cells, and ratios of 2 and 4.
test.each([
  ["None", [8, 4, 1], [1, 1, 1], 1],
  ["Auto", [8, 4, 1], [1, 2, 8], 8],
  ["Auto", [8, 4, 0.5], [1, 2, 8], 4],
  [[1, 3], [8, 4, 1], [1, 1, 3], 3],
  ["Optimal", [8, 4, 1], [1, 2, 8], 8],
  ["Optimal", [1, 1, 1], [1, 1, 1], 1],
  ["Optimal", [3, 3, 1], [1, 1, 3], 3],
])("subcycling %j with stable steps %j takes %j steps", async (subcycling, estimates, counts, dt) => {
  const [{ steps }] = await onRanks(1, programs, "linearField", { subcycling, estimates });
  expect(steps).toEqual(counts.map((count) => Array(count).fill(dt / count)));
});

test("particles end on the finest level that covers them, and every level sees their mass where it is", async () => {
  const unit = fc.integer({ min: 0, max: 99999 }).map((n) => n / 1e5);
  const particles = fc
    .sample(fc.tuple(unit, unit, unit, unit, unit), { seed: 2, numRuns: 600, unbiased: true })
    .map(([x, y, z, mass, speed], n) => [x, y, z, n + 1, 1 + mass, 2 * speed - 1]);
  const [{ found, densities }] = await onRanks(1, programs, "streamParticles", { particles, steps: 20 });

  const within = (x, from, to, cells) => x * cells >= from && x * cells < to;
  const levelOf = ([x, y, z]) =>
    within(x, 0, 11, 32) && within(y, 9, 23, 32) && within(z, 9, 23, 32)
      ? 2
      : Number(!within(x, 6, 12, 16) && within(y, 4, 12, 16) && within(z, 4, 12, 16));
  const expected = densities.map(() => new Map());
  expect(found.map(({ id }) => id)).toEqual(particles.map((particle) => particle[3]));
  for (const { id, level, position } of found) {
    const [x, , , , mass, speed] = particles[id - 1];
    expect(position[0]).toBeCloseTo((x + 0.4 * speed + 1) % 1, 12);
    expect(level).toBe(levelOf(position));
    // By brute force: the particle's eight cells on its own level, painted on the finest grid and summed from there.
    const cells = 16 << level;
    const span = 4 >> level;
    Box.ofSize(2).forEachCell((...corner) => {
      const own = position.map((p, axis) => Math.floor(p * cells - 0.5) + corner[axis]);
      const share = own.reduce((product, n, axis) => product * (1 - Math.abs(position[axis] * cells - 0.5 - n)), mass);
      Box.ofSize(span).forEachCell((...part) => {
        expected.forEach((sums, target) => {
          const cell = own.map((n, axis) => ((n * span + part[axis] + 64) % 64) >> (2 - target)).join();
          sums.set(cell, (sums.get(cell) ?? 0) + (share / span ** 3) * (16 << target) ** 3);
        });
      });
    });
  }
  expect(new Set(found.map(({ level }) => level)).size).toBe(3);
  densities.forEach((cells, level) => {
    const errors = Object.entries(cells).map(([cell, value]) => Math.abs(value - (expected[level].get(cell) ?? 0)));
    expect(Math.max(...errors) / (16 << level) ** 3).toBeLessThan(1e-13);
  });
  for (const ranks of RANK_COUNTS.slice(1)) {
    expect((await onRanks(ranks, programs, "streamParticles", { particles, steps: 20 }))[0]).toEqual({
      found,
      densities,
    });
  }
});
