/**
 * One-dimensional transforms, X[k] = sum x[t] exp(-2 pi i k t / n), in AssemblyScript. The two lanes of a vector hold
 * two lines that never mix, so a line's bits do not depend on its neighbour.
 *
 * A line is an address, the `step` between its elements, and the distance `im` from a real part to its imaginary part,
 * all in bytes. Exchanging the two parts turns the transform into its inverse, without the factor 1 / n.
 * `line-plan.ts` writes the plans and tables; nothing here owns any memory.
 */

/** The fields of a plan, each a 32-bit integer. */
const LENGTH = 0;
const ROOTS = 4;
const SCRATCH = 8;
const PADDED_PLAN = 12;
const FILTER = 16;
const PASSES = 20;
const RADICES = 24;

/** The layout of lines in scratch space, and the size of a table's entries. */
const STEP = 32;
const IM = 16;
const ENTRY = 16;

const SIN_60 = 0.8660254037844386;

function get(at: i32): v128 {
  return v128.load(at);
}

function put(at: i32, value: v128): void {
  v128.store(at, value);
}

function add(a: v128, b: v128): v128 {
  return f64x2.add(a, b);
}

function sub(a: v128, b: v128): v128 {
  return f64x2.sub(a, b);
}

function mul(a: v128, b: v128): v128 {
  return f64x2.mul(a, b);
}

/** The real part of a value times the table entry at `w`. */
function timesRe(re: v128, im: v128, w: i32): v128 {
  return f64x2.sub(f64x2.mul(re, v128.load64_splat(w)), f64x2.mul(im, v128.load64_splat(w, 8)));
}

function timesIm(re: v128, im: v128, w: i32): v128 {
  return f64x2.add(f64x2.mul(re, v128.load64_splat(w, 8)), f64x2.mul(im, v128.load64_splat(w)));
}

/**
 * One Stockham pass. With n = radix m s, for p < m, q < s and W = exp(-2 pi i / n):
 *
 *     y[q + s (radix p + u)] = W^(p s u) sum over v of x[q + s (p + m v)] W^(m s u v)
 */
function pass4(m: i32, s: i32, roots: i32, x: i32, xStep: i32, xIm: i32, y: i32, yStep: i32, yIm: i32): void {
  const dx = m * s * xStep;
  const dy = s * yStep;
  for (const end = y + dy; y !== end; x += xStep, y += yStep)
    inline.always(butterfly4(false, 0, 0, x, dx, xIm, y, dy, yIm));
  if (s === 1) {
    for (let w = ENTRY; w < m * ENTRY; w += ENTRY, x += xStep, y += 4 * dy) {
      inline.always(butterfly4(true, roots, w, x, dx, xIm, y + 3 * dy, dy, yIm));
    }
    return;
  }
  for (let w = s * ENTRY; w < m * s * ENTRY; w += s * ENTRY) {
    y += 3 * dy;
    for (const end = y + dy; y !== end; x += xStep, y += yStep)
      inline.always(butterfly4(true, roots, w, x, dx, xIm, y, dy, yIm));
  }
}

/** Each value is loaded once, into a name: neither compiler would notice that two loads are the same. */
function butterfly4(twiddles: bool, roots: i32, w: i32, x: i32, dx: i32, xIm: i32, y: i32, dy: i32, yIm: i32): void {
  const re0 = get(x);
  const im0 = get(x + xIm);
  const re2 = get(x + 2 * dx);
  const im2 = get(x + 2 * dx + xIm);
  const evenSumRe = add(re0, re2);
  const evenDiffRe = sub(re0, re2);
  const evenSumIm = add(im0, im2);
  const evenDiffIm = sub(im0, im2);
  const re1 = get(x + dx);
  const im1 = get(x + dx + xIm);
  const re3 = get(x + 2 * dx + dx);
  const im3 = get(x + 2 * dx + dx + xIm);
  const oddSumRe = add(re1, re3);
  const oddDiffRe = sub(re1, re3);
  const oddSumIm = add(im1, im3);
  const oddDiffIm = sub(im1, im3);
  put(y, add(evenSumRe, oddSumRe));
  put(y + yIm, add(evenSumIm, oddSumIm));
  inline.always(
    putTwiddled(twiddles, y + 2 * dy, yIm, sub(evenSumRe, oddSumRe), sub(evenSumIm, oddSumIm), roots + 2 * w),
  );
  inline.always(putTwiddled(twiddles, y + dy, yIm, add(evenDiffRe, oddDiffIm), sub(evenDiffIm, oddDiffRe), roots + w));
  inline.always(
    putTwiddled(
      twiddles,
      y + 2 * dy + dy,
      yIm,
      sub(evenDiffRe, oddDiffIm),
      add(evenDiffIm, oddDiffRe),
      roots + 2 * w + w,
    ),
  );
}

