/** Blocks of values between strided arrays. The functions take plain numbers, since blocks are often tiny. */

/** Below this length, making the view that `set` needs costs more than a loop. */
const LONG_ROW = 64;

function copyRow(source: Float64Array, from: number, target: Float64Array, to: number, length: number): void {
  if (length >= LONG_ROW) {
    target.set(source.subarray(from, from + length), to);
    return;
  }
  // Four loads before four stores spare V8 the checks between them.
  let i = 0;
  for (; i + 3 < length; i += 4) {
    const a = source[(from + i) | 0];
    const b = source[(from + i + 1) | 0];
    const c = source[(from + i + 2) | 0];
    const d = source[(from + i + 3) | 0];
    target[(to + i) | 0] = a;
    target[(to + i + 1) | 0] = b;
    target[(to + i + 2) | 0] = c;
    target[(to + i + 3) | 0] = d;
  }
  for (; i < length; i++) target[(to + i) | 0] = source[(from + i) | 0];
}

/** Copies nx by ny by nz values. */
export function copyBlock(
  source: Float64Array,
  from: number,
  jFrom: number,
  kFrom: number,
  target: Float64Array,
  to: number,
  jTo: number,
  kTo: number,
  nx: number,
  ny: number,
  nz: number,
): void {
  // Rows that follow one another in both arrays move as one.
  const isJoined = nx === jFrom && nx === jTo;
  const length = isJoined ? (nx * ny) | 0 : nx;
  const rows = isJoined ? 1 : ny;
  for (let k = 0; k < nz; k++) {
    for (let j = 0; j < rows; j++)
      copyRow(source, (from + j * jFrom + k * kFrom) | 0, target, (to + j * jTo + k * kTo) | 0, length);
  }
}

/** The same, where the cells of a row lie `iFrom` and `iTo` apart. */
export function copyLattice(
  source: Float64Array,
  from: number,
  jFrom: number,
  kFrom: number,
  target: Float64Array,
  to: number,
  jTo: number,
  kTo: number,
  nx: number,
  ny: number,
  nz: number,
  iFrom: number,
  iTo: number,
): void {
  for (let k = 0; k < nz; k++) {
    for (let j = 0; j < ny; j++) {
      let a = (from + j * jFrom + k * kFrom) | 0;
      let b = (to + j * jTo + k * kTo) | 0;
      for (let i = 0; i < nx; i++, a = (a + iFrom) | 0, b = (b + iTo) | 0) target[b] = source[a];
    }
  }
}
