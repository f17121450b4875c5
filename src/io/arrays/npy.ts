import { BoxArray, perAxis, type RealVect, type Snapshot } from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { InputError } from "../../errors.ts";
import { InputFile, widthOf } from "../binary-file.ts";
import type { InputOptions } from "../input-options.ts";
import { FRACTION_FIELDS } from "../plotfile/metric.ts";
import { arraySnapshot, BOX_CELLS, type FileAxes, type Pencil } from "./array-snapshot.ts";
import { type ArrayHeader, readArrayHeader } from "./npy-header.ts";
import { transposeInto, transposerInput } from "./transposer.ts";

/** Collective. A `.npy` array, indexed [x, y, z], as one periodic level with the one field "value". */
export const openArray = (comm: Communicator, path: string, options: InputOptions = {}): Snapshot =>
  openArrays(comm, path, { value: path }, options);

/** What a caller knows of its arrays that their files cannot say. */
export interface ArrayFacts {
  /** By field. */
  readonly units?: Readonly<Record<string, string>>;
  readonly cellSize?: RealVect;
}

/** As in a plotfile. A lone array has no other field to be the volume fraction of. */
function fractionAmong(label: string, names: readonly string[], given: string | undefined): string | undefined {
  if (given === "none" || names.length === 1) return undefined;
  if (given !== undefined && !names.includes(given))
    throw new InputError(`${label}: there is no field "${given}" for the volume fraction`);
  return given ?? FRACTION_FIELDS.find((usual) => names.includes(usual));
}

/** Collective. The same for a file for each field, all of one shape and order. `label` starts any message. */
export function openArrays(
  comm: Communicator,
  label: string,
  files: Readonly<Record<string, string>>,
  options: InputOptions,
  { units = {}, cellSize }: ArrayFacts = {},
): Snapshot {
  const names = Object.keys(files);
  const headers = comm.fromRoot(() => names.map((name) => InputFile.with(files[name], "the array", readArrayHeader)));
  if (new Set(headers.map(({ shape, fortranOrder }) => `${shape} ${fortranOrder}`)).size !== 1)
    throw new InputError(`${label}: expected one or more fields, of one shape and order`);
  const read = (name: string, pencils: readonly Pencil[], axes: FileAxes): void =>
    InputFile.with(files[name], "the array", (file) => readPencils(file, headers[names.indexOf(name)], axes, pencils));
  const [{ shape, fortranOrder }] = headers;
  const order = fortranOrder ? [2, 1, 0] : [0, 1, 2];
  const fields = names.map((name) => ({ name, unit: Object.hasOwn(units, name) ? units[name] : "" }));
  const embeddedBoundary = fractionAmong(label, names, options.volumeFraction);
  const metadata = { cellSize, attributes: embeddedBoundary === undefined ? {} : { embeddedBoundary } };
  return arraySnapshot(comm, { path: label, shape, order, fields, metadata, read }, options);
}

function readPencils(
  file: InputFile,
  { shape, type, start }: ArrayHeader,
  { slow, middle, fast }: FileAxes,
  pencils: readonly Pencil[],
): void {
  for (const { region, arrays } of pencils) {
    // A window has all of the pencil's planes, so that it gives the boxes whole rows, and one contiguous run of each.
    const runLength = Math.floor(BOX_CELLS / region.size[slow]);
    const rows = Math.max(1, Math.floor(runLength / shape[fast]));
    const maxGridSize = perAxis((axis) => (axis === slow ? region.size[slow] : axis === middle ? rows : runLength));
    for (const window of BoxArray.chop(region, { maxGridSize })) {
      const { lo, size } = window;
      const length = size[middle] * size[fast];
      // Planes a power of two apart would compete for the same lines of the cache.
      const pitch = length + 8;
      const values = transposerInput(pitch * size[slow]);
      for (let plane = 0; plane < size[slow]; plane++) {
        const first = ((lo[slow] + plane) * shape[middle] + lo[middle]) * shape[fast] + lo[fast];
        file.readNumbers(start + first * widthOf(type), type, values.subarray(plane * pitch, plane * pitch + length));
      }
      const strides = perAxis((axis) => (axis === slow ? pitch : axis === middle ? size[fast] : 1));
      for (const array of arrays) transposeInto(array, window, strides);
    }
  }
}
