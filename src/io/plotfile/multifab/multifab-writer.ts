/** Writes a MultiFab as AMReX's VisMF does: header version 1, float64, valid cells only. */
import { basename } from "node:path";
import { Array3, type BoxArray, batchCopies, type MultiFab } from "../../../amr/index.ts";
import type { Communicator } from "../../../comm/index.ts";
import { writeLines } from "../../binary-file.ts";
import { formatReal } from "../../text.ts";
import { type FileSharing, numbered, writeNFiles } from "../n-files.ts";
import { extremaOf } from "./extrema.ts";

const FLOAT64 = "((8, (64 11 52 0 1 12 0 1023)),(8, (8 7 6 5 4 3 2 1)))";

export function* boxArrayLines(boxes: BoxArray): Iterable<string> {
  yield `(${boxes.length} 0`;
  for (const box of boxes) yield box.toString();
  yield ")";
}

/** Collective. Writes `PREFIX_H` and the data files `PREFIX_D_nnnnn`, in a folder that exists. */
export function writeMultiFab(comm: Communicator, data: MultiFab, prefix: string, sharing: FileSharing): void {
  const { boxes, owners } = data;
  const components = data.components.length;
  const lineOf = (index: number): string => `FAB ${FLOAT64}${boxes.get(index)} ${components}\n`;
  /** By box: the minimum and maximum of each component in turn. */
  const extrema: [number, number[]][] = [];
  let scratch = new Float64Array(0);

  function validValues(index: number, component: number): Float64Array {
    const box = boxes.get(index);
    const array = data.fab(index).read(component);
    if (array.box.equals(box)) return array.data.subarray(0, box.numPoints);
    if (scratch.length < box.numPoints) scratch = new Float64Array(box.numPoints);
    const valid = new Array3(box, scratch.subarray(0, box.numPoints));
    batchCopies((copy) => copy(array, valid, box));
    return valid.data;
  }

  const placement = writeNFiles(comm, {
    prefix: `${prefix}_D_`,
    ...sharing,
    owners,
    sizeOf: (index) => lineOf(index).length + 8 * components * boxes.get(index).numPoints,
    writeBox(index, offset, write) {
      let position = write(offset, Buffer.from(lineOf(index)));
      const ranges = data.components.flatMap((_, component) => {
        const values = validValues(index, component);
        position = write(position, values);
        return extremaOf(values);
      });
      extrema.push([index, ranges]);
    },
  });

  const ranges = new Map(comm.gather(extrema)?.flat());
  function* header(): Iterable<string | number> {
    yield* [1, 1, components, 0];
    yield* boxArrayLines(boxes);
    yield boxes.length;
    for (const [index, file] of placement.files.entries()) {
      yield `FabOnDisk: ${numbered(`${basename(prefix)}_D_`, file)} ${placement.offsets[index]}`;
    }
    for (const end of [0, 1]) {
      yield* ["", `${boxes.length},${components}`];
      for (let index = 0; index < boxes.length; index++) {
        const row = ranges.get(index) as number[];
        yield data.components.map((_, component) => `${formatReal(row[2 * component + end])},`).join("");
      }
    }
    yield "";
  }
  comm.fromRoot(() => writeLines(`${prefix}_H`, header()));
}
