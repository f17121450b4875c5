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

test("comments, blank lines and C's numbers are read", () => {
  const rows = read("# z, rates\r\n0 1e-13 0 0 0 0 0\r\n\r\n 1.0\t3.e-13 4E-013 0 0 0 .8e-23 # z = 9");
  expect(rows[1]).toEqual([1, 3e-13, 4e-13, 0, 0, 0, 8e-24]);
});

test("a table's values are interpolated in log10(1 + z), and are zero from its last row on", () => {
  const rows = [
    [0, 1, 2, 3, 4, 5, 6],
    [1, 3, 4, 5, 6, 7, 8],
    [2, 9, 9, 9, 9, 9, 9],
  ];
  const ratesAt = (z: number): number[] => flat(tabulatedBackground(rows)(z));
  expect(ratesAt(Math.sqrt(10) - 1)).toEqual([2, 3, 4, 5, 6, 7].map((rate) => expect.closeTo(rate, 14)));
  expect([-0.5, 0, 9].map(ratesAt)).toEqual([rows[0], rows[0], rows[1]].map((row) => row.slice(1)));
  expect([99, 1000].flatMap(ratesAt)).toEqual(Array(12).fill(0));
});

test("titles, other languages' comments, commas and Fortran's long exponents are read", () => {
  const rows = read(
    "logz gH0 gHe0 gHep eH0 eHe0 eHep\n% a note\n0.0,1e-13,0,0,4e-24,0,6.0-100 ! today\n1.0; 0; 0; 0; 0; 0; 6.D-26\n",
  );
  expect(rows).toEqual([
    [0, 1e-13, 0, 0, 4e-24, 0, 6e-100],
    [1, 0, 0, 0, 0, 0, 6e-26],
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

test.each([
  ["in units of 1e-12 / s", "0.8 0.5 0.004 5e-24 6e-24 1e-25", "it ionises H I 0.80 times a second"],
  ["in eV / s", "8e-13 5e-13 4e-15 3.2e-12 4e-12 7e-14", "4.0 erg for each ionisation of H I"],
  ["side by side for each species", "8e-13 5e-24 5e-13 6e-24 4e-15 1e-25", "erg for each ionisation of He I"],
])("rates %s are refused", (_, rates, message) => {
  expect(() => read(`0 ${rates}\n1 ${rates}`)).toThrow(message);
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
