/**
 * The loops of `cic-loops.ts`, in AssemblyScript. Arrays are addresses in bytes. Most loops take two particles at a time,
 * so an array of an odd count ends in a second copy of its last value. A place is 2^52 plus a cell's offset in a block,
 * so that the offset is the low half of its bits.
 */

/** Widens the least and the greatest value at `range` to take in some more. A NaN spoils both for good. */
export function widen(values: i32, count: i32, range: i32): void {
  let least = v128.load64_splat(range);
  let most = v128.load64_splat(range, 8);
  let isNan = i64x2.splat(0);
  for (const end = values + 8 * count; values < end; values += 16) {
    const value = v128.load(values);
    least = f64x2.pmin(least, value);
    most = f64x2.pmax(most, value);
    isNan = v128.or(isNan, f64x2.ne(value, value));
  }
  const spoilt = v128.any_true(isNan);
  f64.store(range, spoilt ? NaN : min(f64x2.extract_lane(least, 0), f64x2.extract_lane(least, 1)));
  f64.store(range, spoilt ? NaN : max(f64x2.extract_lane(most, 0), f64x2.extract_lane(most, 1)), 8);
}

/**
 * Along one axis: adds to each place a stride for each cell from `first` to the particle's own. If that is not among so
 * many `cells`, the place becomes -Infinity.
 */
export function placeAlong(
  x: i32,
  count: i32,
  corner: f64,
  size: f64,
  first: f64,
  cells: f64,
  stride: f64,
  places: i32,
): void {
  const corners = f64x2.splat(corner);
  const sizes = f64x2.splat(size);
  const firsts = f64x2.splat(first);
  const ends = f64x2.splat(cells);
  const strides = f64x2.splat(stride);
  const zero = f64x2.splat(0);
  const outside = f64x2.splat(-Infinity);
  for (let at = 0; at < 8 * count; at += 16) {
    const cell = f64x2.sub(f64x2.floor(f64x2.div(f64x2.sub(v128.load(x + at), corners), sizes)), firsts);
    const isInside = v128.and(f64x2.ge(cell, zero), f64x2.lt(cell, ends));
    const place = f64x2.add(v128.load(places + at), f64x2.mul(cell, strides));
    v128.store(places + at, v128.bitselect(place, outside, isInside));
  }
}

/** Writes each place's offset, or -1, and lists those with none, counting from `first`. Gives how many it listed. */
export function sortOut(places: i32, count: i32, first: i32, offsets: i32, outsiders: i32): i32 {
  let listed = 0;
  for (let n = 0; n < count; n++) {
    const place = i64.load(places + 8 * n);
    i32.store(offsets + 4 * n, i32(place | (place >> 63)));
    if (place < 0) i32.store(outsiders + 4 * listed++, first + n);
  }
  return listed;
}

/**
 * Along one axis: adds to each place a stride for each cell from `first` to the lower of the cloud's two. x becomes the
 * upper one's weight, which is how far the particle lies past the lower one's centre. It is taken to lie between the
 * centres of the cells `least` and `most`.
 */
export function locateAlong(
  x: i32,
  count: i32,
  corner: f64,
  perLength: f64,
  least: f64,
  most: f64,
  first: f64,
  stride: f64,
  places: i32,
): void {
  const corners = f64x2.splat(corner);
  const perLengths = f64x2.splat(perLength);
  const firsts = f64x2.splat(first);
  const strides = f64x2.splat(stride);
  const half = f64x2.splat(0.5);
  const leasts = f64x2.splat(least);
  const mosts = f64x2.splat(most);
  for (let at = 0; at < 8 * count; at += 16) {
    const free = f64x2.sub(f64x2.mul(f64x2.sub(v128.load(x + at), corners), perLengths), half);
    const pastCentre = f64x2.pmin(f64x2.pmax(free, leasts), mosts);
    const lower = f64x2.floor(pastCentre);
    v128.store(x + at, f64x2.sub(pastCentre, lower));
    v128.store(places + at, f64x2.add(v128.load(places + at), f64x2.mul(f64x2.sub(lower, firsts), strides)));
  }
}

