/**
 * Finds the runs of a patch, joins those that touch, and sums over what they make, in AssemblyScript. Addresses are in
 * bytes, and cells are counted from the patch's corner.
 *
 * Runs and components have records of one form, which `records.ts` reads. These are the offsets of its fields.
 */
/** Of a run, as 32-bit words: its cells; its component, or while runs are being joined an earlier run of that. */
const FIRST = 0;
const LAST = 4;
const J = 8;
const K = 12;
const LABEL = 16;
/** The next run of the component, or -1. */
const NEXT = 20;
/** Of either: the highest cell, and the exact sum of the values as two doubles, or NaN if two cannot hold it. */
const PEAK_I = 24;
const PEAK = 32;
const HIGH = 40;
const LOW = 48;
const RUN_BYTES = 56;
/** Of a component, whose J and K are those of its peak: its cells, and the sums of their indices. */
const CELLS = 28;
const INDEX_SUMS = 56;
const COMPONENT_BYTES = 80;

/** The rounding error of `sum = a + b`, exactly (Knuth's two-sum). */
function errorOf(sum: f64, a: f64, b: f64): f64 {
  const fromB = sum - a;
  return a - (sum - fromB) + (b - fromB);
}

function add(record: i32, term: f64): void {
  const high = load<f64>(record, HIGH);
  const low = load<f64>(record, LOW);
  const error = errorOf(high + term, high, term);
  store<f64>(record, high + term, HIGH);
  store<f64>(record, errorOf(low + error, low, error) === 0 ? low + error : f64.NaN, LOW);
}

function anyOfEight(at: i32, threshold: v128): bool {
  const first = f64x2.pmax(v128.load(at), v128.load(at, 16));
  return v128.any_true(f64x2.ge(f64x2.pmax(first, f64x2.pmax(v128.load(at, 32), v128.load(at, 48))), threshold));
}

/** Writes the runs of row (j, k) from `run` on, and gives the address after them. */
export function scanRow(values: i32, length: i32, j: i32, k: i32, threshold: f64, run: i32): i32 {
  for (let i = 0; i < length; i++) {
    while (i + 8 < length && !anyOfEight(values + 8 * i, f64x2.splat(threshold))) i += 8;
    while (i < length && load<f64>(values + 8 * i) < threshold) i++;
    if (i === length) break;
    store<i32>(run, i, FIRST);
    store<i32>(run, j, J);
    store<i32>(run, k, K);
    store<i32>(run, run, LABEL);
    store<f64>(run, threshold, PEAK);
    v128.store(run, f64x2.splat(0), HIGH);
    for (; i < length && load<f64>(values + 8 * i) >= threshold; i++) {
      const value = load<f64>(values + 8 * i);
      add(run, value);
      if (value < load<f64>(run, PEAK)) continue;
      store<f64>(run, value, PEAK);
      store<i32>(run, i, PEAK_I);
    }
    store<i32>(run, i - 1, LAST);
    run += RUN_BYTES;
  }
  return run;
}

/** Writes for each row the number of its first run, and then `count`. */
export function indexRows(runs: i32, count: i32, ny: i32, nz: i32, rowStarts: i32): void {
  let row = 0;
  for (let n = 0; n < count; n++) {
    const run = runs + RUN_BYTES * n;
    for (const own = load<i32>(run, J) + ny * load<i32>(run, K); row <= own; row++) store<i32>(rowStarts + 4 * row, n);
  }
  for (; row <= ny * nz; row++) store<i32>(rowStarts + 4 * row, count);
}

function rootOf(start: i32): i32 {
  let run = start;
  while (load<i32>(run, LABEL) !== run) {
    store<i32>(run, load<i32>(load<i32>(run, LABEL), LABEL), LABEL);
    run = load<i32>(run, LABEL);
  }
  return run;
}

/** Joins each run to those that it touches in the row `dj`, `dk` away, between `from` and `to` cells along from its own. */
export function unite(runs: i32, count: i32, ny: i32, rowStarts: i32, dj: i32, dk: i32, from: i32, to: i32): void {
  // Both rows are in order, so the search never goes back.
  let first = runs;
  for (let run = runs; run < runs + RUN_BYTES * count; run += RUN_BYTES) {
    const j = load<i32>(run, J) + dj;
    const k = load<i32>(run, K) + dk;
    if (j < 0 || j >= ny || k < 0) continue;
    const end = runs + RUN_BYTES * load<i32>(rowStarts + 4 * (j + ny * k), 4);
    first = max(first, runs + RUN_BYTES * load<i32>(rowStarts + 4 * (j + ny * k)));
    while (first < end && load<i32>(first, LAST) < load<i32>(run, FIRST) + from) first += RUN_BYTES;
    for (let other = first; other < end && load<i32>(other, FIRST) <= load<i32>(run, LAST) + to; other += RUN_BYTES) {
      const a = rootOf(run);
      const b = rootOf(other);
      store<i32>(max(a, b), min(a, b), LABEL);
    }
  }
}

/** Numbers the components in order of their first runs, and gives how many there are. */
export function label(runs: i32, count: i32): i32 {
  let components = 0;
  for (let run = runs; run < runs + RUN_BYTES * count; run += RUN_BYTES) {
    const parent = load<i32>(run, LABEL);
    store<i32>(run, parent === run ? components++ : load<i32>(parent, LABEL), LABEL);
  }
  return components;
}

/** Of equal values, the higher is the later in C order. */
function isHigher(a: i32, b: i32): bool {
  if (load<f64>(a, PEAK) !== load<f64>(b, PEAK)) return load<f64>(a, PEAK) > load<f64>(b, PEAK);
  if (load<i32>(a, PEAK_I) !== load<i32>(b, PEAK_I)) return load<i32>(a, PEAK_I) > load<i32>(b, PEAK_I);
  if (load<i32>(a, J) !== load<i32>(b, J)) return load<i32>(a, J) > load<i32>(b, J);
  return load<i32>(a, K) > load<i32>(b, K);
}

function addIndices(component: i32, axis: i32, sum: f64): void {
  store<f64>(component + 8 * axis, load<f64>(component + 8 * axis, INDEX_SUMS) + sum, INDEX_SUMS);
}

/** Fills the components' records, which must be zero. */
export function measure(runs: i32, count: i32, components: i32): void {
  for (let n = count - 1; n >= 0; n--) {
    const run = runs + RUN_BYTES * n;
    const component = components + COMPONENT_BYTES * load<i32>(run, LABEL);
    const isEmpty = load<i32>(component, CELLS) === 0;
    store<i32>(run, isEmpty ? -1 : load<i32>(component, NEXT), NEXT);
    store<i32>(component, n, NEXT);
    if (isEmpty || isHigher(run, component)) {
      store<f64>(component, load<f64>(run, PEAK), PEAK);
      store<i32>(component, load<i32>(run, PEAK_I), PEAK_I);
      store<i32>(component, load<i32>(run, J), J);
      store<i32>(component, load<i32>(run, K), K);
    }
    const cells = load<i32>(run, LAST) - load<i32>(run, FIRST) + 1;
    store<i32>(component, load<i32>(component, CELLS) + cells, CELLS);
    addIndices(component, 0, f64(cells) * (f64(load<i32>(run, FIRST)) + f64(cells - 1) / 2));
    addIndices(component, 1, f64(cells) * f64(load<i32>(run, J)));
    addIndices(component, 2, f64(cells) * f64(load<i32>(run, K)));
    add(component, load<f64>(run, HIGH));
    add(component, load<f64>(run, LOW));
  }
}
