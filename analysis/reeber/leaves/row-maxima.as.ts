/** The loops that touch every cell of a halo search, in AssemblyScript. Addresses and lengths are in bytes. */

function greaterLane(pair: v128): f64 {
  return f64x2.extract_lane(f64x2.pmax(pair, v128.shuffle<f64>(pair, pair, 1, 0)), 0);
}

/**
 * Writes the highest value of each row, and after those the lowest of all and 0. Gives the largest magnitude in all.
 * With a NaN, none is of use.
 */
export function rowMaxima(values: i32, rows: i32, length: i32, maxima: i32): f64 {
  let highest = f64x2.splat(0);
  let lowest = highest;
  for (let row = 0; row < rows; row++) {
    const end = values + (row + 1) * length;
    let at = end - length;
    let most = f64x2.splat(f64.load(at));
    for (; at + 64 <= end; at += 64) {
      const a = v128.load(at);
      const b = v128.load(at, 16);
      const c = v128.load(at, 32);
      const d = v128.load(at, 48);
      most = f64x2.pmax(most, f64x2.pmax(f64x2.pmax(a, b), f64x2.pmax(c, d)));
      lowest = f64x2.pmin(lowest, f64x2.pmin(f64x2.pmin(a, b), f64x2.pmin(c, d)));
    }
    for (; at < end; at += 8) {
      most = f64x2.pmax(most, v128.load64_splat(at));
      lowest = f64x2.pmin(lowest, v128.load64_splat(at));
    }
    highest = f64x2.pmax(highest, most);
    f64.store(maxima + 8 * row, greaterLane(most));
  }
  f64.store(maxima + 8 * rows, -greaterLane(f64x2.neg(lowest)));
  return greaterLane(f64x2.pmax(highest, f64x2.neg(lowest)));
}

/** Adding this rounds to a multiple of 2^exponent: `rounderFor` in src/math. */
function rounder(exponent: i32): v128 {
  return f64x2.splat(1.5 * reinterpret<f64>(i64(exponent + 52 + 1023) << 52));
}

/**
 * Writes 8 terms whose exact sum is that of the values, of which there are a multiple of 4. As in `ExactSum`, each value
 * is split into two pre-rounded parts that add exactly; here the running sums themselves do the rounding. It gives false
 * if anything is left over, which takes a value that is not finite, or one some 2^-29 of the largest.
 */
export function condense(values: i32, length: i32, largest: f64, terms: i32): bool {
  if (!(largest < 1e290)) return false;
  // A lane takes fewer than 2^bits values.
  const bits = 32 - clz(length >> 5);
  const exponent = i32(reinterpret<i64>(max(largest, 1e-270)) >> 52) - 1023 - 49 + bits;
  const coarse = rounder(exponent);
  const fine = rounder(exponent - 51 + bits);
  let coarseA = coarse;
  let coarseB = coarse;
  let fineA = fine;
  let fineB = fine;
  let leftOver = i64x2.splat(0);
  for (let at = values; at < values + length; at += 32) {
    const a = v128.load(at);
    const b = v128.load(at, 16);
    const restA = f64x2.sub(a, f64x2.sub(f64x2.add(coarseA, a), coarseA));
    const restB = f64x2.sub(b, f64x2.sub(f64x2.add(coarseB, b), coarseB));
    leftOver = v128.or(leftOver, f64x2.ne(restA, f64x2.sub(f64x2.add(fineA, restA), fineA)));
    leftOver = v128.or(leftOver, f64x2.ne(restB, f64x2.sub(f64x2.add(fineB, restB), fineB)));
    coarseA = f64x2.add(coarseA, a);
    coarseB = f64x2.add(coarseB, b);
    fineA = f64x2.add(fineA, restA);
    fineB = f64x2.add(fineB, restB);
  }
  v128.store(terms, f64x2.sub(coarseA, coarse));
  v128.store(terms, f64x2.sub(coarseB, coarse), 16);
  v128.store(terms, f64x2.sub(fineA, fine), 32);
  v128.store(terms, f64x2.sub(fineB, fine), 48);
  return !v128.any_true(leftOver);
}
