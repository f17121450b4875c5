import { BoxArray, perAxis, type Snapshot } from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { InputFile, widthOf } from "../binary-file.ts";
import type { InputOptions } from "../input-options.ts";
import { arraySnapshot, BOX_CELLS, type FileAxes, type Pencil } from "./array-snapshot.ts";
import { type ArrayHeader, readArrayHeader } from "./npy-header.ts";
import { transposeInto, transposerInput } from "./transposer.ts";

/** Collective. A `.npy` array, indexed [x, y, z], as one periodic level with the one field "value". */
export function openArray(comm: Communicator, path: string, options: InputOptions = {}): Snapshot {
  const header = comm.fromRoot(() => InputFile.with(path, "the array", readArrayHeader));
  const read = (_: string, pencils: readonly Pencil[], axes: FileAxes): void =>
    InputFile.with(path, "the array", (file) => readPencils(file, header, axes, pencils));
  const order = header.fortranOrder ? [2, 1, 0] : [0, 1, 2];
  return arraySnapshot(
    comm,
    { path, shape: header.shape, order, fields: [{ name: "value", unit: "" }], read },
    options,
  );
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
