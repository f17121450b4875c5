/** The datasets that a path in an HDF5 file stands for, as plain data to broadcast. */
import { posix } from "node:path";
import type * as H5 from "h5wasm/node";
import type { FieldInfo } from "../../amr/index.ts";
import { InputError } from "../../errors.ts";
import { excerpt } from "../text.ts";
import type { ArrayMetadata } from "./array-snapshot.ts";
import { problemOf } from "./hdf5-dataset.ts";
import { absenceOf, isDataset, isGroup, listed } from "./hdf5-file.ts";

export interface Hdf5Field extends FieldInfo {
  readonly path: string;
  /** What the stored values are multiplied by. */
  readonly factor: number;
  /** The one value of a field that has no dataset. */
  readonly constant?: number;
}

export interface Hdf5Grid {
  /** Of each dataset, in the order of the file. */
  readonly sizes: readonly number[];
  /** The axis along which each of those dimensions runs. */
  readonly axes: readonly number[];
  readonly fields: readonly Hdf5Field[];
  readonly metadata?: ArrayMetadata;
}

export const refusalOf = (file: string, inner: string, problem: string): InputError =>
  new InputError(`${file}:${excerpt(inner, 200)}: ${problem}`);

/** A dataset indexed [x, y, z] as one field of its own name, or each grid in a group as a field. */
export function plainGrid(root: H5.File, file: string, inner: string): Hdf5Grid {
  const gridOf = (datasets: readonly H5.Dataset[]): Hdf5Grid => {
    const sizes = datasets[0].shape as number[];
    const fields = datasets.map(({ path }) => ({ name: posix.basename(path), unit: "", path, factor: 1 }));
    return { sizes, axes: [...sizes.keys()], fields };
  };
  const entity = root.get(inner);
  if (isDataset(entity)) {
    const problem = problemOf(entity);
    if (problem) throw refusalOf(file, inner, problem);
    return gridOf([entity]);
  }
  if (!isGroup(entity)) throw refusalOf(file, inner, absenceOf(root, inner));
  const names = entity.keys();
  const datasets = names.map((name) => entity.get(name)).filter(isDataset);
  // FLASH and Athena++ store their fields block by block, beside smaller tables that would pass for grids.
  const blocks = datasets.find(({ shape }) => (shape?.length ?? 0) > 3);
  if (blocks) {
    const problem = `${posix.basename(blocks.path)} has ${blocks.shape?.length} dimensions, and cannot be read as a grid`;
    throw refusalOf(file, inner, `${problem}; if another is one, add its name to the path: ${listed(names)}`);
  }
  const grids = datasets.filter((dataset) => !problemOf(dataset));
  // Coordinates and other lists often lie beside the grids.
  const dimensions = grids.reduce((most, { shape }) => Math.max(most, shape?.length ?? 0), 0);
  const fields = grids.filter(({ shape }) => shape?.length === dimensions);
  if (fields.length > 0 && fields.every(({ shape }) => `${shape}` === `${fields[0].shape}`)) return gridOf(fields);
  const problem = fields.length === 0 ? "no grid that can be read" : "grids of different shapes";
  throw refusalOf(file, inner, `this group has ${problem}; add one of its names to the path: ${listed(names)}`);
}
