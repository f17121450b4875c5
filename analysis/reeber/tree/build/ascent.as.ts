/**
 * The work on every cell of a tile, in AssemblyScript. Arguments are addresses in bytes. Arrays cover the tile and a
 * margin of one cell, where values are -Infinity, and an index counts cells in such an array.
 *
 * `steps` lists the distance in indices to each neighbour. They come in opposite pairs, the later in C order second.
 * A mask has a bit for each of them.
 */

function word(list: i32, n: i32): i32 {
  return load<i32>(list + 4 * n);
}

function setWord(list: i32, n: i32, value: i32): void {
  store<i32>(list + 4 * n, value);
}

/** Shifts a comparison's result, which is -1 or 0, into two masks. */
function push(masks: v128, isHigher: v128): v128 {
  return i64x2.sub(i64x2.add(masks, masks), isHigher);
}

/** Gives each cell from `first` to `last`, and up to three more, the mask of its higher neighbours. */
export function compare(values: i32, masks: i32, steps: i32, count: i32, first: i32, last: i32): void {
  for (let index = first; index <= last; index += 4) {
    const at = values + 8 * index;
    const left = v128.load(at);
    const right = v128.load(at, 16);
    let leftMasks = i64x2.splat(0);
    let rightMasks = leftMasks;
    for (let n = count - 1; n > 0; n -= 2) {
      const step = 8 * word(steps, n);
      leftMasks = push(push(leftMasks, f64x2.ge(v128.load(at + step), left)), f64x2.gt(v128.load(at - step), left));
      rightMasks = push(rightMasks, f64x2.ge(v128.load(at + step, 16), right));
      rightMasks = push(rightMasks, f64x2.gt(v128.load(at - step, 16), right));
    }
    v128.store(masks + 4 * index, v128.shuffle<i32>(leftMasks, rightMasks, 0, 2, 4, 6));
  }
}

/**
 * Points each cell at a higher one, and lists the maxima, which get the complement of their label instead. Cells below
 * `floor` get that of `none`. Returns the number of maxima. Any higher neighbour will do, and one that has been visited,
 * as those in the mask `behind` have, already points further up.
 */
// biome-ignore format: the arguments are grouped by meaning
export function ascend(
  values: i32, masks: i32, above: i32, maxima: i32,
  steps: i32, behind: i32, first: i32, last: i32, floor: f64, none: i32,
): i32 {
  let count = 0;
  for (let index = first; index <= last; index++) {
    const mask = word(masks, index);
    if (load<f64>(values + 8 * index) < floor) {
      setWord(masks, index, 0);
      setWord(above, index, ~none);
    } else if (mask === 0) {
      setWord(maxima, count, index);
      setWord(above, index, ~count++);
    } else {
      const visited = mask & behind;
      const higher = index + word(steps, ctz(select(visited, mask, visited !== 0)));
      setWord(above, index, select(word(above, higher), higher, visited !== 0));
    }
  }
  return count;
}

/** Follows the pointers, until every cell has the complement of the label of the maximum that it leads to. */
export function resolve(above: i32, first: i32, last: i32): void {
  for (let index = last; index >= first; index--) {
    let end = word(above, index);
    while (end >= 0) end = word(above, end);
    for (let at = index; at >= 0; ) {
      const next = word(above, at);
      setWord(above, at, end);
      at = next;
    }
  }
}

/** One bit from each connected group of the neighbours in a mask. `touching` has the mask of those next to each. */
function seedsOf(mask: i32, touching: i32): i32 {
  let seeds = 0;
  for (let rest = mask; rest !== 0; ) {
    let front = rest & -rest;
    seeds |= front;
    rest ^= front;
    while (front !== 0 && rest !== 0) {
      const reached = word(touching, ctz(front)) & rest;
      front = (front & (front - 1)) | reached;
      rest ^= reached;
    }
  }
  return seeds;
}

/**
 * Lists pairs of an index and another maximum's label, where that cell may join the other's component to its own, and
 * returns the words written. Higher neighbours that touch are joined already, so few cells can be saddles. `memo` keeps
 * 2^14 pairs of a mask and its seeds.
 */
// biome-ignore format: the arguments are grouped by meaning
export function findSaddles(
  masks: i32, above: i32, saddles: i32,
  steps: i32, touching: i32, memo: i32, first: i32, last: i32,
): i32 {
  let used = 0;
  for (let index = first; index <= last; index++) {
    const mask = word(masks, index);
    const slot = 2 * ((mask ^ ((mask >> 14) * 5003)) & 16383);
    if (word(memo, slot) !== mask) {
      setWord(memo, slot, mask);
      setWord(memo, slot + 1, seedsOf(mask, touching));
    }
    let seeds = word(memo, slot + 1);
    if ((seeds & (seeds - 1)) === 0) continue;
    for (; seeds !== 0; seeds &= seeds - 1) {
      const other = word(above, index + word(steps, ctz(seeds)));
      if (other === word(above, index)) continue;
      setWord(saddles, used++, index);
      setWord(saddles, used++, ~other);
    }
  }
  return used;
}

/** Writes the labels of the tile's cells in 16 bits, without the margin. */
export function packLabels(above: i32, labels: i32, nx: i32, ny: i32, nz: i32): void {
  let to = labels;
  for (let k = 1; k <= nz; k++) {
    for (let j = 1; j <= ny; j++) {
      const row = (nx + 2) * (j + (ny + 2) * k);
      for (let i = 1; i <= nx; i++, to += 2) store<u16>(to, ~word(above, row + i));
    }
  }
}
