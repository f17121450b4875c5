import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { cbrt, cosPi, erf, exp, exp10, log, log10, nearest, pow, sinPi } from "#src/math/index";
import { largest, randomStream } from "../support/numbers.js";

const SAMPLES = 50_000;

const ulps = (found: number, expected: number): number =>
  Math.abs(found - expected) / Math.max(2 ** (Math.floor(Math.log2(Math.abs(expected))) - 52), Number.MIN_VALUE);

function worstUlps(ours, theirs, draw): number {
  const random = randomStream(1);
  const inputs = Array.from({ length: SAMPLES }, () => draw(random));
  return largest(inputs.map((x) => ulps(ours(x), theirs(x))));
}

const anySize = ({ uniform }): number => 2 ** uniform(-1074, 1024);
const nearOne = ({ uniform, logUniform }): number => 1 + uniform(-1, 1) * logUniform(1e-12, 1);

test.each([
  ["exp", exp, Math.exp, ({ uniform }) => uniform(-745, 709.7)],
  ["exp near 0", exp, Math.exp, (random) => nearOne(random) - 1],
  ["log", log, Math.log, anySize],
  ["log near 1", log, Math.log, nearOne],
  ["cbrt", cbrt, Math.cbrt, (random) => Math.sign(random.uniform(-1, 1)) * anySize(random)],
  // Further out, the rounding of pi x would spoil the reference.
  ["sinPi", sinPi, (x) => Math.sin(Math.PI * x), ({ uniform }) => uniform(-0.5, 0.5)],
  ["cosPi", cosPi, (x) => Math.cos(Math.PI * x), ({ uniform }) => uniform(-0.25, 0.25)],
])("%s is within 2 units in the last place of Math's", (_, ours, theirs, draw) => {
  expect(worstUlps(ours, theirs, draw)).toBeLessThanOrEqual(2);
});

test("log10 is within 3", () => {
  for (const draw of [anySize, nearOne]) expect(worstUlps(log10, Math.log10, draw)).toBeLessThanOrEqual(3);
});

test("exp10 is exact at whole powers, and within 4 units between them", () => {
  for (let n = -307; n <= 308; n++) expect(exp10(n)).toBe(Number(`1e${n}`));
  expect(
    worstUlps(
      exp10,
      (x) => 10 ** x,
      ({ uniform }) => uniform(-300, 300),
    ),
  ).toBeLessThanOrEqual(4);
});

test("pow loses precision in proportion to y ln x", () => {
  const { uniform, logUniform } = randomStream(2);
  const errors = Array.from({ length: SAMPLES }, () => {
    const [x, y] = [logUniform(1e-20, 1e20), uniform(-10, 10)];
    return ulps(pow(x, y), x ** y) / (1 + Math.abs(y * Math.log(x)));
  });
  expect(largest(errors)).toBeLessThanOrEqual(2);
});

test("sinPi and cosPi are right in every quadrant, however many turns out", () => {
  for (let x = -4; x <= 4; x += 1 / 64) {
    expect(sinPi(x)).toBeCloseTo(Math.sin(Math.PI * x), 14);
    expect(cosPi(x)).toBeCloseTo(Math.cos(Math.PI * x), 14);
    expect([sinPi(x + 2 ** 40), cosPi(x - 2 ** 40)]).toEqual([sinPi(x), cosPi(x)]);
  }
  expect([-3, 0, 1, 8].flatMap((n) => [sinPi(n), cosPi(n + 0.5)])).toEqual(Array(8).fill(0));
});

/** erf(n / 1024) from the Maclaurin series, in whole numbers with 200 binary places. */
function exactErf(n: number): number {
  let [term, sum] = [BigInt(n) << 190n, 0n];
  for (let k = 0n; term !== 0n; k++) {
    sum += term / (2n * k + 1n);
    term = (-term * BigInt(n * n)) / ((k + 1n) << 20n);
  }
  return Number((sum * 11283791670955125738961589031215n) / 10n ** 31n) / 2 ** 200;
}

test("erf is within 4e-16, odd, and 1 from 6 on", () => {
  const points = Array.from({ length: 900 }, (_, n) => 7 * n + 1);
  expect(largest(points.map((n) => Math.abs(erf(n / 1024) - exactErf(n))))).toBeLessThan(4e-16);
  expect(points.map((n) => -erf(-n / 1024))).toEqual(points.map((n) => erf(n / 1024)));
  expect([0, 6, Infinity, -1e300, Number.NaN].map(erf)).toEqual([0, 1, 1, -1, Number.NaN]);
});

test("special cases are those of Math", () => {
  const special = [Number.NaN, Infinity, -Infinity, 0, -0];
  for (const x of [...special, 710, -746, 1e300, -1e300]) expect([exp(x), exp10(x)]).toEqual([Math.exp(x), 10 ** x]);
  for (const x of [...special, 1, -1]) expect([log(x), log10(x)]).toEqual([Math.log(x), Math.log10(x)]);
  for (const x of [Number.NaN, 0, -0, 27, -8]) expect(cbrt(x)).toBe(Math.cbrt(x));
  for (const x of [0, Infinity, Number.NaN]) for (const y of [0, 2, -2]) expect(pow(x, y)).toBe(x ** y);
  expect([Number.NaN, Infinity].flatMap((x) => [sinPi(x), cosPi(x)])).toEqual(Array(4).fill(Number.NaN));
  expect([0.5, 1.5, 2.5, -1.5, 2.51].map(nearest)).toEqual([0, 2, 2, -2, 3]);
});

test("the bits are those that earlier products were made with", () => {
  const inputs = Float64Array.from({ length: 4096 }, (_, n) => (n + 1) / 97);
  const hash = createHash("sha256");
  for (const f of [exp, exp10, log, log10, cbrt, sinPi, cosPi, (x) => pow(x, 0.37)])
    hash.update(inputs.map((x) => f(x)));
  expect(hash.digest("hex")).toBe("2b80e1b55eee3913882761e2a4840a9afd37750ceb2167b6b5b3ee70a9523b2a");
});
