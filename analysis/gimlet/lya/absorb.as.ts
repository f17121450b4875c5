/**
 * Optical depth along periodic lines of n cells, in AssemblyScript. In units of a pixel, cell i absorbs around
 * c = i + v / du with a Doppler width w = b / du, and adds to pixel j
 *
 *     n_HI [erf((j + 1/2 - c) / w) - erf((j - 1/2 - c) / w)]
 *
 * Neighbouring pixels share an edge, so each edge costs one erf. A line's cells are taken in order, one at a time, so its
 * bits depend on nothing else. Addresses are in bytes. `absorber.ts` lays out the memory, with erf's table at its start.
 */

/** As in `src/math/erf.ts`. */
const REACH: f64 = 6;
const ROWS_PER_UNIT: f64 = 32;
const LAST_ROW: f64 = 192;

/** Adding 1.5 * 2^52 rounds to a whole number, and leaves it in the low bits. */
const ROUNDER: f64 = 6755399441055744.0;
const ROW_ROUNDER: f64 = ROUNDER + LAST_ROW;

/** Gas at 0 K has this width, in pixels. */
const LEAST_WIDTH: f64 = 1e-9;
/** A profile this many periods wide is flat to exp(-4 pi^2) = 7e-18, once it is wrapped. */
const FLAT_WIDTH: f64 = 2;
const LIGHT_KM_S: f64 = 299792.458;

/**
 * The profiles of two cells, a vector for each part: n_HI; the first pixel's upper edge and the width of a pixel, both in
 * rows of erf's table; and the addresses of the first pixel and the last, in the low words.
 */
const STRENGTH = 0;
const FIRST_EDGE = 16;
const SLOPE = 32;
const START = 48;
const LAST = 64;
const PAIR = 80;

/** The even and the odd part of one row's polynomial. */
function evenAndOdd(row: i32, square: v128): v128 {
  let sum = f64x2.add(f64x2.mul(v128.load(row, 48), square), v128.load(row, 32));
  sum = f64x2.add(f64x2.mul(sum, square), v128.load(row, 16));
  return f64x2.add(f64x2.mul(sum, square), v128.load(row));
}

/** erf(rows / 32), with the bits of `src/math/erf.ts`. The caller holds the constants, so that they stay in registers. */
function erf(rows: v128, least: v128, greatest: v128, rounder: v128): v128 {
  const place = f64x2.pmin(f64x2.pmax(rows, least), greatest);
  const rounded = f64x2.add(place, rounder);
  const d = f64x2.sub(place, f64x2.sub(rounded, rounder));
  const square = f64x2.mul(d, d);
  const a = inline.always(evenAndOdd(i32x4.extract_lane(rounded, 0) << 6, v128.shuffle<f64>(square, square, 0, 0)));
  const b = inline.always(evenAndOdd(i32x4.extract_lane(rounded, 2) << 6, v128.shuffle<f64>(square, square, 1, 1)));
  return f64x2.add(v128.shuffle<f64>(a, b, 0, 2), f64x2.mul(d, v128.shuffle<f64>(a, b, 1, 3)));
}

/** Takes erf of `count` values, an even number: the baseline that the rest is tested and timed against. */
export function erfEach(from: i32, to: i32, count: i32): void {
  const least = f64x2.splat(-LAST_ROW);
  const greatest = f64x2.splat(LAST_ROW);
  const rounder = f64x2.splat(ROW_ROUNDER);
  const scale = f64x2.splat(ROWS_PER_UNIT);
  for (const end = from + 8 * count; from < end; from += 16, to += 16) {
    v128.store(to, inline.always(erf(f64x2.mul(v128.load(from), scale), least, greatest, rounder)));
  }
}

export let n: i32;
export let profiles: i32;
/** Pixels from 0 on, not yet wrapped: 26 n + 16 of them, which are zero between lines. */
export let pixels: i32;
export let pixelsPerSpeed: f64;
export let squareWidthPerKelvin: f64;
/** Of the line in hand: what each pixel gets from profiles that are flat. */
export let flat: f64;

export function prepare(cells: i32, profilesAt: i32, pixelsAt: i32, perSpeed: f64, perKelvin: f64): void {
  n = cells;
  profiles = profilesAt;
  pixels = pixelsAt;
  pixelsPerSpeed = perSpeed;
  squareWidthPerKelvin = perKelvin;
}

function splat(value: f64): v128 {
  return f64x2.splat(value);
}

function pairAt(at: i32, step: i32): v128 {
  return v128.load64_lane(at + step, v128.load64_zero(at), 1);
}

