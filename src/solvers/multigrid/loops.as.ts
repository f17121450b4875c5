/**
 * The solver's inner loops, in AssemblyScript: in JavaScript a sweep spends most of its time checking bounds.
 * Addresses and strides are in bytes, and a box's address is that of its first valid cell. Lists hold indices, which
 * count doubles. Nothing here owns any memory.
 */

function get(at: i32): f64 {
  return load<f64>(at);
}

function put(at: i32, value: f64): void {
  store<f64>(at, value);
}

function getTwo(at: i32): v128 {
  return v128.load(at);
}

function addTwo(at: i32, values: v128): void {
  v128.store(at, f64x2.add(getTwo(at), values));
}

function entry(list: i32, n: i32): i32 {
  return load<i32>(list + 4 * n);
}

/** The bytes to the nth index of a list. */
function listed(list: i32, n: i32): i32 {
  return 8 * entry(list, n);
}

/** A weighted second difference. It is exactly zero along an axis on which the values are equal. */
function secondDifference(weight: v128, below: v128, twice: v128, above: v128): v128 {
  return f64x2.mul(weight, f64x2.sub(f64x2.add(below, above), twice));
}

/** Stores a vector's two cells, unless the second is past the end of its row. */
function putTwo(at: i32, values: v128, both: bool): void {
  if (both) v128.store(at, values);
  else v128.store64_lane(at, values, 0);
}

/** The first lanes of two vectors, and their second lanes. */
function firsts(a: v128, b: v128): v128 {
  return v128.shuffle<f64>(a, b, 0, 2);
}

function seconds(a: v128, b: v128): v128 {
  return v128.shuffle<f64>(a, b, 1, 3);
}

/** result = b - L x */
// biome-ignore format: the arguments are grouped by meaning
export function residual(
  x: i32, b: i32, result: i32,
  nx: i32, ny: i32, nz: i32, jStride: i32, kStride: i32,
  cx: f64, cy: f64, cz: f64,
): void {
  const wx = f64x2.splat(cx);
  const wy = f64x2.splat(cy);
  const wz = f64x2.splat(cz);
  for (let k = 0; k < nz; k++) {
    for (let j = 0; j < ny; j++) {
      for (let i = 0; i < nx; i += 2) {
        const n = 8 * i + j * jStride + k * kStride;
        const at = x + n;
        const twice = f64x2.add(getTwo(at), getTwo(at));
        let sum = secondDifference(wx, getTwo(at - 8), twice, getTwo(at + 8));
        sum = f64x2.add(sum, secondDifference(wy, getTwo(at - jStride), twice, getTwo(at + jStride)));
        sum = f64x2.add(sum, secondDifference(wz, getTwo(at - kStride), twice, getTwo(at + kStride)));
        putTwo(result + n, f64x2.sub(getTwo(b + n), sum), i + 1 < nx);
      }
    }
  }
}

/** Sets nx ny nz coarse cells to the means of their rx ry rz fine cells. */
// biome-ignore format: the arguments are grouped by meaning
export function restrict(
  coarse: i32, nx: i32, ny: i32, nz: i32, jStride: i32, kStride: i32,
  fine: i32, jFine: i32, kFine: i32, rx: i32, ry: i32, rz: i32,
): void {
  const share = f64x2.splat(1 / f64(rx * ry * rz));
  for (let k = 0; k < nz; k++) {
    for (let j = 0; j < ny; j++) {
      for (let i = 0; i < nx; i += 2) {
        // Two coarse cells at a time. Each of these gathers one's fine cells, the even ones apart from the odd.
        let left = f64x2.splat(0);
        let right = left;
        let plane = fine + 8 * i * rx + j * ry * jFine + k * rz * kFine;
        for (let w = 0; w < rz; w++, plane += kFine) {
          for (let v = 0, at = plane; v < ry; v++, at += jFine) {
            left = f64x2.add(left, getTwo(at));
            right = f64x2.add(right, getTwo(at + 8 * rx));
            if (rx < 4) continue;
            left = f64x2.add(left, getTwo(at + 16));
            right = f64x2.add(right, getTwo(at + 48));
          }
        }
        const sums = rx === 1 ? left : f64x2.add(firsts(left, right), seconds(left, right));
        putTwo(coarse + 8 * i + j * jStride + k * kStride, f64x2.mul(share, sums), i + 1 < nx);
      }
    }
  }
}

