/** The loops of `total.ts`, in AssemblyScript. Arrays are addresses in bytes. */

/** The sum of the sizes of a multiple of 8 values, roughly. It lowers the two doubles at `lowest` to the values' least. */
export function bound(values: i32, count: i32, lowest: i32): f64 {
  let least = v128.load(lowest);
  let a = f64x2.splat(0);
  let b = a;
  for (const end = values + 8 * count; values < end; values += 64) {
    const p = v128.load(values);
    const q = v128.load(values, 16);
    const r = v128.load(values, 32);
    const s = v128.load(values, 48);
    a = f64x2.add(a, f64x2.add(f64x2.abs(p), f64x2.abs(q)));
    b = f64x2.add(b, f64x2.add(f64x2.abs(r), f64x2.abs(s)));
    least = f64x2.pmin(least, f64x2.pmin(f64x2.pmin(p, q), f64x2.pmin(r, s)));
  }
  v128.store(lowest, least);
  return lanesAdded(f64x2.add(a, b));
}

/** Splits each value into two pre-rounded parts, and stores the two sums. Says whether nothing was left over. */
export function sumInParts(values: i32, count: i32, coarse: f64, fine: f64, sums: i32): bool {
  const coarseRounder = f64x2.splat(coarse);
  const fineRounder = f64x2.splat(fine);
  let coarseSum = f64x2.splat(0);
  let fineSum = coarseSum;
  let leftOver = coarseSum;
  for (const end = values + 8 * count; values < end; values += 16) {
    const value = v128.load(values);
    const first = f64x2.sub(f64x2.add(value, coarseRounder), coarseRounder);
    const rest = f64x2.sub(value, first);
    coarseSum = f64x2.add(coarseSum, first);
    fineSum = f64x2.add(fineSum, rest);
    leftOver = v128.or(leftOver, v128.xor(rest, f64x2.sub(f64x2.add(rest, fineRounder), fineRounder)));
  }
  store<f64>(sums, lanesAdded(coarseSum));
  store<f64>(sums, lanesAdded(fineSum), 8);
  // The sign alone differs where the rest is -0.
  return !v128.any_true(f64x2.abs(leftOver));
}

function lanesAdded(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}