/** Stores a value, times the table entry at `w` if `twiddles` is set. */
function putTwiddled(twiddles: bool, at: i32, atIm: i32, re: v128, im: v128, w: i32): void {
  if (twiddles) {
    const cos = v128.load64_splat(w);
    const sin = v128.load64_splat(w, 8);
    put(at, sub(mul(re, cos), mul(im, sin)));
    put(at + atIm, add(mul(re, sin), mul(im, cos)));
  } else {
    put(at, re);
    put(at + atIm, im);
  }
}

/** Radix 2 comes only last, where m = 1 and there is nothing to multiply by. */
function pass2(s: i32, x: i32, xStep: i32, xIm: i32, y: i32, yStep: i32, yIm: i32): void {
  const dx = s * xStep;
  const dy = s * yStep;
  for (const end = y + dy; y !== end; x += xStep, y += yStep) {
    put(y, add(get(x), get(x + dx)));
    put(y + dy, sub(get(x), get(x + dx)));
    put(y + yIm, add(get(x + xIm), get(x + xIm + dx)));
    put(y + yIm + dy, sub(get(x + xIm), get(x + xIm + dx)));
  }
}

function pass3(m: i32, s: i32, roots: i32, x: i32, xStep: i32, xIm: i32, y: i32, yStep: i32, yIm: i32): void {
  const dx = m * s * xStep;
  const dy = s * yStep;
  for (let p = 0, w = 0; p < m; p++, w += s * ENTRY, y += 2 * dy) {
    for (const end = y + dy; y !== end; x += xStep, y += yStep) {
      const sumRe = add(get(x + dx), get(x + 2 * dx));
      const sumIm = add(get(x + xIm + dx), get(x + xIm + 2 * dx));
      const diffRe = mul(f64x2.splat(SIN_60), sub(get(x + dx), get(x + 2 * dx)));
      const diffIm = mul(f64x2.splat(SIN_60), sub(get(x + xIm + dx), get(x + xIm + 2 * dx)));
      const midRe = sub(get(x), mul(f64x2.splat(0.5), sumRe));
      const midIm = sub(get(x + xIm), mul(f64x2.splat(0.5), sumIm));
      put(y, add(get(x), sumRe));
      put(y + yIm, add(get(x + xIm), sumIm));
      put(y + dy, timesRe(add(midRe, diffIm), sub(midIm, diffRe), roots + w));
      put(y + yIm + dy, timesIm(add(midRe, diffIm), sub(midIm, diffRe), roots + w));
      put(y + 2 * dy, timesRe(sub(midRe, diffIm), add(midIm, diffRe), roots + 2 * w));
      put(y + yIm + 2 * dy, timesIm(sub(midRe, diffIm), add(midIm, diffRe), roots + 2 * w));
    }
  }
}

