/** An HDF5 file as a snapshot, with what its attributes say if it follows a convention that we know. */
import type * as H5 from "h5wasm/node";
import { AXES, perAxis, type Snapshot } from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { InputError } from "../../errors.ts";
import type { InputOptions } from "../input-options.ts";
import { arraySnapshot, type Pencil } from "./array-snapshot.ts";
import { missingSourceOf, readDataset } from "./hdf5-dataset.ts";
import { datasetPath, withFile } from "./hdf5-file.ts";
import { type Hdf5Field, type Hdf5Grid, plainGrid, refusalOf } from "./hdf5-grid.ts";
import { isNyxSnapshot, nyxGrid } from "./nyx-hdf5.ts";
import { isOpenPmd, openPmdGrid } from "./openpmd.ts";
import { isParticleFile } from "./particles/header.ts";
import { openParticleSnapshot } from "./particles/snapshot.ts";

/** Collective. `path` is `file.h5`, or `file.h5:/path` for one of its groups or datasets. */
export function openDatasets(comm: Communicator, path: string, options: InputOptions): Snapshot {
  const holdsParticles = ({ file, inner }: ReturnType<typeof datasetPath>): boolean =>
    inner === undefined && withFile(file, isParticleFile);
  if (comm.fromRoot(() => holdsParticles(datasetPath(path)))) return openParticleSnapshot(comm, path, options);
  const { file, sizes, axes, fields, metadata } = comm.fromRoot(() => {
    const { file, inner = "/" } = datasetPath(path);
    return { file, ...withFile(file, (root) => inspect(root, file, inner)) };
  });
  const order = [...axes, ...AXES.filter((axis) => !axes.includes(axis))];

  function read(name: string, pencils: readonly Pencil[]): void {
    const { path: inner, factor, constant } = fields.find((field) => field.name === name) as Hdf5Field;
    const targets = pencils.flatMap(({ arrays }) => arrays);
    if (constant === undefined) withFile(file, (root) => readDataset(root.get(inner) as H5.Dataset, order, targets));
    else for (const array of targets) array.fill(constant);
    if (factor === 1) return;
    for (const { data } of targets) for (let n = 0; n < data.length; n++) data[n] *= factor;
  }

  const shape = perAxis((axis) => sizes[axes.indexOf(axis)] ?? 1);
  const infos = fields.map(({ name, unit }) => ({ name, unit }));
  return arraySnapshot(comm, { path, shape, order, fields: infos, metadata, read }, options);
}

function inspect(root: H5.File, file: string, inner: string): Hdf5Grid {
  if (root.keys().includes("Chombo_global")) {
    throw new InputError(
      `${file}: this is an HDF5 plotfile of AMReX or Chombo, which cannot be read; have the code write native plotfiles`,
    );
  }
  const gridOf = isOpenPmd(root) ? openPmdGrid : isNyxSnapshot(root) ? nyxGrid : plainGrid;
  const grid = gridOf(root, file, inner);
  for (const { path, constant } of grid.fields) {
    const missing = constant === undefined && missingSourceOf(root.get(path) as H5.Dataset, file);
    if (missing) throw refusalOf(file, path, `this is a virtual dataset, and its source ${missing} is missing`);
  }
  return grid;
}
