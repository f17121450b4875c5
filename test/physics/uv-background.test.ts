import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { InputError } from "#src/errors";
import { builtInBackground, readTreecool, tabulatedBackground } from "#src/physics/index";
import { scratchFolder } from "../support/process.js";

function read(text: string): number[][] {
  const path = join(scratchFolder(), "TREECOOL");
  writeFileSync(path, text);
  return readTreecool(path);
}

const flat = ({ ionization, heating }): number[] => [...ionization, ...heating];

test("a table's values are interpolated in log10(1 + z), and are zero from its last row on", () => {
  const rows = read("# z, rates\r\n0 1 2 3 4 5 6\r\n\r\n 1.0\t3. 4E+000 5 6 7 .8e1 # z = 9\r\n2 9 9 9 9 9 9");
  const ratesAt = (z: number): number[] => flat(tabulatedBackground(rows)(z));
  expect(ratesAt(Math.sqrt(10) - 1)).toEqual([2, 3, 4, 5, 6, 7].map((rate) => expect.closeTo(rate, 14)));
  expect([-0.5, 0, 9].map(ratesAt)).toEqual([rows[0], rows[0], rows[1]].map((row) => row.slice(1)));
  expect([99, 1000].flatMap(ratesAt)).toEqual(Array(12).fill(0));
});

test("titles, other languages' comments, commas and Fortran's long exponents are read", () => {
  const rows = read(
    "logz gH0 gHe0 gHep eH0 eHe0 eHep\n% a note\n0.0,1,2,3,4,5,6.0-100 ! today\n1.0; 1; 2; 3; 4; 5; 6.D-2\n",
  );
  expect(rows).toEqual([
    [0, 1, 2, 3, 4, 5, 6e-100],
    [1, 1, 2, 3, 4, 5, 0.06],
  ]);
});

test.each([
  ["1 1 1 1 1 1", /TREECOOL:2: .* has 6 values/],
  ["1 1 1 one 1 1 1", /TREECOOL:2: "one" is not a finite number/],
  ["1 1 1 -1e-13 1 1 1", /TREECOOL:2: -1e-13 is not a rate/],
  ["nan 1 1 1 1 1 1", /TREECOOL:2: "nan" is not a finite number/],
  ["0 1 1 1 1 1 1", /TREECOOL:2: .* must rise/],
  ["1,5 1,0 1 1 1 1 1", /TREECOOL:2: write decimals with a point/],
  ["15 1 1 1 1 1 1", /TREECOOL:2: .* seems to be z itself/],
  ["2.5 1 1 1 1 1 1\n3 1 1 1 1 1 1", /TREECOOL:3: .* seems to be z itself/],
  ["", /TREECOOL: .* at least two rows/],
])('a second row of "%s" is refused', (row, message) => {
  const attempt = () => read(`0 1 1 1 1 1 1\n${row}\n`);
  expect(attempt).toThrow(InputError);
  expect(attempt).toThrow(message);
});

test("a first column that is titled z is refused", () => {
  expect(() => read("# z gH0 gHe0 gHep eH0 eHe0 eHep\n0 1 1 1 1 1 1\n1 1 1 1 1 1 1")).toThrow("seems to be z itself");
});

test("the built-in background is dark at first, and gives each ionisation a few eV of heat thereafter", () => {
  expect([13, 100].flatMap((z) => flat(builtInBackground(z)))).toEqual(Array(12).fill(0));
  for (let z = -0.5; z < 6; z += 0.1) {
    const { ionization, heating } = builtInBackground(z);
    for (const species of [0, 1, 2]) {
      const electronVolts = heating[species] / ionization[species] / 1.602e-12;
      expect(electronVolts).toBeGreaterThan(2);
      expect(electronVolts).toBeLessThan(100);
    }
  }
});
