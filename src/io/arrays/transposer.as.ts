/** The loop of `transposer.ts`, in AssemblyScript. Addresses and strides are in bytes. */

/** Writes nx by ny by nz values with i fastest. In C order a line of the source runs along k, and is used up at one j. */
export function transpose(
  source: i32,
  iStride: i32,
  jStride: i32,
  kStride: i32,
  target: i32,
  nx: i32,
  ny: i32,
  nz: i32,
): void {
  for (let j = 0; j < ny; j++) {
    for (let k = 0; k < nz; k++) {
      let from = source + j * jStride + k * kStride;
      let to = target + 8 * nx * (j + ny * k);
      const end = to + 8 * nx;
      for (; to + 32 <= end; to += 32, from += 4 * iStride) {
        store<u64>(to, load<u64>(from));
        store<u64>(to, load<u64>(from + iStride), 8);
        store<u64>(to, load<u64>(from + 2 * iStride), 16);
        store<u64>(to, load<u64>(from + 3 * iStride), 24);
      }
      for (; to < end; to += 8, from += iStride) store<u64>(to, load<u64>(from));
    }
  }
}
