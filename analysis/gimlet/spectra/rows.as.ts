/**
 * The loops of a spectrum over one row of modes, in AssemblyScript. Arguments that name arrays are addresses in bytes.
 * Rows are of doubles, with room for an even number. A row of bins has an integer in the low word of each double.
 */

/** Adding this leaves a whole number in the low word. */
const TWO_TO_52 = 4503599627370496.0;

/** The radii of modes with components (xs[n], y, z), and as their bins, floor(radius + shift). */
export function locate(xs: i32, y: f64, z: f64, shift: f64, radii: i32, bins: i32, count: i32): void {
  const ySquare = f64x2.splat(y * y);
  const zSquare = f64x2.splat(z * z);
  const shifts = f64x2.splat(shift);
  const toInteger = f64x2.splat(TWO_TO_52);
  for (let at = 0; at < 8 * count; at += 16) {
    const x = v128.load(xs + at);
    const radius = f64x2.sqrt(f64x2.add(f64x2.add(f64x2.mul(x, x), ySquare), zSquare));
    v128.store(radii + at, radius);
    v128.store(bins + at, f64x2.add(f64x2.floor(f64x2.add(radius, shifts)), toInteger));
  }
}

/** Takes bins from whole radii to shells with any edges at least 1 apart, given the shell of each whole radius. */
export function toShells(shellOfWhole: i32, edges: i32, radii: i32, bins: i32, count: i32): void {
  for (let at = 0; at < 8 * count; at += 8) {
    const shell = load<i32>(shellOfWhole + 4 * load<i32>(bins + at));
    store<i32>(bins + at, shell + i32(load<f64>(radii + at) >= load<f64>(edges + 8 * shell, 8)));
  }
}

/** Splits shells by mu = along / radius. `along` advances by `step` bytes a mode: 8 for x, and otherwise 0. */
export function splitByMu(along: i32, step: i32, muBins: i32, radii: i32, mus: i32, bins: i32, count: i32): void {
  for (let at = 0; at < 8 * count; at += 8, along += step) {
    // Only the zero mode has a radius below 1.
    const radius = max(load<f64>(radii + at), 1);
    store<f64>(mus + at, load<f64>(along) / radius);
    // Multiplying first keeps a mode that is on an edge exactly there.
    const bin = min(i32((f64(muBins) * load<f64>(along)) / radius), muBins - 1);
    store<i32>(bins + at, load<i32>(bins + at) * muBins + bin);
  }
}

/** The products of the real parts, and of the imaginary parts, of two modes that are scaled first. */
function product(isSquare: bool, a: i32, aScale: v128, b: i32, bScale: v128): v128 {
  const scaled = f64x2.mul(aScale, v128.load(a));
  return f64x2.mul(scaled, isSquare ? scaled : f64x2.mul(bScale, v128.load(b)));
}

/** Re(a conj b) for two modes in a row. */
function pairOfProducts(isSquare: bool, a: i32, aScale: v128, b: i32, bScale: v128): v128 {
  const first = inline.always(product(isSquare, a, aScale, b, bScale));
  const second = inline.always(product(isSquare, a + 16, aScale, b + 16, bScale));
  return f64x2.add(v128.shuffle<f64>(first, second, 0, 2), v128.shuffle<f64>(first, second, 1, 3));
}

function rowOfProducts(
  isSquare: bool,
  a: i32,
  aScale: v128,
  b: i32,
  bScale: v128,
  mirrorRow: i32,
  terms: i32,
  count: i32,
): void {
  for (const end = terms + 8 * count; terms < end; terms += 16, a += 32, b += 32) {
    let sum = inline.always(pairOfProducts(isSquare, a, aScale, b, bScale));
    if (mirrorRow !== 0)
      sum = f64x2.add(sum, inline.always(pairOfProducts(isSquare, a + mirrorRow, aScale, b + mirrorRow, bScale)));
    v128.store(terms, sum);
  }
}

/** terms[n] = Re(a[n] conj b[n]), plus the same of the rows `mirrorRow` bytes further on, unless that is 0. */
export function products(a: i32, aScale: f64, b: i32, bScale: f64, mirrorRow: i32, terms: i32, count: i32): void {
  const aScales = f64x2.splat(aScale);
  const bScales = f64x2.splat(bScale);
  if (a === b) inline.always(rowOfProducts(true, a, aScales, b, bScales, mirrorRow, terms, count));
  else inline.always(rowOfProducts(false, a, aScales, b, bScales, mirrorRow, terms, count));
}

/** terms[n] = factor a[n] b[n]. */
export function multiply(factor: f64, a: i32, b: i32, terms: i32, count: i32): void {
  const factors = f64x2.splat(factor);
  for (let at = 0; at < 8 * count; at += 16) {
    v128.store(terms + at, f64x2.mul(f64x2.mul(factors, v128.load(a + at)), v128.load(b + at)));
  }
}

/**
 * Adds each term to its bin without rounding. Let g be the top 7 bits of a double's exponent. Pre-rounding splits the
 * double into whole numbers of 2^(16 g - 1041) and of 2^(16 g - 1075), each of at most 2^34. They go into two 64-bit
 * integers at `sums + 16 (g binCount + bin)`, and byte g of `used` is set. The second unit is 2^-1074 if g is 0.
 */
export function accumulate(terms: i32, bins: i32, count: i32, sums: i32, binCount: i32, used: i32): void {
  if (count & 1) {
    store<f64>(terms + 8 * count, 0);
    store<i32>(bins + 8 * count, 0);
  }
  const groupBits = i64x2.splat(i64(0x7f) << 56);
  const topOfExponent = i64x2.splat(i64(1) << 62);
  const half = i64x2.splat(i64(1) << 51);
  const toCoarse = i64x2.splat(i64(34) << 52);
  for (const end = terms + 8 * count; terms < end; terms += 16, bins += 16) {
    // The largest terms would overflow their rounders. Scaled by 2^-1024, they give the same whole numbers.
    const given = v128.load(terms);
    const term = v128.xor(given, v128.and(v128.and(given, i64x2.shl(given, 1)), topOfExponent));
    const fine = v128.or(v128.and(term, groupBits), half);
    const coarse = i64x2.add(fine, toCoarse);
    const rounded = f64x2.add(term, coarse);
    const highs = i64x2.sub(rounded, coarse);
    const lows = i64x2.sub(f64x2.add(f64x2.sub(term, f64x2.sub(rounded, coarse)), fine), fine);
    const firstGroup = i32(load<u8>(terms, 7)) & 0x7f;
    const secondGroup = i32(load<u8>(terms, 15)) & 0x7f;
    const first = sums + 16 * (firstGroup * binCount + load<i32>(bins));
    const second = sums + 16 * (secondGroup * binCount + load<i32>(bins, 8));
    v128.store(first, i64x2.add(v128.load(first), v128.shuffle<i64>(lows, highs, 0, 2)));
    v128.store(second, i64x2.add(v128.load(second), v128.shuffle<i64>(lows, highs, 1, 3)));
    store<u8>(used + firstGroup, 1);
    store<u8>(used + secondGroup, 1);
  }
}