/** Any odd radix r. Terms v and r - v share a cosine and a sine, and so do results u and r - u. It spoils x. */
function passOdd(r: i32, m: i32, s: i32, roots: i32, x: i32, xStep: i32, xIm: i32, y: i32, yStep: i32, yIm: i32): void {
  const dx = m * s * xStep;
  const dy = s * yStep;
  const rootStep = m * s * ENTRY;
  for (let p = 0, w = 0; p < m; p++, w += s * ENTRY, y += (r - 1) * dy) {
    for (const end = y + dy; y !== end; x += xStep, y += yStep) {
      put(y, fold(x, dx, r));
      put(y + yIm, fold(x + xIm, dx, r));
      for (let u = 1; 2 * u < r; u++) {
        let evenRe = get(x);
        let evenIm = get(x + xIm);
        let oddRe = f64x2.splat(0);
        let oddIm = f64x2.splat(0);
        for (let low = x + dx, high = x + (r - 1) * dx, uv = u; low < high; low += dx, high -= dx) {
          const cos = v128.load64_splat(roots + uv * rootStep);
          const sin = v128.load64_splat(roots + uv * rootStep, 8);
          evenRe = add(evenRe, mul(cos, get(low)));
          evenIm = add(evenIm, mul(cos, get(low + xIm)));
          oddRe = sub(oddRe, mul(sin, get(high + xIm)));
          oddIm = add(oddIm, mul(sin, get(high)));
          uv += uv + u < r ? u : u - r;
        }
        put(y + u * dy, timesRe(add(evenRe, oddRe), add(evenIm, oddIm), roots + u * w));
        put(y + yIm + u * dy, timesIm(add(evenRe, oddRe), add(evenIm, oddIm), roots + u * w));
        put(y + (r - u) * dy, timesRe(sub(evenRe, oddRe), sub(evenIm, oddIm), roots + (r - u) * w));
        put(y + yIm + (r - u) * dy, timesIm(sub(evenRe, oddRe), sub(evenIm, oddIm), roots + (r - u) * w));
      }
    }
  }
}

/** Replaces terms v and r - v by their sum and their difference, and gives the sum of all r terms. */
function fold(x: i32, dx: i32, r: i32): v128 {
  let total = get(x);
  for (let low = x + dx, high = x + (r - 1) * dx; low < high; low += dx, high -= dx) {
    const sum = add(get(low), get(high));
    put(high, sub(get(low), get(high)));
    put(low, sum);
    total = add(total, sum);
  }
  return total;
}

/** The first pass reads the line and the last writes it; between them the data alternates between two scratch lines. */
function stockham(plan: i32, line: i32, step: i32, im: i32): void {
  const n = load<i32>(plan + LENGTH);
  const roots = load<i32>(plan + ROOTS);
  const passes = load<i32>(plan + PASSES);
  let x = line;
  let xStep = step;
  let xIm = im;
  for (let pass = 0, s = 1; pass < passes; pass++) {
    const radix = load<i32>(plan + RADICES + 4 * pass);
    const m = n / (radix * s);
    const isLast = pass > 0 && m === 1;
    const y = isLast ? line : load<i32>(plan + SCRATCH) + (pass & 1) * n * STEP;
    const yStep = isLast ? step : STEP;
    const yIm = isLast ? im : IM;
    if (radix === 4) pass4(m, s, roots, x, xStep, xIm, y, yStep, yIm);
    else if (radix === 2) pass2(s, x, xStep, xIm, y, yStep, yIm);
    else if (radix === 3) pass3(m, s, roots, x, xStep, xIm, y, yStep, yIm);
    else passOdd(radix, m, s, roots, x, xStep, xIm, y, yStep, yIm);
    x = y;
    xStep = yStep;
    xIm = yIm;
    s *= radix;
  }
  for (let t = 0; x !== line && t < n; t++) {
    put(line + t * step, get(x + t * STEP));
    put(line + t * step + im, get(x + t * STEP + IM));
  }
}

/** y[t] = x[t] table[t]. The two lines may be the same. */
function multiply(n: i32, table: i32, x: i32, xStep: i32, xIm: i32, y: i32, yStep: i32, yIm: i32): void {
  for (let t = 0; t < n; t++, x += xStep, y += yStep, table += ENTRY) {
    const re = get(x);
    const im = get(x + xIm);
    put(y, timesRe(re, im, table));
    put(y + yIm, timesIm(re, im, table));
  }
}

/** With the chirp c[t] = exp(-i pi t^2 / n), X = c ((c x) convolved with conj c), which a longer, smooth length does. */
function bluestein(plan: i32, line: i32, step: i32, im: i32): void {
  const n = load<i32>(plan + LENGTH);
  const chirp = load<i32>(plan + ROOTS);
  const padded = load<i32>(plan + SCRATCH);
  const paddedPlan = load<i32>(plan + PADDED_PLAN);
  const length = load<i32>(paddedPlan + LENGTH);
  multiply(n, chirp, line, step, im, padded, STEP, IM);
  memory.fill(padded + n * STEP, 0, (length - n) * STEP);
  stockham(paddedPlan, padded, STEP, IM);
  multiply(length, load<i32>(plan + FILTER), padded, STEP, IM, padded, STEP, IM);
  stockham(paddedPlan, padded + IM, STEP, -IM);
  multiply(n, chirp, padded, STEP, IM, line, step, im);
}