/**
 * The share of the second difference that interpolation adds. With none, a coarse grid overshoots on smooth errors;
 * with 1/6, which is linear interpolation at ratio 2, it falls short. This value about doubles the gain of a cycle.
 */
const CURVATURE: f64 = 0.0625;

/** Adds to each fine cell its coarse cell's value, with centred differences, which read the coarse face ghosts. */
// biome-ignore format: the arguments are grouped by meaning
export function addInterpolated(
  coarse: i32, nx: i32, ny: i32, nz: i32, jStride: i32, kStride: i32,
  fine: i32, jFine: i32, kFine: i32, rx: i32, ry: i32, rz: i32,
): void {
  const bx = f64x2.splat(CURVATURE * (1 - 1 / f64(rx * rx)));
  const by = f64x2.splat(CURVATURE * (1 - 1 / f64(ry * ry)));
  const bz = f64x2.splat(CURVATURE * (1 - 1 / f64(rz * rz)));
  const sx = f64x2.splat(0.5 / f64(rx));
  const sy = f64x2.splat(0.5 / f64(ry));
  const sz = f64x2.splat(0.5 / f64(rz));
  // How many fine cells the first one lies from the centre.
  const ox = f64x2.splat(0.5 * f64(rx - 1));
  const oy = f64x2.splat(0.5 * f64(ry - 1));
  const oz = f64x2.splat(0.5 * f64(rz - 1));
  for (let k = 0; k < nz; k++) {
    for (let j = 0; j < ny; j++) {
      for (let i = 0; i < nx; i += 2) {
        const at = coarse + 8 * i + j * jStride + k * kStride;
        const both = i + 1 < nx;
        const twice = f64x2.add(getTwo(at), getTwo(at));
        // The change from one fine cell to the next, along each axis.
        const dx = f64x2.mul(sx, f64x2.sub(getTwo(at + 8), getTwo(at - 8)));
        const dy = f64x2.mul(sy, f64x2.sub(getTwo(at + jStride), getTwo(at - jStride)));
        const dz = f64x2.mul(sz, f64x2.sub(getTwo(at + kStride), getTwo(at - kStride)));
        const x = f64x2.sub(secondDifference(bx, getTwo(at - 8), twice, getTwo(at + 8)), f64x2.mul(ox, dx));
        const y = f64x2.sub(secondDifference(by, getTwo(at - jStride), twice, getTwo(at + jStride)), f64x2.mul(oy, dy));
        const z = f64x2.sub(secondDifference(bz, getTwo(at - kStride), twice, getTwo(at + kStride)), f64x2.mul(oz, dz));
        let corner = f64x2.add(f64x2.add(getTwo(at), x), f64x2.add(y, z));
        let plane = fine + 8 * i * rx + j * ry * jFine + k * rz * kFine;
        for (let w = 0; w < rz; w++, plane += kFine, corner = f64x2.add(corner, dz)) {
          for (let v = 0, to = plane, first = corner; v < ry; v++, to += jFine, first = f64x2.add(first, dy)) {
            if (rx === 1) {
              putTwo(to, f64x2.add(getTwo(to), first), both);
              continue;
            }
            const second = f64x2.add(first, dx);
            addTwo(to, firsts(first, second));
            if (both) addTwo(to + 8 * rx, seconds(first, second));
            if (rx === 2) continue;
            const third = f64x2.add(second, dx);
            const fourth = f64x2.add(third, dx);
            addTwo(to + 16, firsts(third, fourth));
            if (both) addTwo(to + 48, seconds(third, fourth));
          }
        }
      }
    }
  }
}

