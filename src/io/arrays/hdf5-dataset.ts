/** One HDF5 dataset: whether it can be read, and reading it into boxes. */
import { existsSync } from "node:fs";
import { basename, dirname, isAbsolute, join } from "node:path";
import type * as H5 from "h5wasm/node";
import { type Array3, Box, type IntVect, perAxis } from "../../amr/index.ts";
import { copyBlock } from "../../kernel/index.ts";
import { type NumberKind, widen } from "../binary-file.ts";
import { excerpt } from "../text.ts";
import { isDataset, withFile } from "./hdf5-file.ts";
import { transposeInto, transposerInput } from "./transposer.ts";

/** HDF5's numbers for its classes of type. h5py stores booleans as an enumeration. */
const INTEGER = 0;
const FLOAT = 1;
const ENUMERATION = 8;

/** deflate, shuffle, fletcher32, szip, nbit and scaleoffset. Any other filter is a plug-in. */
const LAST_BUILT_IN_FILTER = 6;

/** What is read at a time, before it is rounded up to whole chunks. */
const WINDOW = [16, 64, 1024];

/** A window passes through the library's memory, which is 32-bit, and a chunk is unpacked there whole. */
const MOST_WINDOW_BYTES = 1 << 29;

/** The type in which the library hands over the values. */
function kindOf({ type, size, signed }: H5.Metadata): NumberKind | undefined {
  const kind = `${type === FLOAT ? "f" : signed ? "i" : "u"}${size}`;
  const isNumber = [INTEGER, FLOAT, ENUMERATION].includes(type) && /^(f[48]|[iu][1248])$/.test(kind);
  return isNumber ? (kind as NumberKind) : undefined;
}

/** Whole chunks, so that a rank unpacks none twice. */
function windowOf({ chunks, shape }: H5.Metadata): IntVect {
  const wanted = [[1 << 20], [1024, 1024], WINDOW][(shape as number[]).length - 1];
  return perAxis((axis) => {
    const chunk = chunks?.[axis] ?? 1;
    return Math.min(shape?.[axis] ?? 1, chunk * Math.max(1, Math.floor((wanted[axis] ?? 1) / chunk)));
  });
}

/** Why a dataset is no grid that can be read, if it is not. */
export function problemOf({ metadata, filters }: H5.Dataset): string | undefined {
  const shape = metadata.shape ?? [];
  if (shape.length < 1 || shape.length > 3 || !shape.every((size) => size >= 1))
    return `its shape is (${shape.join(", ")}); expected a grid of 1, 2 or 3 dimensions, indexed [x, y, z]`;
  if (!kindOf(metadata)) return "it holds neither integers, float32 nor float64; save it as one of those";
  const plugIn = filters.find(({ id }) => id > LAST_BUILT_IN_FILTER);
  if (plugIn) return `it needs the plug-in ${excerpt(plugIn.name)}; save it with gzip, or without compression`;
  const bytes = windowOf(metadata).reduce((product, side) => product * side, metadata.size);
  return bytes > MOST_WINDOW_BYTES ? "its chunks are larger than the limit of 512 MiB" : undefined;
}

/** Looks for the source of a virtual dataset in `file` where the library does, and in its order. */
function findSource(name: string, file: string): string | undefined {
  const relative = isAbsolute(name) ? basename(name) : name;
  const places = name === "." ? [file] : [...(isAbsolute(name) ? [name] : []), join(dirname(file), relative), relative];
  return places.find((place) => existsSync(place));
}

/** The files that a virtual dataset's values lie in. */
export const sourceFilesOf = ({ metadata }: H5.Dataset, file: string): string[] =>
  (metadata.virtual_sources ?? []).flatMap(({ file_name: name }) => findSource(name, file) ?? []);

/** For a virtual dataset, the first source that is not there. The library would give zeros for it. */
export function missingSourceOf({ metadata }: H5.Dataset, file: string): string | undefined {
  for (const { file_name: name, dset_name: inner } of metadata.virtual_sources ?? []) {
    const source = findSource(name, file);
    const isThere = (root: H5.File): boolean => {
      const dataset = root.get(inner);
      return isDataset(dataset) && missingSourceOf(dataset, source as string) === undefined;
    };
    if (source === undefined || !withFile(source, isThere)) return excerpt(`${name}:${inner}`, 200);
  }
  return undefined;
}

/** Some rows of a list or a table, one after another. */
export function readRows(dataset: H5.Dataset, first: number, count: number): Float64Array {
  const { metadata } = dataset;
  const values = new Float64Array(count * (metadata.shape?.[1] ?? 1));
  const stored = dataset.slice([[first, first + count]]) as Uint8Array<ArrayBuffer>;
  widen(kindOf(metadata) as NumberKind, stored.buffer, values);
  return values;
}

/** Fills some arrays. Dimension n of the dataset runs along the axis `order[n]`. */
export function readDataset(dataset: H5.Dataset, order: readonly number[], targets: readonly Array3[]): void {
  const { metadata } = dataset;
  const sides = windowOf(metadata);
  const window = perAxis((axis) => sides[order.indexOf(axis)]);
  const arraysByWindow = new Map<string, { corner: IntVect; arrays: Array3[] }>();
  for (const array of targets) {
    array.box.coarsen(window).forEachCell((...corner) => {
      if (!arraysByWindow.has(`${corner}`)) arraysByWindow.set(`${corner}`, { corner, arrays: [] });
      arraysByWindow.get(`${corner}`)?.arrays.push(array);
    });
  }
  let buffer = new Float64Array(0);
  for (const { corner, arrays } of arraysByWindow.values()) {
    const own = new Box(
      perAxis((axis) => arrays.reduce((least, { box }) => Math.min(least, box.lo[axis]), Infinity)),
      perAxis((axis) => arrays.reduce((most, { box }) => Math.max(most, box.hi[axis]), 0)),
    );
    const slab = new Box(corner, corner).refine(window).intersect(own);
    const ranges = (metadata.shape as number[]).map((_, n): [number, number] => [
      slab.lo[order[n]],
      slab.hi[order[n]] + 1,
    ]);
    if (buffer.length < slab.numPoints) buffer = new Float64Array(slab.numPoints);
    const values = dataset.slice(ranges) as Uint8Array<ArrayBuffer>;
    widen(kindOf(metadata) as NumberKind, values.buffer, buffer.subarray(0, slab.numPoints));
    for (const array of arrays) copyOverlap(buffer, slab, order, array);
  }
}

/** `values` are those of `slab`, in the file's order. Only the part that the array overlaps is transposed. */
function copyOverlap(values: Float64Array, slab: Box, order: readonly number[], array: Array3): void {
  const overlap = slab.intersect(array.box);
  const [planes, rows, length] = order.map((axis) => overlap.size[axis]);
  const [, slabRows, slabLength] = order.map((axis) => slab.size[axis]);
  const [plane, row, place] = order.map((axis) => overlap.lo[axis] - slab.lo[axis]);
  const first = place + slabLength * (row + slabRows * plane);
  const input = transposerInput(overlap.numPoints);
  copyBlock(values, first, slabLength, slabLength * slabRows, input, 0, length, length * rows, length, rows, planes);
  const strides = [rows * length, length, 1];
  transposeInto(
    array,
    overlap,
    perAxis((axis) => strides[order.indexOf(axis)]),
  );
}