/** Transforms a pair of lines in place. */
export function transform(plan: i32, line: i32, step: i32, im: i32): void {
  if (load<i32>(plan + PADDED_PLAN) === 0) stockham(plan, line, step, im);
  else bluestein(plan, line, step, im);
}

/** The low lanes of two vectors. */
function lows(a: v128, b: v128): v128 {
  return v128.shuffle<f64>(a, b, 0, 2);
}

function highs(a: v128, b: v128): v128 {
  return v128.shuffle<f64>(a, b, 1, 3);
}

/** Takes each of n pairs of complex numbers from (re, re, im, im) to (re, im, re, im), or back. */
export function regroup(pair: i32, step: i32, n: i32): void {
  for (const end = pair + n * step; pair !== end; pair += step) {
    const first = get(pair);
    const second = get(pair + IM);
    put(pair, lows(first, second));
    put(pair + IM, highs(first, second));
  }
}

/** A vector of the doubles at two addresses. */
function getLanes(a: i32, b: i32): v128 {
  return v128.load64_lane(b, v128.load64_zero(a), 1);
}

function putLanes(a: i32, b: i32, value: v128): void {
  v128.store64_lane(a, value, 0);
  v128.store64_lane(b, value, 1);
}

/** Where the real part of mode k is, in a row of pairs (re, re, im, im). */
function offsetOfMode(k: i32): i32 {
  return 16 * k - 8 * (k & 1);
}

/** Stores mode k of rows a and b, in our order or in FFTW's. */
function putMode(isOurs: bool, a: i32, b: i32, k: i32, re: v128, im: v128): void {
  if (isOurs) {
    const at = offsetOfMode(k);
    putLanes(a + at, b + at, re);
    putLanes(a + at + IM, b + at + IM, im);
  } else {
    put(a + 16 * k, lows(re, im));
    put(b + 16 * k, highs(re, im));
  }
}

/**
 * An even row is transformed as n / 2 complex numbers z[t] = x[2 t] + i x[2 t + 1]. With
 * twiddles[k] = -i exp(-2 pi i k / n),
 *
 *     2 X[k] = (Z[k] + conj Z[n/2 - k]) + twiddles[k] (Z[k] - conj Z[n/2 - k])
 *
 * Our Z has the real parts of two rows at `x` and their imaginary parts at `y`. FFTW's has one row at each.
 */
function realFromHalfLength(isOurs: bool, n: i32, twiddles: i32, x: i32, y: i32, a: i32, b: i32): void {
  const step = isOurs ? STEP : 16;
  const half = f64x2.splat(0.5);
  put(x + (n >> 1) * step, get(x));
  put(y + (n >> 1) * step, get(y));
  for (let low = 0, high = n >> 1; low <= high; low++, high--, twiddles += ENTRY) {
    const lowX = get(x + low * step);
    const lowY = get(y + low * step);
    const highX = get(x + high * step);
    const highY = get(y + high * step);
    const lowRe = isOurs ? lowX : lows(lowX, lowY);
    const lowIm = isOurs ? lowY : highs(lowX, lowY);
    const highRe = isOurs ? highX : lows(highX, highY);
    const highIm = isOurs ? highY : highs(highX, highY);
    const sumRe = mul(half, add(lowRe, highRe));
    const sumIm = mul(half, sub(lowIm, highIm));
    const diffRe = mul(half, sub(lowRe, highRe));
    const diffIm = mul(half, add(lowIm, highIm));
    const cos = v128.load64_splat(twiddles);
    const sin = v128.load64_splat(twiddles, 8);
    const twiddledRe = sub(mul(diffRe, cos), mul(diffIm, sin));
    const twiddledIm = add(mul(diffRe, sin), mul(diffIm, cos));
    inline.always(putMode(isOurs, a, b, low, add(sumRe, twiddledRe), add(sumIm, twiddledIm)));
    inline.always(putMode(isOurs, a, b, high, sub(sumRe, twiddledRe), sub(twiddledIm, sumIm)));
  }
}

