import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { lineSpectrum, measureSpectra, spectrumPlot, spectrumTable, WINDOWS } from "#analysis/gimlet/index";
import { RowSums, Rows } from "#analysis/gimlet/spectra/rows";
import { totalOf } from "#analysis/gimlet/spectra/total";
import { Box, Geometry } from "#src/amr/index";
import { Communicator, ExactSum } from "#src/comm/index";
import { Fft } from "#src/solvers/index";
import { fieldOn, noise } from "../../solvers/fft/programs.js";
import { hasFftw, hasTransport } from "../../support/optional.js";
import { onRanks, RANK_COUNTS } from "../../support/ranks.js";
import { linePowerByDefinition, modesByDefinition } from "./spectra-by-definition.js";
import { tablesOf } from "./spectra-programs.js";

const comm = Communicator.solo();
const three = <T>(one: fc.Arbitrary<T>) => fc.tuple(one, one, one);
const sizes = three(fc.integer({ min: 1, max: 7 }));
const axes = fc.integer({ min: 0, max: 2 });
const meanOf = (values: number[]): number => values.reduce((a, b) => a + b) / values.length;

/** Sides in no simple ratio, so that no mode is near the edge of a bin unless it lies along the longest. */
const LENGTHS = [Math.E, Math.SQRT2, Math.PI];

function fieldOf(domain: Box, seed: number, window = "none") {
  const value = (i: number, j: number, k: number): number => 2 + noise(i + seed, j, k);
  return { name: `field ${seed}`, data: fieldOn(comm, domain, 4, value, 1), mean: 1.9, window, value };
}

test("auto and cross spectra, with windows and bins of mu, match their definitions on any grid", () => {
  const windows = fc.constantFrom(...WINDOWS);
  const matches = fc.property(sizes, axes, windows, windows, (size, axis, window, crossWindow) => {
    const geometry = new Geometry(Box.ofSize(size), { hi: LENGTHS });
    const [a, b] = [fieldOf(geometry.domain, 0, window), fieldOf(geometry.domain, 9, crossWindow)];
    const requests = [{ field: a }, { field: b, cross: a, mu: { axis, bins: 3 } }, { field: b, mu: { axis, bins: 1 } }];
    measureSpectra({ geometry }, requests).forEach(({ kLow, kHigh, k, mu, power, modes }, r) => {
      const all = modesByDefinition(size, LENGTHS, requests[r].field, requests[r].cross ?? requests[r].field, axis);
      expect(modes.reduce((x: number, y: number) => x + y, 0)).toBe(all.length);
      for (const n of k.keys()) {
        const inMu = (mode) => !mu || (mode.mu >= mu.low[n] && (mode.mu < mu.high[n] || mu.high[n] === 1));
        const inside = all.filter((mode) => mode.k >= kLow[n] && mode.k < kHigh[n] && inMu(mode));
        expect(modes[n]).toBe(inside.length);
        expect(k[n]).toBeCloseTo(meanOf(inside.map((mode) => mode.k)), 12);
        expect(power[n]).toBeCloseTo(meanOf(inside.map((mode) => mode.power)), 10);
        if (mu) expect(mu.mean[n]).toBeCloseTo(meanOf(inside.map((mode) => mode.mu)), 12);
      }
    });
  });
  fc.assert(matches, { seed: 1, numRuns: 15 });
});

test("the 1-D power matches its definition along each axis of any grid", () => {
  const matches = fc.property(three(fc.constantFrom(1, 2, 3, 6, 19)), axes, (size, axis) => {
    const geometry = new Geometry(Box.ofSize(size), { hi: LENGTHS });
    const field = fieldOf(geometry.domain, 0);
    const { k, power } = lineSpectrum({ geometry }, field, axis);
    const expected = linePowerByDefinition(size, LENGTHS, field, axis);
    expect(power).toEqual(expected.map((value: number) => expect.closeTo(value, 13)));
    expect(k).toEqual(expected.map((_, n: number) => expect.closeTo((2 * Math.PI * (n + 1)) / LENGTHS[axis], 12)));
  });
  fc.assert(matches, { seed: 1, numRuns: 25 });
});

