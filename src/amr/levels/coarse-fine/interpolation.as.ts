/**
 * The loop of `interpolation.ts`, in AssemblyScript, whose limiters need no branches. It takes two coarse cells at a
 * time. Addresses and strides are in bytes.
 */

function least(a: v128, b: v128): v128 {
  return f64x2.pmin(a, b);
}

function most(a: v128, b: v128): v128 {
  return f64x2.pmax(a, b);
}

/** The monotonised central difference, from the changes towards the two neighbours. */
function limitedSlope(down: v128, up: v128): v128 {
  const zero = f64x2.splat(0);
  const central = f64x2.mul(f64x2.splat(0.5), f64x2.sub(up, down));
  const below = f64x2.mul(f64x2.splat(-2), down);
  const above = f64x2.add(up, up);
  return least(most(central, least(most(below, above), zero)), most(least(below, above), zero));
}

/** How far the centre of a coarse cell's nth fine cell is from its own, in coarse cells. */
function offset(n: i32, ratio: i32): f64 {
  return (f64(n) + 0.5) / f64(ratio) - 0.5;
}

/** Stores two neighbours along x for each of two coarse cells, whose fine cells lie `apart` bytes from each other. */
function putPairs(at: i32, apart: i32, first: v128, second: v128): void {
  v128.store(at, v128.shuffle<f64>(first, second, 0, 2));
  v128.store(at + apart, v128.shuffle<f64>(first, second, 1, 3));
}

/** Sets the rx ry rz fine cells of each of nx ny nz coarse ones. An odd nx is rounded up, so the fine rows need room. */
// biome-ignore format: the arguments are grouped by meaning
export function refine(
  coarse: i32, nx: i32, ny: i32, nz: i32, jStride: i32, kStride: i32,
  fine: i32, jFine: i32, kFine: i32, rx: i32, ry: i32, rz: i32,
): void {
  // From a coarse cell's centre to that of its outermost fine cell, and from one fine cell to the next.
  const ex = f64x2.splat(-offset(0, rx));
  const ey = f64x2.splat(-offset(0, ry));
  const ez = f64x2.splat(-offset(0, rz));
  const inner = f64x2.splat(-offset(1, rx));
  const dy = f64x2.splat(1 / f64(ry));
  const dz = f64x2.splat(1 / f64(rz));
  for (let k = 0; k < nz; k++) {
    for (let j = 0; j < ny; j++) {
      for (let i = 0; i < nx; i += 2) {
        const at = coarse + 8 * i + j * jStride + k * kStride;
        const mean = v128.load(at);
        const west = f64x2.sub(v128.load(at - 8), mean);
        const east = f64x2.sub(v128.load(at + 8), mean);
        const south = f64x2.sub(v128.load(at - jStride), mean);
        const north = f64x2.sub(v128.load(at + jStride), mean);
        const down = f64x2.sub(v128.load(at - kStride), mean);
        const up = f64x2.sub(v128.load(at + kStride), mean);
        let sx = limitedSlope(west, east);
        let sy = limitedSlope(south, north);
        let sz = limitedSlope(down, up);

        const across = f64x2.add(f64x2.mul(ex, f64x2.abs(sx)), f64x2.mul(ey, f64x2.abs(sy)));
        const reach = f64x2.add(across, f64x2.mul(ez, f64x2.abs(sz)));
        const above = most(most(most(west, east), most(south, north)), most(down, up));
        const below = least(least(least(west, east), least(south, north)), least(down, up));
        // Where there is no slope the quotient may be NaN or -Infinity. These limits turn both into numbers.
        const room = f64x2.div(least(above, f64x2.neg(below)), reach);
        const scale = least(f64x2.splat(1), most(f64x2.splat(0), room));
        sx = f64x2.mul(scale, sx);
        sy = f64x2.mul(scale, sy);
        sz = f64x2.mul(scale, sz);

        const edge = f64x2.mul(sx, ex);
        let plane = fine + 8 * i * rx + j * ry * jFine + k * rz * kFine;
        for (let w = 0, z = f64x2.neg(ez); w < rz; w++, plane += kFine, z = f64x2.add(z, dz)) {
          for (let v = 0, to = plane, y = f64x2.neg(ey); v < ry; v++, to += jFine, y = f64x2.add(y, dy)) {
            const rise = f64x2.add(f64x2.mul(sy, y), f64x2.mul(sz, z));
            const first = f64x2.add(mean, f64x2.sub(rise, edge));
            const last = f64x2.add(mean, f64x2.add(rise, edge));
            if (rx === 2) putPairs(to, 16, first, last);
            else if (rx === 1) v128.store(to, first);
            else {
              const step = f64x2.mul(sx, inner);
              putPairs(to, 32, first, f64x2.add(mean, f64x2.sub(rise, step)));
              putPairs(to + 16, 32, f64x2.add(mean, f64x2.add(rise, step)), last);
            }
          }
        }
      }
    }
  }
}