/** Replaces the n reals of rows a and b, less an offset, by their modes 0 to n / 2. */
export function realToModes(plan: i32, n: i32, twiddles: i32, line: i32, a: i32, b: i32, offset: f64): void {
  const shift = f64x2.splat(offset);
  if (n & 1) {
    for (let t = 0; t < n; t++) {
      put(line + t * STEP, sub(getLanes(a + 8 * t, b + 8 * t), shift));
      put(line + t * STEP + IM, f64x2.splat(0));
    }
    transform(plan, line, STEP, IM);
    for (let k = 0; 2 * k < n; k++) putMode(true, a, b, k, get(line + k * STEP), get(line + k * STEP + IM));
    return;
  }
  for (let at = 0; at < 8 * n; at += 16) {
    const first = sub(get(a + at), shift);
    const second = sub(get(b + at), shift);
    put(line + 2 * at, lows(first, second));
    put(line + 2 * at + IM, highs(first, second));
  }
  transform(plan, line, STEP, IM);
  inline.always(realFromHalfLength(true, n, twiddles, line, line + IM, a, b));
}

/** Sets rows a and b to the modes of n reals each, given FFTW's transforms of them as n / 2 complex numbers. */
export function halvesToModes(n: i32, twiddles: i32, first: i32, second: i32, a: i32, b: i32): void {
  inline.always(realFromHalfLength(false, n, twiddles, first, second, a, b));
}

/** The inverse of `realToModes`, times n. The imaginary parts of modes that are their own conjugates are ignored. */
export function modesToReal(plan: i32, n: i32, twiddles: i32, line: i32, a: i32, b: i32): void {
  putLanes(a + IM, b + IM, f64x2.splat(0));
  if (n & 1) {
    for (let k = 0; 2 * k < n; k++) {
      const at = offsetOfMode(k);
      put(line + k * STEP, getLanes(a + at, b + at));
      put(line + k * STEP + IM, getLanes(a + at + IM, b + at + IM));
      put(line + (n - k) * STEP, get(line + k * STEP));
      put(line + (n - k) * STEP + IM, f64x2.neg(get(line + k * STEP + IM)));
    }
    transform(plan, line + IM, STEP, -IM);
    for (let t = 0; t < n; t++) putLanes(a + 8 * t, b + 8 * t, get(line + t * STEP));
    return;
  }
  putLanes(a + offsetOfMode(n >> 1) + IM, b + offsetOfMode(n >> 1) + IM, f64x2.splat(0));
  for (let low = 0, high = n >> 1; low <= high; low++, high--, twiddles += ENTRY) {
    const lowAt = offsetOfMode(low);
    const highAt = offsetOfMode(high);
    const lowRe = getLanes(a + lowAt, b + lowAt);
    const lowIm = getLanes(a + lowAt + IM, b + lowAt + IM);
    const highRe = getLanes(a + highAt, b + highAt);
    const highIm = getLanes(a + highAt + IM, b + highAt + IM);
    // Exchanging the parts before and after multiplies by the conjugate.
    const twiddledRe = timesIm(add(lowIm, highIm), sub(lowRe, highRe), twiddles);
    const twiddledIm = timesRe(add(lowIm, highIm), sub(lowRe, highRe), twiddles);
    put(line + low * STEP, add(add(lowRe, highRe), twiddledRe));
    put(line + low * STEP + IM, add(sub(lowIm, highIm), twiddledIm));
    put(line + high * STEP, sub(add(lowRe, highRe), twiddledRe));
    put(line + high * STEP + IM, sub(twiddledIm, sub(lowIm, highIm)));
  }
  transform(plan, line + IM, STEP, -IM);
  for (let at = 0; at < 8 * n; at += 16) {
    const even = get(line + 2 * at);
    const odd = get(line + 2 * at + IM);
    put(a + at, lows(even, odd));
    put(b + at, highs(even, odd));
  }
}

/** Copies a row of n reals, less an offset, in whole cache lines. */
export function subtract(from: i32, to: i32, n: i32, offset: f64): void {
  const shift = f64x2.splat(offset);
  for (const end = to + 8 * n; to < end; from += 64, to += 64) {
    v128.store(to, sub(v128.load(from), shift));
    v128.store(to, sub(v128.load(from, 16), shift), 16);
    v128.store(to, sub(v128.load(from, 32), shift), 32);
    v128.store(to, sub(v128.load(from, 48), shift), 48);
  }
}
