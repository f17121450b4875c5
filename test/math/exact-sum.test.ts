import fc from "fast-check";
import { expect, test } from "vitest";
import { ExactSum } from "#src/math/index";
import { randomFrom } from "../support/hierarchy.js";

/** A finite double as a whole number of 2^-1074. */
function scaled(x) {
  const bits = new BigUint64Array(Float64Array.of(Math.abs(x)).buffer)[0];
  const [exponent, fraction] = [bits >> 52n, bits & (2n ** 52n - 1n)];
  return BigInt(Math.sign(x)) * (exponent === 0n ? fraction : (fraction + 2n ** 52n) << (exponent - 1n));
}

/** The sum by whole-number arithmetic, rounded by the parser from its exact decimal expansion. */
const trueSum = (terms) => Number(`${terms.reduce((sum, x) => sum + scaled(x), 0n) * 5n ** 1074n}e-1074`) + 0;

const anyDouble = fc.double({ noNaN: true, noDefaultInfinity: true });
const similar = fc.integer({ min: -2e9, max: 2e9 }).map((n) => n / 7);

test("is the correctly rounded sum, one by one, in bulk and merged from parts", () => {
  const terms = fc.oneof(
    fc.array(anyDouble, { maxLength: 20 }),
    fc.array(similar, { maxLength: 1500, size: "max" }),
    fc.array(fc.oneof(similar, anyDouble)).map((list) => [...list, 0.1, ...list.map((x) => -x)]),
  );
  const property = fc.property(terms, fc.nat(), (list, cut) => {
    const [values, at] = [Float64Array.from(list), cut % (list.length + 1)];
    const sums = [
      list.reduce((sum, x) => sum.add(x), new ExactSum()),
      new ExactSum().addAll(values),
      new ExactSum().addAll(values, at).merge(new ExactSum().addAll(values, 0, at).pack()),
    ];
    expect(sums.map((sum) => sum.value)).toEqual(Array(3).fill(trueSum(list)));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

/** In two parts, as if on two ranks. */
function sumInTwo(list: number[], cut: number): number {
  const terms = Float64Array.from(list);
  const parts = [new ExactSum().addAll(terms, 0, cut), new ExactSum().addAll(terms, cut, terms.length)];
  return parts.reduce((sum, part) => sum.merge(part.pack()), new ExactSum()).value;
}

test("is exact over any range of magnitudes, whether or not two doubles can hold it", () => {
  const random = randomFrom(1);
  for (const lowest of [-320, -20, 0, 265]) {
    for (const decades of [0, 3, 15, 40]) {
      for (let count = 1; count < 600; count += 23) {
        const terms = Array.from({ length: count }, () => (random() - 0.4) * 10 ** (lowest + decades * random()));
        expect(sumInTwo(terms, count >> 2)).toBe(trueSum(terms));
      }
    }
  }
});

test("terms may cancel, or pass the largest double on the way, or not be finite", () => {
  expect(sumInTwo([1e40, 1e20, 1, -1e40, -1e20], 3)).toBe(1);
  expect(sumInTwo([1e308, 1e308, -1e308], 2)).toBe(1e308);
  expect([sumInTwo([1, Infinity], 1), sumInTwo([Number.NaN, 1], 1), sumInTwo([-0], 0)]).toEqual([
    Infinity,
    Number.NaN,
    0,
  ]);
});

test("reading a sum does not change it", () => {
  const sum = new ExactSum().add(1e40).add(1e20).add(1);
  expect(sum.value).toBe(1e40);
  expect(sum.add(-1e40).add(-1e20).value).toBe(1);
});

test("a tie goes to even unless a far smaller term breaks it", () => {
  expect(new ExactSum().add(1).add(2 ** -53).value).toBe(1);
  expect(
    new ExactSum()
      .add(1)
      .add(2 ** -53)
      .add(1e-300).value,
  ).toBe(1 + 2 ** -52);
});

test("stays exact over more terms than a limb can count", () => {
  const sum = new ExactSum();
  for (let n = 0; n < 2 ** 23; n++) sum.add(0.1);
  expect(sum.value).toBe(0.1 * 2 ** 23);
});

test("infinities and NaN act as in plain addition", () => {
  const sum = (...terms) => new ExactSum().addAll(Float64Array.from(terms)).value;
  expect([sum(1, Infinity), sum(Infinity, -Infinity), sum(Number.NaN, 1)]).toEqual([Infinity, Number.NaN, Number.NaN]);
});
