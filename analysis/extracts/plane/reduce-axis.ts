/** Leaf cells, reduced along an axis onto pixels. A slice is the mean over a slab that is one cell thick. */
import {
  Array3,
  type Box,
  BoxArray,
  type IntVect,
  type Layout,
  perAxis,
  type Snapshot,
} from "../../../src/amr/index.ts";
import { stage, tilesOf } from "../tiles.ts";

export interface AxisReduction {
  readonly field: string;
  readonly weight?: string;
  readonly axis: number;
  readonly reduction: "sum" | "max" | "min";
  /** By level, the cells to take, and how much each counts along the axis. */
  readonly slabs: readonly { readonly region: Box; readonly length: number }[];
  /** The level whose cells are the pixels. */
  readonly level: number;
}

/** Arrays that are one cell thick along the axis. */
interface PartialImage {
  readonly values: Array3;
  /** The sum of the weights, or of 1: zero where there is no cell. */
  readonly weights: Array3;
}

/** The part of a tile's `PartialImage` that falls on one patch of the image. */
interface Layer {
  readonly level: number;
  readonly tile: number;
  readonly patch: number;
  readonly data: readonly Float64Array[];
}

const TILE_SIDE = 64;
const PATCH_SIDE = 64;

export const NEUTRAL = { sum: 0, max: -Infinity, min: Infinity };

export const flattened = (box: Box, axis: number): Box => box.withRange(axis, 0, 0);

export const tilesIn = (snapshot: Snapshot, level: number, region: Box): Layout =>
  tilesOf(snapshot.levels[level], region, TILE_SIDE);

/**
 * Collective. Only rank 0 gets the result. The ranks share the image in patches, and paint each from the tiles behind
 * it in their order, so that rank 0 receives each pixel once however deep the domain is.
 */
export function reduceAlongAxis(snapshot: Snapshot, request: AxisReduction): PartialImage | undefined {
  const { comm } = snapshot;
  const { axis, reduction, slabs } = request;
  const pixels = flattened(slabs[request.level].region, axis);
  const patches = BoxArray.chop(pixels, { maxGridSize: PATCH_SIDE });
  const ratio = (fine: number, coarse: number): IntVect =>
    perAxis((a) => (a === axis || fine <= coarse ? 1 : snapshot.ratio(fine, coarse)[a]));
  const levels = slabs.map(({ region, length }, level) => {
    const finer = ratio(level, request.level);
    const coarser = ratio(request.level, level);
    const tiles = tilesIn(snapshot, level, region);
    const faceOf = (tile: number): Box => flattened(tiles.boxes.get(tile), axis);
    const partOf = (tile: number, patch: number): Box =>
      patches.get(patch).refine(finer).coarsen(coarser).intersect(faceOf(tile));
    return { tiles, faceOf, partOf, finer, coarser, share: length / (finer[0] * finer[1] * finer[2]) };
  });

  const outgoing = new Map<number, Layer[]>();
  levels.forEach(({ tiles, faceOf, partOf, finer, coarser }, level) => {
    for (const [tile, partial] of reduceTiles(snapshot, level, tiles, request)) {
      for (const patch of patches.intersecting(faceOf(tile).refine(coarser).coarsen(finer))) {
        const data = partial.map((values) => cropped(new Array3(faceOf(tile), values), partOf(tile, patch)));
        const patchOwner = Math.floor(((patch + 0.5) * comm.size) / patches.length);
        const layer = { level, tile, patch, data };
        if (!outgoing.get(patchOwner)?.push(layer)) outgoing.set(patchOwner, [layer]);
      }
    }
  });
  const layers = comm.exchangeValues(outgoing).flat();
  const accumulated = new Map<number, PartialImage>();
  for (const { level, tile, patch, data } of layers.sort((a, b) => a.level - b.level || a.tile - b.tile)) {
    const partial = accumulated.get(patch) ?? blankImage(patches.get(patch), reduction);
    const part = levels[level].partOf(tile, patch);
    accumulated.set(patch, partial);
    accumulate(partial.values, new Array3(part, data[0]), levels[level], reduction, levels[level].share);
    accumulate(partial.weights, new Array3(part, data[1]), levels[level], "sum", levels[level].share);
  }

  const gathered = comm.gather(
    [...accumulated].map(([patch, { values, weights }]) => [patch, values.data, weights.data] as const),
  );
  if (!gathered) return undefined;
  const image = blankImage(pixels, reduction);
  for (const [patch, values, weights] of gathered.flat()) {
    const box = patches.get(patch);
    image.values.copy(new Array3(box, values), box);
    image.weights.copy(new Array3(box, weights), box);
  }
  return image;
}

