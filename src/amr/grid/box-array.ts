import { Box, type IntVect, intVect, perAxis } from "./box.ts";
import { BoxBins } from "./box-bins.ts";

export interface ChopOptions {
  /** The longest side allowed. */
  readonly maxGridSize: number | IntVect;
  /** Cuts fall on multiples of this. Default 1. */
  readonly blockingFactor?: number | IntVect;
  /** Cut finer, as far as the blocking factor allows, until there are this many boxes. */
  readonly minBoxes?: number;
}

/**
 * The boxes of one level. Immutable, so that plans made from it can be kept. Every rank holds all of it, as 24 bytes a
 * box: a `Box` takes eight times that, and so is kept only for those that the rank has been given or has asked for.
 */
export class BoxArray implements Iterable<Box> {
  /** Six numbers a box: its low corner and its high one. */
  #corners: Int32Array;
  #boxes: (Box | undefined)[];
  /** The index type of the boxes that `#make` builds from their corners. */
  #type: IntVect | undefined;
  #numPoints: number | undefined;
  #bounds: Box | undefined;
  #bins: BoxBins | undefined;

  constructor(boxes: Iterable<Box>) {
    const given = [...boxes];
    this.#boxes = given;
    this.#corners = new Int32Array(6 * given.length);
    given.forEach(({ lo, hi }, index) => {
      for (let axis = 0; axis < 3; axis++) {
        this.#corners[6 * index + axis] = lo[axis];
        this.#corners[6 * index + 3 + axis] = hi[axis];
      }
    });
  }

  /** Cuts regions into boxes of nearly equal size. */
  static chop(regions: Box | Iterable<Box>, { maxGridSize, blockingFactor = 1, minBoxes = 1 }: ChopOptions): BoxArray {
    const unit = intVect(blockingFactor);
    const blocks = (regions instanceof Box ? [regions] : [...regions]).filter(({ isEmpty }) => !isEmpty);
    for (let limits = intVect(maxGridSize); ; ) {
      const lattices = blocks.map((block) => perAxis((axis) => cutsOf(block, axis, limits[axis], unit[axis])));
      const count = lattices.reduce((sum, [x, y, z]) => sum + (x.length - 1) * (y.length - 1) * (z.length - 1), 0);
      const finer = count < minBoxes && finerLimits(lattices.map(longestSides), unit, limits);
      if (finer) limits = finer;
      else {
        const boxes = BoxArray.#over(cornersOf(lattices, count), blocks[0]?.type);
        if (blocks.length <= 1) return boxes;
        return new BoxArray([...boxes].sort((a, b) => a.lo[2] - b.lo[2] || a.lo[1] - b.lo[1] || a.lo[0] - b.lo[0]));
      }
    }
  }

  /** @internal The inverse of `pack`. */
  static unpack(corners: ArrayLike<number>): BoxArray {
    return BoxArray.#over(new Int32Array(corners));
  }