/** NaN if any value is. A vector's maximum drops a NaN, but its sum does not. */
export function maxNorm(x: i32, nx: i32, ny: i32, nz: i32, jStride: i32, kStride: i32): f64 {
  let greatest = f64x2.splat(0);
  let sum = greatest;
  for (let k = 0; k < nz; k++) {
    for (let j = 0; j < ny; j++) {
      const row = x + j * jStride + k * kStride;
      let most = f64x2.abs(v128.load64_zero(row + 8 * (nx - 1)));
      let total = most;
      for (let i = 1; i < nx; i += 2) {
        const magnitude = f64x2.abs(getTwo(row + 8 * (i - 1)));
        most = f64x2.pmax(most, magnitude);
        total = f64x2.add(total, magnitude);
      }
      greatest = f64x2.pmax(greatest, most);
      sum = f64x2.add(sum, total);
    }
  }
  const all = f64x2.extract_lane(sum, 0) + f64x2.extract_lane(sum, 1);
  return all >= 0 ? max(f64x2.extract_lane(greatest, 0), f64x2.extract_lane(greatest, 1)) : all;
}

/** x = scale x + factor y + constant, over a length that is rounded up to whole vectors. */
export function combine(x: i32, scale: f64, y: i32, factor: f64, constant: f64, length: i32): void {
  const a = f64x2.splat(scale);
  const b = f64x2.splat(factor);
  const c = f64x2.splat(constant);
  for (let n = 0; n < length; n += 2) {
    const sum = f64x2.add(f64x2.mul(a, getTwo(x + 8 * n)), f64x2.mul(b, getTwo(y + 8 * n)));
    v128.store(x + 8 * n, f64x2.add(sum, c));
  }
}

/** x[targets[n]] = x[sources[n]] */
export function copyListed(x: i32, sources: i32, targets: i32, start: i32, end: i32): void {
  for (let n = start; n < end; n++) put(x + listed(targets, n), get(x + listed(sources, n)));
}

/** A run of boundary faces is a row of doubles. These are their offsets, and its length. */
const START = 0;
const END = 8;
const INWARD = 16;
const NEAR = 24;
const FAR = 32;
const GIVEN = 40;
const AXIS = 48;
const RUN = 56;

/** Sets listed ghost cells from the two cells inside them, and from `values`, unless its address is 0. */
export function extrapolate(x: i32, ghosts: i32, runs: i32, count: i32, values: i32): void {
  for (let run = runs; run !== runs + RUN * count; run += RUN) {
    const near = get(run + NEAR);
    const far = get(run + FAR);
    const given = get(run + GIVEN);
    const inward = 8 * i32(get(run + INWARD));
    const next = far === 0 ? inward : 2 * inward;
    for (let n = i32(get(run + START)), end = i32(get(run + END)); n < end; n++) {
      const at = x + listed(ghosts, n);
      const inside = near * get(at + inward) + far * get(at + next);
      put(at, values === 0 ? inside : inside + given * get(values + 8 * n));
    }
  }
}

/** Sets the fine faces' values from a quadratic on each coarse face. `face-interpolation.ts` makes the stencils. */
// biome-ignore format: the arguments are grouped by meaning
export function interpolateFaces(
  coarse: i32, stencils: i32, faces: i32, weights: i32,
  offsets: i32, children: i32, slots: i32, values: i32,
): void {
  for (let face = 0, stencil = stencils; face < faces; face++, stencil += 40, slots += 4 * children) {
    const at = coarse + listed(stencil, 0);
    const centre = get(at);
    const wu = weights + listed(stencil, 1);
    const u1 = get(coarse + listed(stencil, 2)) - centre;
    const u2 = get(coarse + listed(stencil, 3)) - centre;
    const wv = weights + listed(stencil, 4);
    const v1 = get(coarse + listed(stencil, 5)) - centre;
    const v2 = get(coarse + listed(stencil, 6)) - centre;
    const du = listed(stencil, 7);
    const dv = listed(stencil, 8);
    const uSlope = get(wu) * u1 + get(wu + 8) * u2;
    const uCurve = get(wu + 16) * u1 + get(wu + 24) * u2;
    const vSlope = get(wv) * v1 + get(wv + 8) * v2;
    const vCurve = get(wv + 16) * v1 + get(wv + 24) * v2;
    const mixed = f64(entry(stencil, 9)) * (get(at + du + dv) - get(at + du) - (get(at + dv) - centre));
    for (let child = 0; child < children; child++) {
      const u = get(offsets + 16 * child);
      const v = get(offsets + 16 * child + 8);
      put(values + listed(slots, child), centre + u * (uSlope + u * uCurve + v * mixed) + v * (vSlope + v * vCurve));
    }
  }
}

