/** The files of one snapshot, NAME.0.hdf5, NAME.1.hdf5 and so on, checked against each other. */
import { existsSync } from "node:fs";
import type * as H5 from "h5wasm/node";
import { InputError } from "../../../errors.ts";
import { missingSourceOf, problemOf, sourceFilesOf } from "../hdf5-dataset.ts";
import { Hdf5Problem, isDataset, isGroup, withFile } from "../hdf5-file.ts";
import { isParticleFile, readHeader, type SharedHeader } from "./header.ts";

/** The particles of one type in one file. The names are of datasets, and absent if there is none. */
export interface Block {
  readonly file: string;
  readonly type: number;
  readonly count: number;
  /** How many particles of any type come before it. */
  readonly start: number;
  /** Compressed rows are unpacked so many at a time. */
  readonly chunkRows: number;
  readonly positions: string;
  readonly velocities: string;
  readonly masses: string | undefined;
  readonly ids: string | undefined;
}

export interface Parts {
  readonly header: SharedHeader;
  /** By type, and then by file. */
  readonly blocks: readonly Block[];
  /** The parts in order, and then the files that their virtual datasets lie in. */
  readonly files: readonly string[];
}

const PART_NUMBER = /(?<=\.)\d+(?=\.[^./\\]+$)/;

/** `path` is any one part. */
export function readParts(path: string): Parts {
  const header = withFile(path, (root) => headerOf(root).shared);
  const { partCount, totals } = header;
  if (partCount > 1 && !(Number(PART_NUMBER.exec(path)?.[0]) < partCount))
    throw new InputError(
      `${path}: it is one of ${partCount} parts, which must be named NAME.0.hdf5 to NAME.${partCount - 1}.hdf5`,
    );
  const files: string[] = [];
  const sources = new Set<string>();
  const found: Omit<Block, "start">[] = [];
  for (let part = 0; part < partCount; part++) {
    const file = partCount === 1 ? path : path.replace(PART_NUMBER, String(part));
    if (!existsSync(file))
      throw new InputError(`${file} is missing; ${path} says that the snapshot has ${partCount} parts`);
    files.push(file);
    withFile(file, (root) => {
      const { shared, counts } = headerOf(root);
      requireSameSnapshot(shared, header, path);
      for (const [type, count] of counts.entries())
        if (count > 0) found.push(blockOf(root, { file, type, count }, header, sources));
    });
  }
  for (const [type, total] of totals.entries()) {
    const count = found.reduce((sum, block) => sum + (block.type === type ? block.count : 0), 0);
    if (count !== total)
      throw new InputError(
        `${path}: its header counts ${total} particles of type ${type}, but its ${partCount} file(s) hold ${count}`,
      );
  }
  if (found.length === 0) throw new InputError(`${path}: it has no particles`);
  if (found.some(({ ids }) => !ids) && found.some(({ ids }) => ids))
    throw new InputError(`${path}: only some of its particles have ParticleIDs`);
  const blocks: Block[] = [];
  for (const block of found.toSorted((a, b) => a.type - b.type)) {
    const last = blocks.at(-1);
    blocks.push({ ...block, start: last ? last.start + last.count : 0 });
  }
  return { header, blocks, files: [...new Set([...files, ...sources])] };
}

/** The name of the snapshot's first part, if this is a later one. Any other HDF5 file stands for itself. */
export function firstPartOf(path: string): string {
  const isPart =
    PART_NUMBER.test(path) && withFile(path, (root) => isParticleFile(root) && readHeader(root).shared.partCount > 1);
  return isPart ? path.replace(PART_NUMBER, "0") : path;
}

function headerOf(root: H5.File): ReturnType<typeof readHeader> {
  if (isParticleFile(root)) return readHeader(root);
  throw new Hdf5Problem("this is not a particle file of Gadget's or SWIFT's: it has no /Header with NumPart_ThisFile");
}

function requireSameSnapshot(own: SharedHeader, other: SharedHeader, otherPath: string): void {
  const facts: Partial<Record<keyof SharedHeader, string>> = {
    partCount: "NumFilesPerSnapshot",
    totals: "NumPart_Total",
    massTable: "MassTable",
    storedBoxSize: "BoxSize",
    redshift: "Redshift",
    cosmology: "cosmology",
    units: "units",
  };
  for (const [key, name] of Object.entries(facts) as [keyof SharedHeader, string][]) {
    if (JSON.stringify(own[key]) !== JSON.stringify(other[key]))
      throw new Hdf5Problem(`it differs from ${otherPath} in its ${name}, so they are not parts of one snapshot`);
  }
}

function blockOf(
  root: H5.File,
  place: Pick<Block, "file" | "type" | "count">,
  { massTable }: SharedHeader,
  sources: Set<string>,
): Omit<Block, "start"> {
  const { file, type, count } = place;
  const name = `PartType${type}`;
  const group = root.keys().includes(name) ? root.get(name) : null;
  if (!isGroup(group))
    throw new Hdf5Problem(`its header counts ${count} particles of type ${type}, but it has no /${name}`);
  let chunkRows = 1;
  const optional = (shape: readonly number[], ...names: string[]): string | undefined => {
    const member = names.find((candidate) => group.keys().includes(candidate));
    if (member === undefined) return undefined;
    const path = `/${name}/${member}`;
    const dataset = group.get(member);
    if (!isDataset(dataset) || `${dataset.shape}` !== `${shape}`)
      throw new Hdf5Problem(`by its header, ${path} should be a dataset of the shape (${shape.join(", ")})`);
    const missing = missingSourceOf(dataset, file);
    const problem = missing ? `this is a virtual dataset, and its source ${missing} is missing` : problemOf(dataset);
    if (problem) throw new Hdf5Problem(`${path}: ${problem}`);
    for (const source of sourceFilesOf(dataset, file)) sources.add(source);
    chunkRows = Math.max(chunkRows, dataset.metadata.chunks?.[0] ?? 1);
    return path;
  };
  const required = (shape: readonly number[], ...names: string[]): string => {
    const path = optional(shape, ...names);
    if (path === undefined) throw new Hdf5Problem(`/${name} has no ${names[0]}`);
    return path;
  };
  // SWIFT calls the masses of black holes dynamical.
  const masses = (massTable[type] > 0 ? optional : required)([count], "Masses", "DynamicalMasses");
  const positions = required([count, 3], "Coordinates");
  const velocities = required([count, 3], "Velocities");
  const ids = optional([count], "ParticleIDs");
  return { ...place, positions, velocities, masses, ids, chunkRows };
}
