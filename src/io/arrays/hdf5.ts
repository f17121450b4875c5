/** Datasets of an HDF5 file, read by the HDF5 library itself, as `h5wasm` compiles it. */
import { existsSync, statSync } from "node:fs";
import { posix, resolve } from "node:path";
import type * as H5 from "h5wasm/node";
import { type Array3, Box, type IntVect, perAxis, type Snapshot } from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { InputError, messageOf } from "../../errors.ts";
import { copyBlock } from "../../kernel/index.ts";
import { didYouMean } from "../../suggest.ts";
import { CUT_SHORT, InputFile, type NumberKind, widen } from "../binary-file.ts";
import { excerpt } from "../text.ts";
import { type ArrayOptions, arraySnapshot, type Pencil } from "./layout.ts";
import { transposeInto, transposerInput } from "./transposer.ts";

const SIGNATURE = "\x89HDF\r\n\x1a\n";

/** HDF5's numbers for its classes of type. h5py stores booleans as an enumeration. */
const [INTEGER, FLOAT, ENUMERATION] = [0, 1, 8];

/** deflate, shuffle, fletcher32, szip, nbit and scaleoffset. Any other filter is a plug-in. */
const LAST_BUILT_IN_FILTER = 6;

/** What is read at a time, before it is rounded up to whole chunks. */
const WINDOW = [16, 64, 1024];

/** A window passes through the library's memory, which is 32-bit, and a chunk is unpacked there whole. */
const MOST_WINDOW_BYTES = 1 << 29;

const MOST_NAMES_SHOWN = 12;

let library: typeof H5 | undefined;

export async function loadHdf5(): Promise<void> {
  if (library) return;
  const loaded = await import("h5wasm/node");
  // By default the library prints its errors, and goes on with whatever was in its buffer.
  (await loaded.ready).activate_throwing_error_handler();
  library = loaded;
}

/** Parts `file.h5:/path`, or `file.h5:path`, at the colon that follows a file's name. A path that exists is left whole. */
export function datasetPath(path: string): { file: string; inner?: string } {
  if (existsSync(path)) return { file: path };
  for (const { index } of path.matchAll(/:/g)) {
    const file = path.slice(0, index);
    if (existsSync(file) && statSync(file).isFile()) return { file, inner: posix.resolve("/", path.slice(index + 1)) };
  }
  return { file: path };
}

/** The signature may follow a block of the user's own, of 512 bytes or twice that, and so on, as in MATLAB's files. */
export const isHdf5File = (path: string): boolean =>
  InputFile.with(path, "the file", (file) => {
    for (let at = 0; at < file.size; at = Math.max(512, 2 * at)) {
      if (file.peek(at, SIGNATURE.length).toString("latin1") === SIGNATURE) return true;
    }
    return false;
  });

/** Collective. A dataset indexed [x, y, z] as one field of its own name, or each grid in a group as a field. */
export function openDatasets(comm: Communicator, path: string, options: ArrayOptions): Snapshot {
  const { file, inner, fields, sizes } = comm.fromRoot(() => {
    const { file, inner = "/" } = datasetPath(path);
    return { file, ...withFile(file, (root) => inspect(root, file, inner)) };
  });
  const read = (field: string, pencils: readonly Pencil[]): void =>
    withFile(file, (root) => readDataset(root.get(posix.join(inner, field)) as H5.Dataset, pencils));
  const shape = perAxis((axis) => sizes[axis] ?? 1);
  return arraySnapshot(comm, { path, shape, fortranOrder: false, fields, read }, options);
}

function withFile<Result>(path: string, work: (root: H5.File) => Result): Result {
  if (!library) throw new Error(`${path} is an HDF5 file; await loadReaders(comm, paths) before opening it`);
  let root: H5.File | undefined;
  try {
    root = new library.File(resolve(path), "r");
    const result = work(root);
    root.close();
    return result;
  } catch (error) {
    try {
      root?.close();
    } catch {
      // The first error is the one to report.
    }
    if (error instanceof InputError) throw error;
    // The library lists its whole stack of calls, and the last has the cause.
    const cause = [...messageOf(error).matchAll(/\(\): (.*)/g)].at(-1)?.[1] ?? messageOf(error);
    const hint = cause.includes("truncated") ? `; ${CUT_SHORT}` : "";
    throw new InputError(`${path}: cannot read this HDF5 file: ${excerpt(cause, 200)}${hint}`);
  }
}

const isDataset = (entity: H5.Entity | null): entity is H5.Dataset => entity !== null && "shape" in entity;
const isGroup = (entity: H5.Entity | null): entity is H5.Group => entity !== null && "keys" in entity;