/** Adds two shares to a cell and the next. A cell is a coarse and a fine sum, of parts that `x + r - r` has rounded. */
function addPair(cell: i32, shares: v128, coarseRounder: v128, fineRounder: v128): void {
  const coarse = f64x2.sub(f64x2.add(shares, coarseRounder), coarseRounder);
  const fine = f64x2.sub(f64x2.add(f64x2.sub(shares, coarse), fineRounder), fineRounder);
  v128.store(cell, f64x2.add(v128.load(cell), v128.shuffle<f64>(coarse, fine, 0, 2)));
  v128.store(cell, f64x2.add(v128.load(cell, 16), v128.shuffle<f64>(coarse, fine, 1, 3)), 16);
}

/** Shares out each value, times `scale`, among its cloud's eight cells. */
export function scatter(
  values: i32,
  count: i32,
  scale: f64,
  fx: i32,
  fy: i32,
  fz: i32,
  places: i32,
  block: i32,
  jStride: i32,
  kStride: i32,
  coarse: f64,
  fine: f64,
): void {
  const coarseRounder = f64x2.splat(coarse);
  const fineRounder = f64x2.splat(fine);
  const scales = f64x2.splat(scale);
  const one = f64x2.splat(1);
  for (let at = 0; at < 8 * count; at += 8) {
    const cell = block + i32.load(places + at);
    const x = v128.load64_splat(fx + at);
    const y = v128.load64_splat(fy + at);
    const above = v128.load64_splat(fz + at);
    const below = f64x2.sub(one, above);
    const alongRow = v128.shuffle<f64>(f64x2.sub(one, x), x, 0, 2);
    const value = f64x2.mul(v128.load64_splat(values + at), scales);
    const front = f64x2.mul(value, f64x2.sub(one, y));
    const back = f64x2.mul(value, y);
    inline.always(addPair(cell, f64x2.mul(f64x2.mul(front, below), alongRow), coarseRounder, fineRounder));
    inline.always(addPair(cell + jStride, f64x2.mul(f64x2.mul(back, below), alongRow), coarseRounder, fineRounder));
    const up = cell + kStride;
    inline.always(addPair(up, f64x2.mul(f64x2.mul(front, above), alongRow), coarseRounder, fineRounder));
    inline.always(addPair(up + jStride, f64x2.mul(f64x2.mul(back, above), alongRow), coarseRounder, fineRounder));
  }
}

function between(low: v128, high: v128, fraction: v128): v128 {
  return f64x2.add(low, f64x2.mul(fraction, f64x2.sub(high, low)));
}

/** For two particles, between a cell and the next. */
function alongRows(first: i32, second: i32, x: v128): v128 {
  const a = v128.load(first);
  const b = v128.load(second);
  return inline.always(between(v128.shuffle<f64>(a, b, 0, 2), v128.shuffle<f64>(a, b, 1, 3), x));
}

function inPlanes(first: i32, second: i32, jStride: i32, x: v128, y: v128): v128 {
  const front = inline.always(alongRows(first, second, x));
  return inline.always(between(front, inline.always(alongRows(first + jStride, second + jStride, x)), y));
}

/** Sets each value to the block's mean over its cloud. */
export function gather(
  values: i32,
  count: i32,
  fx: i32,
  fy: i32,
  fz: i32,
  places: i32,
  block: i32,
  jStride: i32,
  kStride: i32,
): void {
  for (let at = 0; at < 8 * count; at += 16) {
    const first = block + i32.load(places + at);
    const second = block + i32.load(places + at, 8);
    const x = v128.load(fx + at);
    const y = v128.load(fy + at);
    const below = inline.always(inPlanes(first, second, jStride, x, y));
    const above = inline.always(inPlanes(first + kStride, second + kStride, jStride, x, y));
    v128.store(values + at, inline.always(between(below, above, v128.load(fz + at))));
  }
}