  static #over(corners: Int32Array, type?: IntVect): BoxArray {
    const array = new BoxArray([]);
    array.#corners = corners;
    array.#boxes = Array(corners.length / 6);
    array.#type = type;
    return array;
  }

  get length(): number {
    return this.#boxes.length;
  }

  get numPoints(): number {
    if (this.#numPoints === undefined) {
      this.#numPoints = 0;
      for (const box of this) this.#numPoints += box.numPoints;
    }
    return this.#numPoints;
  }

  /** @internal The least box that holds them all. It is empty if there are none. */
  get bounds(): Box {
    const extreme = (first: number, pick: (a: number, b: number) => number): number => {
      let found = this.#corners[first];
      for (let at = first; at < this.#corners.length; at += 6) found = pick(found, this.#corners[at]);
      return found;
    };
    if (this.length === 0) return Box.ofSize(0);
    this.#bounds ??= new Box(
      perAxis((axis) => extreme(axis, Math.min)),
      perAxis((axis) => extreme(3 + axis, Math.max)),
    );
    return this.#bounds;
  }

  get(index: number): Box {
    if (!this.#boxes[index] && index >= 0 && index < this.length) this.#boxes[index] = this.#make(index);
    return this.#boxes[index] as Box;
  }

  *[Symbol.iterator](): Iterator<Box> {
    for (let index = 0; index < this.length; index++) yield this.#boxes[index] ?? this.#make(index);
  }

  map(change: (box: Box, index: number) => Box): BoxArray {
    return new BoxArray(Array.from(this, change));
  }

  equals(other: BoxArray): boolean {
    const typeOf = (array: BoxArray): string => (array.length > 0 ? array.get(0).type.join() : "");
    return (
      other.length === this.length &&
      typeOf(other) === typeOf(this) &&
      this.#corners.every((corner, at) => corner === other.#corners[at])
    );
  }

  /** The boxes that meet a region, by index in ascending order. The cost does not grow with the number of boxes. */
  intersecting(region: Box): number[] {
    this.#bins ??= new BoxBins(this.#corners, this.bounds);
    return this.#bins.intersecting(region);
  }

  /** The index of a box that holds a point, or -1. */
  find(i: number, j: number, k: number): number {
    this.#bins ??= new BoxBins(this.#corners, this.bounds);
    return this.#bins.containing(i, j, k);
  }

  /** Disjoint boxes that cover the part of a region that no box here does. */
  complementIn(region: Box): Box[] {
    return this.intersecting(region).reduce(
      (rest, index) => rest.flatMap((part) => part.subtract(this.get(index))),
      region.isEmpty ? [] : [region],
    );
  }

  /** @internal Cell-centred boxes as six numbers each, to send or store. */
  pack(): Int32Array {
    return this.#corners.slice();
  }

  #make(index: number): Box {
    const corners = this.#corners;
    const at = 6 * index;
    return new Box(
      [corners[at], corners[at + 1], corners[at + 2]],
      [corners[at + 3], corners[at + 4], corners[at + 5]],
      this.#type,
    );
  }
}

/**
 * New limits on the sides of boxes, which halve the longest side that can be halved; undefined if none can. Of equal
 * sides z goes first, which keeps rows long.
 */
export function finerLimits(sizes: readonly IntVect[], unit: IntVect, limits?: IntVect): IntVect | undefined {
  const sides = perAxis((axis) => sizes.reduce((side, size) => Math.max(side, size[axis]), 0));
  const [longest] = [2, 1, 0].filter((a) => sides[a] >= 2 * unit[a]).sort((a, b) => sides[b] - sides[a]);
  if (longest === undefined) return undefined;
  const half = unit[longest] * Math.ceil(Math.floor(sides[longest] / unit[longest]) / 2);
  return perAxis((axis) => (axis === longest ? half : (limits?.[axis] ?? sides[axis] + unit[axis] - 1)));
}

/** Per axis, where each piece of a region starts, and then where the next would. */
type Lattice = readonly (readonly number[])[];

/** Cuts a side into the fewest equal pieces no longer than `longest`. If `unit` does not divide it, the last is short. */
function cutsOf(box: Box, axis: number, longest: number, unit: number): number[] {
  const units = Math.ceil(box.size[axis] / unit);
  const pieces = Math.ceil(units / Math.max(1, Math.floor(longest / unit)));
  const start = (piece: number): number => box.lo[axis] + unit * Math.ceil((piece * units) / pieces);
  return [...Array.from({ length: pieces }, (_, piece) => start(piece)), box.hi[axis] + 1];
}

/** `cutsOf` makes no piece longer than the first. */
const longestSides = (lattice: Lattice): IntVect => perAxis((axis) => lattice[axis][1] - lattice[axis][0]);

function cornersOf(lattices: readonly Lattice[], count: number): Int32Array {
  const corners = new Int32Array(6 * count);
  let at = 0;
  for (const [x, y, z] of lattices) {
    Box.ofSize([x.length - 1, y.length - 1, z.length - 1]).forEachCell((i, j, k) => {
      corners.set([x[i], y[j], z[k], x[i + 1] - 1, y[j + 1] - 1, z[k + 1] - 1], at);
      at += 6;
    });
  }
  return corners;
}