/** Each profile is moved by whole periods to start in the first, at an even pixel. False if a cell makes no sense. */
function placeProfiles(density: i32, temperature: i32, velocity: i32, step: i32): bool {
  const period = splat(<f64>n);
  const perPeriod = splat(1 / <f64>n);
  const firstAddress = splat(ROUNDER + <f64>pixels);
  const zero = splat(0);
  let isSound = f64x2.eq(zero, zero);
  let sum = zero;
  let cells = f64x2(-0.5, 0.5);
  let at = 0;
  let to = profiles;
  let left = n;
  do {
    // The last cell of an odd line is paired with an empty copy of itself.
    const next = left > 1 ? step : 0;
    const atoms = v128.and(pairAt(density + at, next), i64x2.replace_lane(i64x2.splat(-1), 1, left > 1 ? -1 : 0));
    const kelvin = pairAt(temperature + at, next);
    const speed = pairAt(velocity + at, next);
    const isBounded = f64x2.lt(f64x2.add(atoms, kelvin), splat(Infinity));
    const isSlow = f64x2.lt(f64x2.abs(speed), splat(LIGHT_KM_S));
    isSound = v128.and(v128.and(isSound, f64x2.ge(f64x2.pmin(atoms, kelvin), zero)), v128.and(isBounded, isSlow));

    const thermal = f64x2.sqrt(f64x2.mul(kelvin, splat(squareWidthPerKelvin)));
    const isFlat = f64x2.ge(thermal, f64x2.mul(period, splat(FLAT_WIDTH)));
    sum = f64x2.add(sum, v128.and(atoms, isFlat));
    const width = f64x2.pmax(v128.andnot(thermal, isFlat), splat(LEAST_WIDTH));
    const reach = f64x2.mul(width, splat(REACH));
    const slope = f64x2.div(splat(ROWS_PER_UNIT), width);
    // The pixel whose upper edge is at the centre, as a fraction.
    const middle = f64x2.add(cells, f64x2.mul(speed, splat(pixelsPerSpeed)));
    const half = f64x2.floor(f64x2.add(f64x2.mul(f64x2.sub(middle, reach), splat(0.5)), splat(0.5)));
    const first = f64x2.add(half, half);
    const last = f64x2.ceil(f64x2.add(middle, reach));
    const turns = f64x2.mul(period, f64x2.floor(f64x2.mul(first, perPeriod)));
    v128.store(to, v128.andnot(atoms, isFlat), STRENGTH);
    v128.store(to, f64x2.mul(f64x2.sub(first, middle), slope), FIRST_EDGE);
    v128.store(to, slope, SLOPE);
    v128.store(to, f64x2.add(f64x2.mul(f64x2.sub(first, turns), splat(8)), firstAddress), START);
    v128.store(to, f64x2.add(f64x2.mul(f64x2.sub(last, turns), splat(8)), firstAddress), LAST);
    cells = f64x2.add(cells, splat(2));
    at += 2 * step;
    to += PAIR;
    left -= 2;
  } while (left > 0);
  flat = (2 * (f64x2.extract_lane(sum, 0) + f64x2.extract_lane(sum, 1))) / <f64>n;
  return i64x2.all_true(isSound);
}

/** Gives the end of the pixels that were reached. */
function addProfiles(): i32 {
  const least = splat(-LAST_ROW);
  const greatest = splat(LAST_ROW);
  const rounder = splat(ROW_ROUNDER);
  let end = 0;
  let from = profiles;
  let cell = 0;
  do {
    const strength = v128.load64_splat(from, STRENGTH);
    const slope = v128.load64_splat(from, SLOPE);
    const stride = f64x2.add(slope, slope);
    const last = load<i32>(from, LAST);
    let at = load<i32>(from, START);
    let edges = f64x2.add(v128.load64_splat(from, FIRST_EDGE), v128.shuffle<f64>(splat(0), slope, 1, 2));
    let before = splat(-1);
    do {
      const upper = inline.always(erf(edges, least, greatest, rounder));
      const share = f64x2.sub(upper, v128.shuffle<f64>(before, upper, 1, 2));
      v128.store(at, f64x2.add(v128.load(at), f64x2.mul(strength, share)));
      before = upper;
      edges = f64x2.add(edges, stride);
      at += 16;
    } while (at <= last);
    end = max(end, at);
    from += 8 + (cell & 1) * (PAIR - 16);
  } while (++cell < n);
  return end;
}

/**
 * Replaces a line's density by its optical depth, `factor` times the sums above. Cells are `step` apart. False if one
 * makes no sense.
 */
export function absorb(density: i32, temperature: i32, velocity: i32, step: i32, factor: f64): bool {
  if (!placeProfiles(density, temperature, velocity, step)) return false;
  const first = pixels;
  const period = 8 * n;
  const everywhere = splat(flat);
  // From the far end, each pixel joins its image one period before.
  for (let at = addProfiles() - 8; at >= first + period; at -= 8) {
    store<f64>(at - period, load<f64>(at - period) + load<f64>(at));
    store<f64>(at, 0);
  }
  const factors = splat(factor);
  const zero = splat(0);
  for (let at = first, depth = density, left = n; left > 0; at += 16, depth += 2 * step, left -= 2) {
    // Far out in a profile, erf's rounding can leave -1e-16 of it.
    const pair = f64x2.mul(factors, f64x2.pmax(f64x2.add(v128.load(at), everywhere), zero));
    v128.store64_lane(depth, pair, 0);
    if (left > 1) v128.store64_lane(depth + step, pair, 1);
    v128.store(at, zero);
  }
  return true;
}

/** Convolves a line in place with an even, periodic kernel: `weights[d]`, for d from 0 to n / 2, acts on j + d and j - d. */
export function convolve(depth: i32, step: i32, weights: i32): void {
  const period = 8 * n;
  for (let j = 0; j < 3 * n; j++) store<f64>(pixels + 8 * j, load<f64>(depth + (j % n) * step));
  const sums = pixels + 3 * period;
  for (let at = 0; at < period; at += 32) {
    const middle = pixels + period + at;
    let low = f64x2.splat(0);
    let high = low;
    for (let d = 8 * (n >> 1); d >= 0; d -= 8) {
      const weight = v128.load64_splat(weights + d);
      low = f64x2.add(low, f64x2.mul(weight, f64x2.add(v128.load(middle + d), v128.load(middle - d))));
      high = f64x2.add(high, f64x2.mul(weight, f64x2.add(v128.load(middle + d, 16), v128.load(middle - d, 16))));
    }
    v128.store(sums + at, low);
    v128.store(sums + at, high, 16);
  }
  for (let j = 0; j < n; j++) store<f64>(depth + j * step, load<f64>(sums + 8 * j));
  memory.fill(pixels, 0, 4 * period + 32);
}
