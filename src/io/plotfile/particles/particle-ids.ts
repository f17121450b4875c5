/** AMReX tells particles apart by a pair of 32-bit integers: an id from 1, and the rank ("cpu") that gave it. */

const IDS_PER_CPU = 2 ** 31 - 1;

export const joinId = (id: number, cpu: number): number => id + cpu * IDS_PER_CPU;

/** AMReX's checkpoints hold one 64-bit word instead: bit 63 marks it valid, bits 24 to 62 are the id, the rest the cpu. */
export const joinPackedId = (high: number, low: number): number =>
  joinId((high & 0x7fffffff) * 256 + (low >>> 24), low & 0xffffff);

export const idPartOf = (whole: number): number => (whole <= IDS_PER_CPU ? whole : ((whole - 1) % IDS_PER_CPU) + 1);

export const cpuPartOf = (whole: number): number => (whole - idPartOf(whole)) / IDS_PER_CPU;

/** The positions of `ids` in ascending order of id, by a radix sort on bytes. */
export function orderOf(ids: Float64Array): Uint32Array {
  let least = Infinity;
  let greatest = 0;
  let order = new Uint32Array(ids.length);
  let spare = new Uint32Array(ids.length);
  for (let n = 0; n < ids.length; n++) {
    least = Math.min(least, ids[n]);
    greatest = Math.max(greatest, ids[n]);
    order[n] = n;
  }
  const digits = new Uint8Array(ids.length);
  const starts = new Uint32Array(257);
  for (let place = 1; place <= greatest - least; place *= 256) {
    starts.fill(0);
    for (let n = 0; n < ids.length; n++) {
      digits[n] = (ids[n] - least) / place;
      starts[digits[n] + 1]++;
    }
    for (let digit = 1; digit < 256; digit++) starts[digit] += starts[digit - 1];
    for (let n = 0; n < ids.length; n++) spare[starts[digits[order[n]]]++] = order[n];
    [order, spare] = [spare, order];
  }
  return order;
}

/** Ids should be distinct. Particles that share one all the same go in order of their other columns. */
export function orderByIdAndValues(ids: Float64Array, columns: readonly Float64Array[]): Uint32Array {
  const order = orderOf(ids);
  const byColumns = (a: number, b: number): number =>
    columns.reduce((sign, values) => sign || values[a] - values[b], 0);
  for (let start = 0, end = 1; start < order.length; start = end++) {
    while (end < order.length && ids[order[end]] === ids[order[start]]) end++;
    if (end - start > 1) order.subarray(start, end).sort(byColumns);
  }
  return order;
}
