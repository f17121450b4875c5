import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { BlockCopies } from "#src/kernel/index";
import { nativeMachine } from "#src/kernel/runtime/native";

test("machine code is used just where Linux lists AVX2", () => {
  const isListed = process.platform === "linux" && /\bavx2\b/.test(readFileSync("/proc/cpuinfo", "utf8"));
  expect(nativeMachine() !== undefined).toBe(isListed && process.env.BOXCAR_KERNELS !== "wasm");
});

describe.each([
  ["this machine", nativeMachine],
  ["JavaScript", () => undefined],
])("block copies on %s", (_, findMachine) => {
  const upTo = (max: number) => fc.integer({ min: 0, max });
  const step = fc.constantFrom(1, 1, 1, 0, 2, 3);
  const sizes = { nx: upTo(13), ny: upTo(3), nz: upTo(3) };
  const blocks = fc.array(fc.record({ ...sizes, from: upTo(9), to: upTo(9), gap: upTo(3), iFrom: step, iTo: step }), {
    maxLength: 80,
    size: "max",
  });

  test("equal a loop over cells", () => {
    const property = fc.property(blocks, (list) => {
      const source = Float64Array.from({ length: 200 }, (_, n) => n + 1);
      const [found, expected, copies] = [new Float64Array(200), new Float64Array(200), new BlockCopies(findMachine)];
      for (const { nx, ny, nz, from, to, gap, iFrom, iTo } of list) {
        copies.add(source, from, nx + gap, 50, found, to, 14, 45 + gap, nx, ny, nz, iFrom, iTo);
        for (let k = 0; k < nz; k++) {
          for (let j = 0; j < ny; j++)
            for (let i = 0; i < nx; i++)
              expected[to + i * iTo + 14 * j + (45 + gap) * k] = source[from + i * iFrom + (nx + gap) * j + 50 * k];
        }
      }
      copies.flush();
      expect(found).toEqual(expected);
    });
    fc.assert(property, { seed: 1, numRuns: 100 });
  });

  test("refuse a block that leaves its array", () => {
    const [small, large, copies] = [new Float64Array(7), new Float64Array(8), new BlockCopies(findMachine)];
    expect(() => copies.add(small, 0, 2, 4, large, 0, 2, 4, 2, 2, 2)).toThrow("does not lie within");
    expect(() => copies.add(large, 0, 2, 4, small, 0, 2, 4, 2, 2, 2)).toThrow("does not lie within");
    expect(() => copies.add(large, 0, 0, 0, large, 0, 0, 0, 3, 1, 1, 4, 1)).toThrow("does not lie within");
    expect(() => copies.add(large, 0, 0, 0, large, 0, 0, 0, 3, 1, 1, 1, -1)).toThrow("does not lie within");
    expect(() => copies.add(large, -1, 2, 4, small, 0, 2, 4, 1, 1, 1)).toThrow("does not lie within");
    expect(() => copies.add(large, Number.NaN, 2, 4, small, 0, 2, 4, 1, 1, 1)).toThrow("does not lie within");
    expect(() => copies.add(large, 0, 2, 4, new Float32Array(8), 0, 2, 4, 2, 2, 2)).toThrow("Float64Array");
  });
});
