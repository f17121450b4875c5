import { expect, test } from "vitest";
import { extremaOf } from "#src/io/plotfile/multifab/extrema";

test("a box's extrema are found wherever they lie, and NaN is left out", () => {
  for (const length of [3, 8, 13, 2048, 2051, 5000]) {
    for (const place of [0, 1, 2, 3, 4, 5, 6, 7, 2047, 2048, length - 1].filter((n) => n < length)) {
      const values = Float64Array.from({ length }, (_, n) => (n % 3 ? 5 + Math.sin(n) : Number.NaN));
      values[place] = 2 + 1 / length;
      values[(place + 1) % length] = 7 + place;
      expect(extremaOf(values)).toEqual([2 + 1 / length, 7 + place]);
    }
  }
});