/**
 * For each uncovered cell, (the mean fine gradient - the coarse gradient) / dx, both taken out of the fine level. A face
 * lists its uncovered cell, its covered one, its index in `mismatch`, and the step from a fine ghost to the cell inside.
 */
// biome-ignore format: the arguments are grouped by meaning
export function findMismatch(
  coarse: i32, fine: i32, mismatch: i32,
  list: i32, faces: i32, children: i32, slots: i32, ghosts: i32,
  ratio: f64, dx: f64,
): void {
  const share = ratio / f64(children);
  const coupling = 1 / (dx * dx);
  for (let face = 0; face < faces; face++, list += 16, slots += 4 * children) {
    const inward = listed(list, 3);
    let sum: f64 = 0;
    for (let child = 0; child < children; child++) {
      const ghost = fine + listed(ghosts, entry(slots, child));
      sum += get(ghost) - get(ghost + inward);
    }
    const step = get(coarse + listed(list, 0)) - get(coarse + listed(list, 1));
    put(mismatch + listed(list, 2), coupling * (share * sum - step));
  }
}

// The rest works on a `RedBlackField`, whose two colours lie `half` bytes apart. Its strides count indices.

/** The offset of an index's slot. */
function slot(index: i32, half: i32): i32 {
  return 4 * (index >> 1) + (index & 1) * half;
}

function narrowed(factor: v128, at: i32): v128 {
  return f32x4.demote_f64x2_zero(f64x2.mul(factor, getTwo(at)));
}

/** redBlack = factor x, over a length that is rounded up to eight. */
export function split(x: i32, length: i32, factor: f64, redBlack: i32, half: i32): void {
  const scale = f64x2.splat(factor);
  for (let n = 0; n < length; n += 8, x += 64, redBlack += 16) {
    const low = v128.shuffle<f32>(narrowed(scale, x), narrowed(scale, x + 16), 0, 4, 1, 5);
    const high = v128.shuffle<f32>(narrowed(scale, x + 32), narrowed(scale, x + 48), 0, 4, 1, 5);
    v128.store(redBlack, firsts(low, high));
    v128.store(redBlack + half, seconds(low, high));
  }
}

/** x = factor redBlack, over a length that is rounded up to four. */
export function merge(x: i32, length: i32, factor: f64, redBlack: i32, half: i32): void {
  const scale = f64x2.splat(factor);
  for (let n = 0; n < length; n += 4, x += 32, redBlack += 8) {
    const even = f64x2.mul(scale, f64x2.promote_low_f32x4(v128.load64_zero(redBlack)));
    const odd = f64x2.mul(scale, f64x2.promote_low_f32x4(v128.load64_zero(redBlack + half)));
    v128.store(x, firsts(even, odd));
    v128.store(x + 16, seconds(even, odd));
  }
}

/**
 * x += weight (L x - b) in one colour's cells of the box that starts at index `first`. (cx, cy, cz) is 1 / dx^2. Each
 * plane is one run of vectors, across the ghost cells between its rows, whose weights are zero.
 */
