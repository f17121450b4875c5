import { expect, test } from "vitest";
import { philox } from "#apps/nyx-lite/initial/philox";
import { Box } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { Fft, modeNumber } from "#src/solvers/index";
import { fieldOn, modesOf } from "../../../solvers/fft/programs.js";
import { onRanks, RANK_COUNTS } from "../../../support/ranks.js";
import { particlesOf, power, VELOCITY_FACTOR } from "./zeldovich-programs.js";

const programs = new URL("zeldovich-programs.js", import.meta.url);
const comm = Communicator.solo();
const alone = (given: object): number[][] => particlesOf(comm, { cases: [given] })[0];
const mean = (values: number[]): number => values.reduce((a, b) => a + b) / values.length;

interface Mode {
  readonly m: number[];
  readonly re: number;
  readonly im: number;
  /** V |delta|^2 / P(k). */
  readonly ratio: number;
  /** |k x psi|, which is zero for a gradient. */
  readonly curl: number;
  readonly nyquist: boolean;
}

/** delta = -div psi, mode by mode, with psi taken from the velocities. */
function contrastOf(given: { size: number[]; hi: number[]; seed?: number; fixedAmplitude?: boolean }): Mode[] {
  const { size, hi } = given;
  const rows = alone(given);
  const domain = Box.ofSize(size);
  const fft = new Fft(comm, domain);
  const psi = [5, 6, 7].map((column) => {
    const value = (i: number, j: number, k: number) => rows[domain.ordinal(i, j, k)][column] / VELOCITY_FACTOR;
    return modesOf(fft, fieldOn(comm, domain, 32, value));
  });
  const modes: Mode[] = [];
  const half = (size[0] >> 1) + 1;
  Box.ofSize([half, size[1], size[2]]).forEachCell((i, j, k) => {
    if (i + j + k === 0) return;
    const m = [i, j, k].map((index, axis) => modeNumber(index, size[axis]));
    const wave = m.map((number, axis) => (2 * Math.PI * number) / hi[axis]);
    const parts = [0, 1].map((part) => psi.map((planes) => planes[j][2 * (i + half * k) + part] / domain.numPoints));
    const [re, im] = [1, 0].map((part) => (part ? 1 : -1) * wave.reduce((sum, w, a) => sum + w * parts[part][a], 0));
    const cross = parts.flatMap((p) => wave.map((w, a) => w * p[(a + 1) % 3] - wave[(a + 1) % 3] * p[a]));
    const ratio = (hi[0] * hi[1] * hi[2] * (re * re + im * im)) / power(Math.hypot(...wave));
    modes.push({ m, re, im, ratio, curl: Math.hypot(...cross), nyquist: m.some((n, axis) => 2 * n === size[axis]) });
  });
  return modes;
}

test("Philox gives the published test vectors", () => {
  const words = (key: number, ...counter: number[]): string => {
    const block = Uint32Array.from(counter);
    philox(key, block);
    return Array.from(block, (word) => word.toString(16).padStart(8, "0")).join(" ");
  };
  expect(words(0, 0, 0, 0, 0)).toBe("6627e8d5 e169c58d bc57ac4c 9b00dbd8");
  expect(words(-1, -1, -1, -1, -1)).toBe("408f276d 41c83b0e a20bc7c6 6d5451fd");
});

test("each particle starts at its cell's low corner, and moves along its displacement", () => {
  const size = [6, 5, 4];
  const lo = [-1, 2, 0];
  const lengths = [3, 10, 4];
  const rows = alone({ size, corner: [-2, 7, 0], lo, hi: lo.map((x, axis) => x + lengths[axis]) });
  expect(rows.map((row) => [row[3], row[4]])).toEqual(Array.from({ length: 120 }, (_, n) => [n + 1, 5]));
  rows.forEach((row, n) => {
    [Math.floor(n / 20), Math.floor(n / 4) % 5, n % 4].forEach((cell, axis) => {
      const turns = (row[axis] - row[5 + axis] / VELOCITY_FACTOR - lo[axis]) / lengths[axis] - cell / size[axis];
      expect(Math.abs(turns - Math.round(turns))).toBeLessThan(1e-14);
      expect(row[axis] >= lo[axis] && row[axis] < lo[axis] + lengths[axis]).toBe(true);
    });
  });
});

test.each([
  [16, 16, 16],
  [9, 12, 7],
])("with fixed amplitudes every mode of %i x %i x %i has exactly P(k), but Nyquist's none", (...size) => {
  const modes = contrastOf({ size, hi: [20, 30, 25], fixedAmplitude: true });
  expect(Math.max(...modes.map(({ ratio, nyquist }) => Math.abs(ratio - (nyquist ? 0 : 1))))).toBeLessThan(1e-12);
  expect(Math.max(...modes.map(({ curl }) => curl))).toBeLessThan(1e-15);
});

test("otherwise the modes are Gaussian: exponential in power, even in phase, and unlike another seed's", () => {
  const [modes, others] = [7, 7 + 2 ** 32].map((seed) =>
    contrastOf({ size: [32, 32, 32], hi: [20, 20, 20], seed }).filter(({ m, nyquist }) => m[0] > 0 && !nyquist),
  );
  const counts = Array(100).fill(0);
  for (const { re, im, ratio } of modes) {
    counts[10 * Math.floor(10 * Math.exp(-ratio)) + Math.floor(5 * (1 + Math.atan2(im, re) / Math.PI))]++;
  }
  const chiSquare = counts.reduce((sum, count) => sum + (count - modes.length / 100) ** 2 / (modes.length / 100), 0);
  // The central 99.8% of the distribution with 99 degrees of freedom.
  expect(chiSquare).toBeGreaterThan(61);
  expect(chiSquare).toBeLessThan(148);
  const fourSigma = 4 / Math.sqrt(modes.length);
  expect(Math.abs(mean(modes.map(({ ratio }) => ratio)) - 1)).toBeLessThan(fourSigma);
  expect(Math.abs(mean(modes.map(({ ratio }, n) => (ratio - 1) * (others[n].ratio - 1))))).toBeLessThan(fourSigma);
});

test("a seed gives the same modes at 16^3 and 32^3, and the same phases with fixed amplitudes", () => {
  const at = (n: number, fixedAmplitude = false) => contrastOf({ size: [n, n, n], hi: [20, 20, 20], fixedAmplitude });
  const fine = new Map(at(32).map((mode) => [mode.m.join(), mode]));
  const fixed = at(16, true);
  const errors = at(16).flatMap(({ m, re, im, ratio, nyquist }, n) => {
    const same = fine.get(m.join()) as Mode;
    const scale = Math.sqrt(ratio);
    return nyquist ? [] : [re - same.re, im - same.im, re - scale * fixed[n].re, im - scale * fixed[n].im];
  });
  expect(Math.max(...errors.map(Math.abs))).toBeLessThan(1e-14);
});

test("the bits do not depend on ranks or boxes, even with more ranks than planes", async () => {
  const grids = [
    [20, 9, 17],
    [14, 9, 1],
  ].map((size) => ({ size, hi: [7, 3, 5] }));
  const expected = grids.map((grid) => JSON.stringify(alone(grid)));
  for (const ranks of RANK_COUNTS) {
    const cases = [8, 16, 32].flatMap((maxGridSize) => grids.map((grid) => ({ ...grid, maxGridSize })));
    const [found] = await onRanks(ranks, programs, "particlesOf", { cases });
    expect(found.map((rows: number[][], n: number) => JSON.stringify(rows) === expected[n % 2])).toEqual(
      Array(6).fill(true),
    );
  }
});
