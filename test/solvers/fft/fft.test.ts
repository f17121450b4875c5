import fc from "fast-check";
import { expect, test } from "vitest";
import { Box, BoxArray, DistributionMap, MultiFab } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { transformGrid } from "#src/solvers/fft/decomposition";
import { Fft } from "#src/solvers/index";
import { hasFftw } from "../../support/optional.js";
import { onRanks } from "../../support/ranks.js";
import { digestsOf, fieldOn, modesOf, noise, transformAll } from "./programs.js";

const programs = new URL("programs.js", import.meta.url);
const comm = Communicator.solo();
const ENGINES = hasFftw() ? ["boxcar", "fftw"] : ["boxcar"];

/** The definition, summed term by term, in the order of `modesOf`. */
function naiveModes(domain: Box): number[] {
  const [nx, ny, nz] = domain.size;
  const cells: number[][] = [];
  domain.forEachCell((x, y, z) => cells.push([x - domain.lo[0], y - domain.lo[1], z - domain.lo[2], noise(x, y, z)]));
  const parts: number[] = [];
  Box.ofSize([(nx >> 1) + 1, nz, ny]).forEachCell((i, k, j) => {
    let re = 0;
    let im = 0;
    for (const [x, y, z, value] of cells) {
      const angle = -2 * Math.PI * (((i * x) % nx) / nx + ((j * y) % ny) / ny + ((k * z) % nz) / nz);
      re += value * Math.cos(angle);
      im += value * Math.sin(angle);
    }
    parts.push(re, im);
  });
  return parts;
}

function expectTheDefinition(domain: Box, engine = "boxcar"): void {
  const [[{ modes, back }]] = transformAll(comm, { domains: [[domain.lo, domain.hi]], boxSizes: [64], engine });
  const found = modes.flatMap((plane: Float64Array) => [...plane]);
  const expected = naiveModes(domain);
  expect(found.length).toBe(expected.length);
  const error = Math.max(...expected.map((part, n) => Math.abs(found[n] - part)));
  expect(error / Math.sqrt(domain.numPoints), `forward on ${domain}`).toBeLessThan(1e-14);
  let worst = 0;
  domain.forEachCell((i, j, k) => {
    worst = Math.max(worst, Math.abs(back[domain.ordinal(i, j, k)] / domain.numPoints - noise(i, j, k)));
  });
  expect(worst, `backward on ${domain}`).toBeLessThan(3e-15);
}

const LENGTHS = {
  "up to 36": Array.from({ length: 36 }, (_, n) => n + 1),
  "prime powers": [49, 64, 81, 121, 125, 128, 243, 256, 512],
  "of mixed radices": [60, 61, 96, 105, 122, 210, 360],
  "with a prime too large for a pass": [67, 97, 127, 134, 193, 257, 268, 335],
};

test.each(Object.entries(LENGTHS))("lines of lengths %s match the definition on each axis", (_, lengths) => {
  for (const n of lengths) {
    for (const size of [
      [n, 1, 1],
      [1, n, 1],
      [2, 1, n],
    ] as const) {
      expectTheDefinition(Box.ofSize(size));
    }
  }
});

test.each(ENGINES)("domains of any shape and corner match the definition, with %s", (engine) => {
  const triple = (min: number, max: number) => fc.tuple(...[0, 1, 2].map(() => fc.integer({ min, max })));
  const matches = fc.property(triple(1, 10), triple(-9, 9), (size, lo) =>
    expectTheDefinition(Box.ofSize(size).shift(lo), engine),
  );
  fc.assert(matches, { seed: 1, numRuns: 40 });
});

test.each(ENGINES)("the bits of %s are the same in slabs and pencils, on any ranks and boxes", async (engine) => {
  const domains = [
    Box.ofSize(16),
    Box.ofSize([33, 10, 4]).shift([-7, 3, 100]),
    Box.ofSize([12, 3, 2]),
    Box.ofSize([40, 48, 1]),
    Box.ofSize([1, 67, 1]),
    Box.ofSize([9, 1, 40]),
    Box.ofSize([70, 2, 3]),
  ].map(({ lo, hi }) => [lo, hi]);
  const [expected] = transformAll(comm, { domains, boxSizes: [128], engine }).map(digestsOf);
  const [found] = await onRanks(6, programs, "digestsByRanks", {
    counts: [1, 2, 3, 5, 6],
    domains,
    boxSizes: [8],
    engine,
  });
  expect(found).toEqual(Array(5).fill(expected));
});

test("a few ranks hold slabs, and many hold pencils that occupy them and have few partners", () => {
  const gridFor = (ranks: number, n: number) => transformGrid(ranks, [n, n, n], n / 4 + 1);
  for (const [ranks, n] of [
    [2, 32],
    [4, 32],
    [5, 64],
    [64, 512],
  ]) {
    expect(gridFor(ranks, n)).toEqual([1, ranks]);
  }
  for (const [ranks, n] of [
    [64, 32],
    [1024, 256],
    [16384, 1024],
    [16384, 2048],
  ]) {
    const [inner, outer] = gridFor(ranks, n);
    expect(inner * outer).toBeGreaterThan(0.95 * ranks);
    expect(inner + outer).toBeLessThan(3 * Math.sqrt(ranks));
  }
});

test.each(ENGINES)("a call to %s leaves nothing behind for the next, not even a NaN", (engine) => {
  const domain = Box.ofSize([12, 5, 67]);
  const fft = new Fft(comm, domain, engine);
  const field = fieldOn(comm, domain, 8, noise);
  const first = modesOf(fft, field);
  const spoilt = fieldOn(comm, domain, 8, () => Number.NaN);
  fft.filter(spoilt, () => undefined, spoilt);
  expect(modesOf(fft, field)).toEqual(first);
  fft.filter(spoilt, () => undefined, spoilt);
  fft.release();
  expect(modesOf(new Fft(comm, domain, engine), field)).toEqual(first);
});

test.each(ENGINES)("an offset is taken off before any rounding by %s", (engine) => {
  for (const domain of [Box.ofSize([14, 5, 3]), Box.ofSize(7)]) {
    const uniform = fieldOn(comm, domain, 8, () => 0.1);
    const modes = modesOf(new Fft(comm, domain, engine), uniform, 0.1);
    expect(modes.every((plane: Float64Array) => plane.every((part) => part === 0))).toBe(true);
  }
});

test("boxes that leave part of the domain uncovered, or lie outside it, are refused", () => {
  const fft = new Fft(comm, Box.ofSize(8));
  for (const box of [Box.ofSize([8, 8, 4]), Box.ofSize(8).shift([1, 0, 0])]) {
    const field = new MultiFab(comm, new BoxArray([box]), new DistributionMap([0]));
    expect(() => fft.forward(field, () => undefined)).toThrow("cover exactly its domain");
    expect(() => fft.backward(() => undefined, field)).toThrow("cover exactly its domain");
  }
});
