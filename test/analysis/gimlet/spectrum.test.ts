import fc from "fast-check";
import { expect, test } from "vitest";
import { powerSpectrum } from "#analysis/gimlet/index";
import { Box } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { InputError } from "#src/errors";
import { levelOf, randomFrom, snapshotOf, uniform } from "../../support/hierarchy.js";

const spectrumOf = (hierarchy: object, options = {}) =>
  powerSpectrum(snapshotOf(Communicator.solo(), hierarchy), options);
const sum = (values: ArrayLike<number>): number => Array.from(values).reduce((a, b) => a + b, 0);
const corners = ({ lo, hi }: Box) => [lo, hi];

test("the first shells of a 32^3 box of side 2000 have the known modes and mean k", () => {
  const box = uniform([32, 32, 32], randomFrom(1), { hi: [2000, 2000, 2000] });
  const [centred, floor] = [spectrumOf(box), spectrumOf(box, { shells: "floor" })];
  expect([centred.modes.slice(0, 2), floor.modes.slice(0, 2)]).toEqual([
    [18, 62],
    [26, 66],
  ]);
  expect(centred.k[0]).toBeCloseTo(0.00400912, 8);
  expect(floor.k[0]).toBeCloseTo(0.00444982, 8);
  expect([centred.kLow[0], floor.kHigh[0]]).toEqual([Math.PI / 2000, Math.PI / 500]);
  expect([centred.complete.indexOf(false), floor.complete.indexOf(false)]).toEqual([15, 15]);
});

test("a cube stays a cube when its corners round its sides apart", () => {
  const shifted = uniform([12, 12, 12], randomFrom(1), { lo: [0.1, 0.7, 0], hi: [0.4, 1, 0.3] });
  const exact = uniform([12, 12, 12], randomFrom(1));
  expect(spectrumOf(shifted, { shells: "floor" }).modes).toEqual(spectrumOf(exact, { shells: "floor" }).modes);
});

test("a plane wave of amplitude A has V A^2 / 2 in its own shell, and nothing elsewhere", () => {
  const wave = (i: number, j: number, k: number): number =>
    7 * (1 + 0.1 * Math.cos((2 * Math.PI * (2 * i - 3 * j + 6 * k)) / 20 + 1));
  const { power, modes } = spectrumOf(uniform([20, 20, 20], wave, { hi: [100, 100, 100] }), { shells: "floor" });
  expect(power[6] * modes[6]).toBeCloseTo(5000, 9);
  expect(sum(power.filter((_: number, n: number) => n !== 6))).toBeLessThan(1e-22);
});

test("on any grid, all modes but one are counted and their power is the variance", () => {
  const three = <T>(one: fc.Arbitrary<T>) => fc.tuple(one, one, one);
  const grids = [three(fc.integer({ min: 1, max: 12 })), three(fc.integer({ min: 1, max: 30 }))] as const;
  const parseval = fc.property(...grids, fc.constantFrom("centred", "floor"), fc.nat(), (size, hi, shells, seed) => {
    const box = uniform(size, randomFrom(seed), { hi });
    const [values] = box.levels[0].values;
    const mean = sum(values) / values.length;
    const variance = sum(values.map((value: number) => (value / mean - 1) ** 2)) / values.length;
    const { power, modes, k, kLow, kHigh } = spectrumOf(box, { shells });
    expect(sum(modes)).toBe(values.length - 1);
    expect(sum(power.map((p: number, n: number) => p * modes[n])) / (hi[0] * hi[1] * hi[2])).toBeCloseTo(variance, 12);
    expect(k.every((value: number, n: number) => value >= kLow[n] && value <= kHigh[n])).toBe(true);
  });
  fc.assert(parseval, { seed: 1, numRuns: 60 });
});

test("the field's scale does not matter, however extreme", () => {
  const scaled = (factor: number): number[] => {
    const random = randomFrom(3);
    return spectrumOf(uniform([6, 5, 4], () => factor * random())).power;
  };
  for (const factor of [2 ** 700, 2 ** -700]) expect(scaled(factor)).toEqual(scaled(1));
});

test("a finer level is transformed if it covers the domain, and refused if not", () => {
  const [coarse] = uniform([4, 4, 4], () => 1).levels;
  const whole = uniform([8, 8, 8], randomFrom(4), { hi: [4, 4, 4] });
  expect(spectrumOf({ levels: [coarse, ...whole.levels] }, { level: 1 }).power).toEqual(spectrumOf(whole).power);
  const patch = levelOf(corners(Box.ofSize(8)), [corners(Box.ofSize(4))], () => 1);
  expect(() => spectrumOf({ levels: [coarse, patch] }, { level: 1 })).toThrow("level 1 covers 64 of the domain's 512");
  expect(() => spectrumOf({ levels: [coarse, patch] }, { level: 2 })).toThrow("there is no level 2");
});

test.each([
  ["density is NaN in cell (2, 0, 0)", (i: number) => (i === 2 ? Number.NaN : 1), {}],
  ["density is Infinity in cell (1, 0, 0)", (i: number) => (i === 1 ? Infinity : i === 3 ? -Infinity : 1), {}],
  ["the mean of density is 0", (i: number) => i - 1.5, { contrast: true }],
  ["the mean of density is 0", () => 0, {}],
  ["the mean of density is Infinity", () => 1e308, {}],
  ['there is no field "densty"', () => 1, { field: "densty" }],
  ["option shells", () => 1, { shells: "round" }],
])("refuses with: %s", (message, value, options) => {
  const attempt = () => spectrumOf(uniform([4, 4, 4], value), options);
  expect(attempt).toThrow(InputError);
  expect(attempt).toThrow(message);
});

test("a sliver of a domain is refused before its shells are allocated", () => {
  expect(() => spectrumOf(uniform([4, 4, 4], () => 1, { hi: [1, 1, 1e-12] }))).toThrow("too thin");
});
