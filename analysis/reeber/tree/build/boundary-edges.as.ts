/**
 * The edges between two patches that touch, in AssemblyScript. Of all that join the same two maxima only the highest matters, so each
 * takes the place of a lower one that a cache finds in the list. Addresses are in bytes.
 *
 * A side is a record of words, at these offsets. Each but the first two is followed by those of the other two axes.
 */
const VALUES = 0;
const LABELS = 1;
/** The corners of its cells. */
const LO = 2;
const HI = 5;
/** A cell's index times the scale, plus the offset, is that of its point. */
const SCALE = 8;
const OFFSET = 11;

const NO_LABEL = 0xffff;
const SLOT_BITS = 11;
/** An edge is a point, and the labels of its two ends as doubles. */
const EDGE_BYTES = 48;

/** The list so far ends here. */
export let end = 0;

function word(record: i32, n: i32): i32 {
  return load<i32>(record + 4 * n);
}

function extent(side: i32, axis: i32): i32 {
  return word(side, HI + axis) - word(side, LO + axis) + 1;
}

/** The index in a side's arrays that cell (0, j, k) would have. */
function rowOf(side: i32, j: i32, k: i32): i32 {
  return extent(side, 0) * (j - word(side, LO + 1) + extent(side, 1) * (k - word(side, LO + 2))) - word(side, LO);
}

function coarsened(index: i32, ratio: i32): i32 {
  return ratio === 1 ? index : (index < 0 ? index - ratio + 1 : index) / ratio;
}

function setPoint(point: i32, side: i32, value: f64, i: i32, j: i32, k: i32): void {
  store<f64>(point, value);
  store<f64>(point, f64(i * word(side, SCALE) + word(side, OFFSET)), 8);
  store<f64>(point, f64(j * word(side, SCALE + 1) + word(side, OFFSET + 1)), 16);
  store<f64>(point, f64(k * word(side, SCALE + 2) + word(side, OFFSET + 2)), 24);
}

function isLower(a: i32, b: i32): bool {
  let at = 0;
  while (at < 24 && load<f64>(a + at) === load<f64>(b + at)) at += 8;
  return load<f64>(a + at) < load<f64>(b + at);
}

/** The near cells along an axis whose neighbours, one `step` on, are in the far side. */
function firstOf(near: i32, far: i32, axis: i32, step: i32): i32 {
  const ratio = word(far, SCALE + axis) / word(near, SCALE + axis);
  return max(word(near, LO + axis), word(far, LO + axis) * ratio - step);
}

function lastOf(near: i32, far: i32, axis: i32, step: i32): i32 {
  const ratio = word(far, SCALE + axis) / word(near, SCALE + axis);
  return min(word(near, HI + axis), (word(far, HI + axis) + 1) * ratio - 1 - step);
}

/** By slot, the cache has the address of an edge, which is stale unless it is in the list and has the same labels. */
function scan(near: i32, far: i32, cache: i32, edges: i32, di: i32, dj: i32, dk: i32): void {
  const firstI = firstOf(near, far, 0, di);
  const lastI = lastOf(near, far, 0, di);
  const firstJ = firstOf(near, far, 1, dj);
  const lastJ = lastOf(near, far, 1, dj);
  const lastK = lastOf(near, far, 2, dk);
  if (firstI > lastI) return;
  const ratioI = word(far, SCALE) / word(near, SCALE);
  const ratioJ = word(far, SCALE + 1) / word(near, SCALE + 1);
  const ratioK = word(far, SCALE + 2) / word(near, SCALE + 2);
  for (let k = firstOf(near, far, 2, dk); k <= lastK; k++) {
    const z = coarsened(k + dk, ratioK);
    for (let j = firstJ; j <= lastJ; j++) {
      const y = coarsened(j + dj, ratioJ);
      const nearRow = rowOf(near, j, k);
      const farRow = rowOf(far, y, z);
      for (let i = firstI; i <= lastI; i++) {
        const x = coarsened(i + di, ratioI);
        const a = i32(load<u16>(word(near, LABELS) + 2 * (nearRow + i)));
        const b = i32(load<u16>(word(far, LABELS) + 2 * (farRow + x)));
        if (a === NO_LABEL || b === NO_LABEL) continue;
        const nearValue = load<f64>(word(near, VALUES) + 8 * (nearRow + i));
        const farValue = load<f64>(word(far, VALUES) + 8 * (farRow + x));
        const slot = cache + 4 * ((((a << 16) | b) * 0x9e3779b1) >>> (32 - SLOT_BITS));
        const known = load<i32>(slot);
        const isKnown = known >= edges && known < end && load<f64>(known, 32) === a && load<f64>(known, 40) === b;
        if (isKnown && (nearValue < load<f64>(known) || farValue < load<f64>(known))) continue;
        // Both ends are written past the end of the list, and the lower is kept.
        setPoint(end, near, nearValue, i, j, k);
        setPoint(end + 32, far, farValue, x, y, z);
        const lower = select(end, end + 32, isLower(end, end + 32));
        if (isKnown && isLower(lower, known)) continue;
        const edge = select(known, end, isKnown);
        v128.store(edge, v128.load(lower));
        v128.store(edge, v128.load(lower, 16), 16);
        if (isKnown) continue;
        store<f64>(edge, a, 32);
        store<f64>(edge, b, 40);
        store<i32>(slot, edge);
        end += EDGE_BYTES;
      }
    }
  }
}

/** Lists edges from `edges` on, and returns where they end. `offsets` has `count` steps from a near cell to a neighbour. */
export function findEdges(near: i32, far: i32, offsets: i32, count: i32, cache: i32, edges: i32): i32 {
  end = edges;
  for (let n = 0; n < 3 * count; n += 3) {
    scan(near, far, cache, edges, word(offsets, n), word(offsets, n + 1), word(offsets, n + 2));
  }
  return end;
}