test("a wave has its closed-form power in Mpc, Mpc/h and km/s", () => {
  // At z = 3 with matter alone, H / (1 + z) = 100 h sqrt(1 + z) = 100 km/s/Mpc.
  const cosmology = { omegaMatter: 1, omegaBaryon: 0.05, omegaRadiation: 0, h: 0.5 };
  const attributes = { units: { length: "Mpc" }, cosmology, scaleFactor: 0.25 };
  const setting = { geometry: new Geometry(Box.ofSize(8), { hi: [10, 10, 10] }), attributes };
  const data = fieldOn(comm, setting.geometry.domain, 4, (_, j: number) => 3 + 0.6 * Math.cos((2 * Math.PI * j) / 8));
  const field = { name: "wave", data };
  const [line, [shells]] = [lineSpectrum(setting, field, 1), measureSpectra(setting, [{ field }])];
  const firstRow = (spectrum) =>
    Object.fromEntries(Object.entries(spectrumTable(spectrum).columns).map(([name, { values }]) => [name, values[0]]));
  const near = (row: object) =>
    Object.fromEntries(Object.entries(row).map(([name, x]) => [name, expect.closeTo(x, 8)]));
  const k = Math.PI / 5;
  expect(firstRow(line)).toEqual(
    near({ k, power: 0.1, dimensionless: 0.02, k_h: 2 * k, power_h: 0.05, k_velocity: k / 100, power_velocity: 10 }),
  );
  const [power, meanK] = [20 / 18, (k * (6 + 12 * Math.SQRT2)) / 18];
  const dimensionless = (meanK ** 3 * power) / (2 * Math.PI ** 2);
  expect(firstRow(shells)).toMatchObject(
    near({ power, dimensionless, power_h: power / 8, power_velocity: 1e6 * power }),
  );
  expect(spectrumPlot({ title: "", spectra: [line], units: "velocity" })).toContain("k [s/km]");

  const bare = lineSpectrum({ geometry: setting.geometry }, field, 1);
  expect(Object.keys(firstRow(bare))).toEqual(["k", "power", "dimensionless"]);
  expect(() => spectrumPlot({ title: "", spectra: [bare], units: "h" })).toThrow(
    "needs lengths in Mpc and a cosmology",
  );
});

test("a field is transformed once, however many spectra need it", () => {
  const geometry = new Geometry(Box.ofSize(4));
  const [a, b, c] = [0, 5, 9].map((seed) => fieldOf(geometry.domain, seed));
  const requests = [
    { field: a },
    { field: b, cross: c },
    { field: c, cross: a },
    { field: b, mu: { axis: 1, bins: 2 } },
  ];
  const forward = vi.spyOn(Fft.prototype, "forward");
  const together = measureSpectra({ geometry }, requests);
  expect(forward).toHaveBeenCalledTimes(3);
  forward.mockRestore();
  expect(together).toEqual(requests.map((request) => measureSpectra({ geometry }, [request])[0]));
});

test.for([
  ["boxcar", "threads"],
  ["fftw", "threads"],
  ["boxcar", "openmpi"],
])("with %s on %s, tables are the same bytes on any ranks and boxes", async ([fftEngine, transport], { skip }) => {
  if (!hasTransport(transport) || (fftEngine === "fftw" && !hasFftw())) skip();
  const grids = {
    sizes: [
      [14, 12, 12],
      [35, 9, 1],
      [18, 2, 3],
    ],
    fftEngine,
  };
  const counts = transport === "threads" ? RANK_COUNTS : [3];
  const programs = new URL("spectra-programs.js", import.meta.url);
  const [found] = await onRanks(counts.at(-1), programs, "tablesByRanks", { ...grids, counts, boxSize: 4 }, transport);
  const expected = tablesOf(comm, { ...grids, boxSize: 64 });
  expect(found).toEqual(counts.map(() => expected));
  expect(expected.every((table: string) => table.includes(`fftEngine: "${fftEngine}"`))).toBe(true);
});

const doubles = fc.oneof(
  fc.double({ min: -1e300, max: 1e300, noNaN: true }),
  fc.integer().map((n) => n / 7),
  fc.integer().map((n) => n * 3e-322),
);

test("sums by rows are exact, for terms of any size and sign", () => {
  const rows = new Rows(12);
  const terms = fc.array(fc.tuple(doubles, fc.nat(2)), { maxLength: 12 });
  const isExact = fc.property(terms, terms, (...batches) => {
    const [sums, expected] = [new RowSums(rows, 3), [0, 1, 2].map(() => new ExactSum())];
    for (const batch of batches) {
      batch.forEach(([term, bin], n) => {
        rows.doubles[rows.terms / 8 + n] = term;
        new Int32Array(rows.doubles.buffer, rows.bins)[2 * n] = bin;
        expected[bin].add(-term);
      });
      sums.add(batch.length);
      sums.sums();
    }
    expect(sums.sums().map((sum, bin) => expected[bin].merge(sum ? sum.pack() : [0, 0]).value)).toEqual([0, 0, 0]);
  });
  fc.assert(isExact, { seed: 1, numRuns: 300 });
});

test("a field's total is its exact sum, whatever its range and its boxes", () => {
  const shapes = fc.constantFrom([20, 21, 22], [5000, 2, 1], [3, 1, 1]);
  const isExact = fc.property(
    shapes,
    fc.constantFrom(7, 8192),
    fc.constantFrom(1, 20, 60, 1300),
    (size, box, range) => {
      const value = (i: number, j: number, k: number): number => noise(k, i, j) * Math.exp(range * noise(i, j, k));
      const data = fieldOn(comm, Box.ofSize(size), box, value, 1);
      expect(totalOf(data).total).toBe(data.sum());
    },
  );
  fc.assert(isExact, { seed: 1, numRuns: 20 });
});
