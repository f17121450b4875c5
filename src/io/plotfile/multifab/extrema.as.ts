/** The loop of `extrema.ts`, in AssemblyScript. */

/** Widens the range in the first two doubles of memory to hold some values, 8 at a time. `pmin(x, NaN)` is x. */
export function widen(values: i32, count: i32): void {
  let least = v128.load64_splat(0);
  let greatest = v128.load64_splat(8);
  let otherLeast = least;
  let otherGreatest = greatest;
  for (const end = values + 8 * count; values < end; values += 64) {
    const a = v128.load(values);
    const b = v128.load(values, 16);
    const c = v128.load(values, 32);
    const d = v128.load(values, 48);
    least = f64x2.pmin(f64x2.pmin(least, a), b);
    greatest = f64x2.pmax(f64x2.pmax(greatest, a), b);
    otherLeast = f64x2.pmin(f64x2.pmin(otherLeast, c), d);
    otherGreatest = f64x2.pmax(f64x2.pmax(otherGreatest, c), d);
  }
  least = f64x2.pmin(least, otherLeast);
  greatest = f64x2.pmax(greatest, otherGreatest);
  store<f64>(0, min(f64x2.extract_lane(least, 0), f64x2.extract_lane(least, 1)));
  store<f64>(8, max(f64x2.extract_lane(greatest, 0), f64x2.extract_lane(greatest, 1)));
}