function blankImage(pixels: Box, reduction: AxisReduction["reduction"]): PartialImage {
  const partial = { values: new Array3(pixels), weights: new Array3(pixels) };
  partial.values.fill(NEUTRAL[reduction]);
  return partial;
}

function cropped(array: Array3, part: Box): Float64Array {
  if (part.equals(array.box)) return array.data;
  const copy = new Array3(part);
  copy.copy(array, part);
  return copy.data;
}

/** Collective. By tile of this rank, the data of its `PartialImage`. */
function reduceTiles(
  snapshot: Snapshot,
  level: number,
  tiles: Layout,
  { field, weight, axis, reduction }: AxisReduction,
): Map<number, Float64Array[]> {
  const [readValues, readWeights] = [field, weight].map((name) =>
    name === undefined ? undefined : stage(snapshot.field(name, level), tiles),
  );
  const own = tiles.owners.ownedBy(snapshot.comm.rank);
  const most = own.reduce((cells, index) => Math.max(cells, tiles.boxes.get(index).numPoints), 0);
  const scratch = [new Float64Array(most), new Float64Array(most)];
  const partialOf = (index: number): Float64Array[] => {
    const box = tiles.boxes.get(index);
    const [values, weights] = scratch.map((data) => new Array3(box, data.subarray(0, box.numPoints)));
    const covered = coveredIn(snapshot, level, box);
    readValues?.(index, values);
    if (!readWeights && covered.length === 0) {
      const partial = reduced(values, axis, reduction);
      return [partial, new Float64Array(partial.length).fill(box.size[axis])];
    }
    if (readWeights) {
      readWeights(index, weights);
      for (let n = 0; n < values.data.length; n++) values.data[n] *= weights.data[n];
    } else weights.fill(1);
    for (const region of covered) {
      values.fill(NEUTRAL[reduction], region);
      weights.fill(0, region);
    }
    return [reduced(values, axis, reduction), reduced(weights, axis, "sum")];
  };
  return new Map(own.map((index) => [index, partialOf(index)]));
}

function coveredIn(snapshot: Snapshot, level: number, box: Box): Box[] {
  const finer = snapshot.levels[level + 1]?.boxes;
  if (!finer) return [];
  const ratio = snapshot.ratio(level + 1);
  return finer.intersecting(box.refine(ratio)).map((index) => finer.get(index).coarsen(ratio).intersect(box));
}

function reduced(array: Array3, axis: number, reduction: AxisReduction["reduction"]): Float64Array {
  const { data } = array;
  const inner = array.stride(axis);
  const depth = array.box.size[axis];
  if (depth === 1) return data.slice();
  const partial = new Float64Array(data.length / depth).fill(NEUTRAL[reduction]);
  for (let first = 0, from = 0; first < partial.length; first += inner) {
    for (let step = 0; step < depth; step++) {
      const end = first + inner;
      if (reduction === "sum") for (let to = first; to < end; to++) partial[to] += data[from++];
      else if (reduction === "max")
        for (let to = first; to < end; to++) partial[to] = Math.max(partial[to], data[from++]);
      else for (let to = first; to < end; to++) partial[to] = Math.min(partial[to], data[from++]);
    }
  }
  return partial;
}

/** The partial image's cells are `finer` or `coarser` than the pixels by these ratios, and the other ratio is 1. */
function accumulate(
  image: Array3,
  partial: Array3,
  { finer, coarser }: { finer: IntVect; coarser: IntVect },
  reduction: AxisReduction["reduction"],
  share: number,
): void {
  const common = partial.box.refine(coarser).intersect(image.box.refine(finer));
  const offsets = (array: Array3, ratio: IntVect): readonly Int32Array[] =>
    perAxis((axis) =>
      new Int32Array(Math.max(0, common.size[axis])).map(
        (_, n) => (Math.floor((common.lo[axis] + n) / ratio[axis]) - array.box.lo[axis]) * array.stride(axis),
      ),
    );
  const [toX, toY, toZ] = offsets(image, finer);
  const [fromX, fromY, fromZ] = offsets(partial, coarser);
  const pixels = image.data;
  const cells = partial.data;
  for (let k = 0; k < toZ.length; k++) {
    for (let j = 0; j < toY.length; j++) {
      for (let i = 0; i < toX.length; i++) {
        const to = toX[i] + toY[j] + toZ[k];
        const value = cells[fromX[i] + fromY[j] + fromZ[k]];
        if (reduction === "sum") pixels[to] += share * value;
        else pixels[to] = reduction === "max" ? Math.max(pixels[to], value) : Math.min(pixels[to], value);
      }
    }
  }
}
