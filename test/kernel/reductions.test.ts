import { describe, expect, test } from "vitest";
import { Array3, Box } from "#src/amr/index";
import { along, compileKernel, ExactSum, input, Kernel, Maximum, Minimum, pass, uniforms } from "#src/kernel/index";
import { randomStream } from "../support/numbers.js";
import { usableBackends } from "../support/scalar-kernel.js";

const field = input("u");
const same = pass("same", (cell) => ({ sum: cell.read(field).u, least: cell.read(field).u, most: cell.read(field).u }));
const SIZES = [
  [1, 1, 1],
  [3, 1, 1],
  [8, 3, 2],
  [33, 5, 3],
  [70, 9, 11],
  [4099, 1, 1],
];

/** In units of 2^-1074, of which every double is a whole number. */
function asInteger(value: number): bigint {
  const [bits] = new BigUint64Array(Float64Array.of(Math.abs(value)).buffer);
  const exponent = bits >> 52n;
  const fraction = bits & (2n ** 52n - 1n);
  return BigInt(Math.sign(value)) * (exponent === 0n ? fraction : (fraction + 2n ** 52n) << (exponent - 1n));
}

/** All that a sum holds, taken out one rounded double at a time. */
function contentsOf(sum: ExactSum): bigint {
  let total = 0n;
  for (let part = sum.value; part !== 0; part = sum.add(-part).value) total += asInteger(part);
  return total;
}

describe.each(usableBackends().map((backend) => [backend.name, backend]))(
  "reductions within code for %s",
  (_, backend) => {
    const compiled = (outputs: object[], reductions: object) =>
      new Kernel(
        { name: "trial", inputs: [field], uniforms: uniforms(), outputs, reductions },
        { backend, compile: compileKernel },
      );
    const kernel = compiled([same], { sum: "sum", least: "min", most: "max" });

    /** The cells round the box hold NaN. */
    function reduce(box: Box, value: (n: number) => number, by = kernel) {
      const u = new Array3(box.grow(1));
      const values: number[] = [];
      u.fill(Number.NaN);
      box.forEachCell((i, j, k) => u.set(i, j, k, values[values.push(value(values.length)) - 1]));
      const write = { sum: new ExactSum(), least: new Minimum(), most: new Maximum() };
      by.run(box, { uniforms: {}, read: { u }, write });
      return { values, ...write };
    }

    test.each([1, 1e6, 1e14, 1e150])("are exact for terms within a factor of %d of 1", (range) => {
      const { uniform, logUniform } = randomStream(5);
      for (const size of SIZES) {
        const { values, sum, least, most } = reduce(
          Box.ofSize(size),
          () => uniform(-1, 2) * logUniform(1 / range, range),
        );
        expect(contentsOf(sum)).toBe(values.map(asInteger).reduce((a, b) => a + b));
        expect([least.value, most.value]).toEqual([Math.min(...values), Math.max(...values)]);
      }
    });

    test("pass on a NaN or an infinity from any cell, and do not overflow on the way", () => {
      const box = Box.ofSize([37, 3, 1]);
      for (let place = 0; place < box.numPoints; place++) {
        const totals = (odd: number) => {
          const { sum, least, most } = reduce(box, (n) => (n === place ? odd : -2));
          return [sum.value, least.value, most.value];
        };
        expect(totals(Number.NaN)).toEqual([Number.NaN, Number.NaN, Number.NaN]);
        expect(totals(Infinity)).toEqual([Infinity, -2, Infinity]);
        expect(totals(-0)).toEqual([-220, -2, 0]);
      }
      expect(reduce(Box.ofSize([8, 5, 1]), (n) => [1e308, 1e308, -1e308, -1e308, 1][n >> 3]).sum.value).toBe(8);
    });

    test("count each cell once where rows are interleaved, and where a later pass needs a margin", () => {
      const shifted = pass("shifted", (cell) => ({ next: cell.read(same, along(1, 1)).sum }), { interleave: 2 });
      for (const reductions of [{ sum: "sum" }, { least: "min", most: "max" }]) {
        const { sum, least, most } = reduce(
          Box.ofSize([21, 5, 2]),
          (n) => n + 1,
          compiled([same, shifted], reductions),
        );
        expect([sum.value, least.value, most.value]).toEqual([(210 * 211) / 2, 1, 210]);
      }
    });

    test("leave an output free to go to an array, or to another kind of reduction", () => {
      const box = Box.ofSize([5, 1, 1]);
      const u = new Array3(box, Float64Array.of(3, 1, 4, 1, 5));
      const write = { sum: new Maximum(), least: new Array3(box), most: new ExactSum() };
      kernel.run(box, { uniforms: {}, read: { u }, write });
      expect([write.sum.value, write.least.data, write.most.value]).toEqual([5, u.data, 14]);
      expect(() => compiled([same], { typo: "sum" }).manifest).toThrow(
        'reduces "typo", which is not among its outputs',
      );
    });
  },
);