function listed(names: readonly string[]): string {
  const shown = names.slice(0, MOST_NAMES_SHOWN).map((name) => excerpt(name));
  return names.length === 0 ? "nothing" : `${shown.join(", ")}${names.length > shown.length ? " and more" : ""}`;
}

/** `inner` of the result is the group that holds the fields. */
function inspect(root: H5.File, file: string, inner: string): { inner: string; fields: string[]; sizes: number[] } {
  const refuse = (problem: string): InputError => new InputError(`${file}:${excerpt(inner, 200)}: ${problem}`);
  const entity = root.get(inner);
  if (isDataset(entity)) {
    const problem = problemOf(entity);
    if (problem) throw refuse(problem);
    return { inner: posix.dirname(inner), fields: [posix.basename(inner)], sizes: entity.shape as number[] };
  }
  if (!isGroup(entity)) throw refuse(absenceOf(root, inner));
  const names = entity.keys();
  const grids = names.flatMap((name) => {
    const member = entity.get(name);
    return isDataset(member) && !problemOf(member) ? [{ name, sizes: member.shape as number[] }] : [];
  });
  // Coordinates and other lists often lie beside the grids.
  const dimensions = grids.reduce((most, { sizes }) => Math.max(most, sizes.length), 0);
  const fields = grids.filter(({ sizes }) => sizes.length === dimensions);
  if (fields.length === 0 || fields.some(({ sizes }) => `${sizes}` !== `${fields[0].sizes}`)) {
    const problem = fields.length === 0 ? "no grid that can be read" : "grids of different shapes";
    throw refuse(`this group has ${problem}; add one of its names to the path: ${listed(names)}`);
  }
  return { inner, fields: fields.map(({ name }) => name), sizes: fields[0].sizes };
}

function absenceOf(root: H5.File, inner: string): string {
  let group: H5.Group = root;
  for (const name of inner.split("/").slice(1)) {
    const member = group.get(name);
    if (isGroup(member)) group = member;
    else if (member && "filename" in member)
      return `it is a link into another file; name ${excerpt(`${member.filename}:${member.obj_path}`, 200)} instead`;
    else {
      const names = group.keys();
      const nearest = names.includes(name) ? "" : didYouMean(name, names);
      return `there is no such dataset${nearest}; ${excerpt(group.path)} holds ${listed(names)}`;
    }
  }
  return "there is no such dataset";
}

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

function problemOf({ metadata, filters }: H5.Dataset): string | undefined {
  const shape = metadata.shape ?? [];
  if (shape.length < 1 || shape.length > 3 || !shape.every((size) => size >= 1))
    return `its shape is (${shape.join(", ")}); expected a grid of 1, 2 or 3 dimensions, indexed [x, y, z]`;
  if (!kindOf(metadata)) return "it holds neither integers, float32 nor float64; save it as one of those";
  const plugIn = filters.find(({ id }) => id > LAST_BUILT_IN_FILTER);
  if (plugIn) return `it needs the plug-in ${excerpt(plugIn.name)}; save it with gzip, or without compression`;
  const bytes = windowOf(metadata).reduce((product, side) => product * side, metadata.size);
  return bytes > MOST_WINDOW_BYTES ? "its chunks are larger than the limit of 512 MiB" : undefined;
}

function readDataset(dataset: H5.Dataset, pencils: readonly Pencil[]): void {
  const { metadata } = dataset;
  const window = windowOf(metadata);
  const arraysByWindow = new Map<string, { corner: IntVect; arrays: Array3[] }>();
  for (const array of pencils.flatMap(({ arrays }) => arrays)) {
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
    const ranges = (metadata.shape as number[]).map((_, axis): [number, number] => [slab.lo[axis], slab.hi[axis] + 1]);
    if (buffer.length < slab.numPoints) buffer = new Float64Array(slab.numPoints);
    const values = dataset.slice(ranges) as Uint8Array<ArrayBuffer>;
    widen(kindOf(metadata) as NumberKind, values.buffer, buffer.subarray(0, slab.numPoints));
    for (const array of arrays) copyShare(buffer, slab, array);
  }
}

/** `values` are those of `slab`, in C order. They may be too many for the transposer, which gets only the array's. */
function copyShare(values: Float64Array, slab: Box, array: Array3): void {
  const share = slab.intersect(array.box);
  const [[nx, ny, nz], [, rows, row]] = [share.size, slab.size];
  const [i, j, k] = perAxis((axis) => share.lo[axis] - slab.lo[axis]);
  const input = transposerInput(share.numPoints);
  copyBlock(values, k + row * (j + rows * i), row, row * rows, input, 0, nz, nz * ny, nz, ny, nx);
  transposeInto(array, share, [ny * nz, nz, 1]);
}
