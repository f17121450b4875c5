/** The error function, from a table of Taylor polynomials. Not for kernels; SIMD code may read the same table. */
import { clamp, exp, nearest, polynomial } from "./elementary.ts";

/** erfc(6) is 2e-17, so from there on erf is 1 in double precision. */
const REACH = 6;
const ROWS_PER_UNIT = 32;
const LAST_ROW = REACH * ROWS_PER_UNIT;
const TERMS = 8;

const slopeAt = (x: number): number => (2 / Math.sqrt(Math.PI)) * exp(-x * x);

/** For x >= 0: the Maclaurin series below 1, and Laplace's continued fraction for erfc above. */
function slowErf(x: number): number {
  let sum = 0;
  if (x < 1) {
    for (let n = 24; n >= 0; n--) sum = 1 / (2 * n + 1) - (sum * x * x) / (n + 1);
    return slopeAt(0) * x * sum;
  }
  for (let n = 400; n > 0; n--) sum = n / 2 / (x + sum);
  return 1 - slopeAt(x) / 2 / (x + sum);
}

/** In powers of the distance from x in rows. The recurrence is that of erf'' = -2 x erf'. */
function taylorAt(x: number): number[] {
  const step = 1 / ROWS_PER_UNIT;
  const c = [Math.sign(x) * slowErf(Math.abs(x)), step * slopeAt(x)];
  for (let n = 2; n < TERMS; n++)
    c.push((-2 * step * (x * (n - 1) * c[n - 1] + step * (n - 2) * c[n - 2])) / (n * (n - 1)));
  return c;
}

let table: Float64Array | undefined;

/** Eight coefficients for each of x = -6, -6 + 1/32, ..., 6. */
export function erfTable(): Float64Array {
  table ??= Float64Array.from(
    Array.from({ length: 2 * LAST_ROW + 1 }, (_, row) => taylorAt((row - LAST_ROW) / ROWS_PER_UNIT)).flat(),
  );
  return table;
}

/** Within 4e-16 of the true value. Even and odd powers are summed apart, as the two lanes of a vector sum them. */
export function erf(x: number): number {
  const place = clamp(x * ROWS_PER_UNIT, -LAST_ROW, LAST_ROW);
  const row = nearest(place);
  const c = erfTable();
  const at = TERMS * (row + LAST_ROW);
  const d = place - row;
  const everyOther = (from: number): number => polynomial(d * d, [c[from], c[from + 2], c[from + 4], c[from + 6]]);
  return everyOther(at) + d * everyOther(at + 1);
}