// biome-ignore format: the arguments are grouped by meaning
export function relax(
  x: i32, b: i32, weights: i32, half: i32, colour: i32,
  first: i32, nx: i32, ny: i32, nz: i32, jStride: i32, kStride: i32,
  cx: f32, cy: f32, cz: f32,
): void {
  const wx = f32x4.splat(cx);
  const wy = f32x4.splat(cy);
  const wz = f32x4.splat(cz);
  // From a cell's slot to those of its six neighbours.
  const own = slot(colour, half);
  const west = slot(colour - 1, half) - own;
  const south = slot(colour - jStride, half) - own;
  const north = slot(colour + jStride, half) - own;
  const down = slot(colour - kStride, half) - own;
  const up = slot(colour + kStride, half) - own;
  const toB = b - x;
  const toWeight = weights - x;
  for (let k = 0; k < nz; k++, first += kStride) {
    const skipped = (first ^ colour) & 1;
    const span = (ny - 1) * jStride + nx - skipped;
    let at = x + slot(first + skipped, half);
    for (const end = at + 16 * ((span + 7) >> 3); at !== end; at += 16) {
      const centre = v128.load(at);
      const twice = f32x4.add(centre, centre);
      const alongX = f32x4.mul(wx, f32x4.sub(f32x4.add(v128.load(at + west), v128.load(at + west, 4)), twice));
      const alongY = f32x4.mul(wy, f32x4.sub(f32x4.add(v128.load(at + south), v128.load(at + north)), twice));
      const alongZ = f32x4.mul(wz, f32x4.sub(f32x4.add(v128.load(at + down), v128.load(at + up)), twice));
      const excess = f32x4.add(f32x4.add(alongX, alongY), f32x4.sub(alongZ, v128.load(at + toB)));
      v128.store(at, f32x4.add(centre, f32x4.mul(v128.load(at + toWeight), excess)));
    }
  }
}

/** x[targets[n]] = x[sources[n]], for lists of slots. */
export function copyListedSingles(x: i32, sources: i32, targets: i32, start: i32, end: i32): void {
  for (let n = 4 * start; n < 4 * end; n += 4) {
    store<u32>(x + 4 * load<i32>(targets + n), load<u32>(x + 4 * load<i32>(sources + n)));
  }
}

/** `extrapolate` with zero values, for the runs from `first` up to `end - 1`, which serve one colour. */
// biome-ignore format: the arguments are grouped by meaning
export function extrapolateSingles(
  x: i32, half: i32, colour: i32, ghosts: i32, runs: i32, first: i32, end: i32,
): void {
  const own = slot(1 - colour, half);
  for (let run = runs + RUN * first; run !== runs + RUN * end; run += RUN) {
    const near = f32(get(run + NEAR));
    const far = f32(get(run + FAR));
    const step = i32(get(run + INWARD));
    const inward = slot(1 - colour + step, half) - own;
    const next = 4 * step;
    const last = ghosts + 4 * i32(get(run + END));
    for (let ghost = ghosts + 4 * i32(get(run + START)); ghost !== last; ghost += 4) {
      const at = x + own + 4 * (load<i32>(ghost) >> 1);
      store<f32>(at, near * load<f32>(at + inward) + far * load<f32>(at + next));
    }
  }
}

/** Takes from b, in the cell inside each boundary face, what the face's value adds to L x. */
// biome-ignore format: the arguments are grouped by meaning
export function absorbValues(
  b: i32, half: i32, ghosts: i32, runs: i32, count: i32, values: i32,
  cx: f64, cy: f64, cz: f64,
): void {
  for (let run = runs; run !== runs + RUN * count; run += RUN) {
    const axis = get(run + AXIS);
    const weight = get(run + GIVEN) * (axis === 0 ? cx : axis === 1 ? cy : cz);
    const inward = i32(get(run + INWARD));
    for (let n = i32(get(run + START)), end = i32(get(run + END)); n < end; n++) {
      const at = b + slot(entry(ghosts, n) + inward, half);
      store<f32>(at, load<f32>(at) - f32(weight * get(values + 8 * n)));
    }
  }
}
