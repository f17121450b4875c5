/** What the paths on a command line stand for. */
import { existsSync, readdirSync, realpathSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import type { Snapshot } from "../amr/index.ts";
import type { Communicator } from "../comm/index.ts";
import { InputError } from "../errors.ts";
import {
  datasetPath,
  firstPartOf,
  isArrayFile,
  isHdf5File,
  isHdf5Loaded,
  loadHdf5,
  openArray,
  openDatasets,
} from "./arrays/index.ts";
import type { InputOptions } from "./input-options.ts";
import { byNumber } from "./name-order.ts";
import { CHECKPOINT_FILE, kindOfFolder, openPlotfile, plotfileFolder, readStep } from "./plotfile/index.ts";
import { reading } from "./system-error.ts";

export interface InputList {
  readonly inputs: string[];
  /** What lay in a folder and looked like a plotfile, but was passed over. */
  readonly skipped: { readonly path: string; readonly reason: string }[];
}

function kindOf(path: string): "array" | "hdf5" | "plotfile" | "folder" {
  const { file, inner } = datasetPath(path);
  if (inner !== undefined) {
    if (isHdf5File(file)) return "hdf5";
    throw new InputError(`${file}: this is not an HDF5 file, so it has no dataset ${inner}`);
  }
  const folder = plotfileFolder(path);
  const status = reading(path, "the input", () => statSync(folder));
  if (!status.isDirectory()) {
    if (isArrayFile(path)) return "array";
    if (isHdf5File(path)) return "hdf5";
    throw new InputError(
      `${path}: this is neither a plotfile, which is a folder with a Header, nor a .npy or HDF5 array`,
    );
  }
  const kind = kindOfFolder(folder);
  if (kind && kind !== "plotfile") throw new InputError(`${folder}: this is a ${kind}, not a plotfile`);
  if (kind) return kind;
  if (existsSync(join(folder, "Level_0")))
    throw new InputError(`${join(folder, "Header")}: this file of the plotfile is missing`);
  return "folder";
}

/** Collective. Loads the HDF5 library, which is slow to start, if any of these inputs needs it. */
export async function loadReaders(comm: Communicator, paths: readonly string[]): Promise<void> {
  if (comm.fromRoot(() => paths.some((path) => kindOf(path) === "hdf5"))) await loadHdf5();
}

/** Collective. Opens a plotfile, a `.npy` array or, after `loadReaders`, `file.h5:/path`. */
export function openInput(comm: Communicator, path: string, options: InputOptions = {}): Snapshot {
  const kind = comm.fromRoot(() => kindOf(path));
  if (kind === "folder") throw new InputError(`${path}: this folder has no Header, so it is not a plotfile; name one`);
  if (kind === "hdf5") return openDatasets(comm, path, options);
  return kind === "array" ? openArray(comm, path, options) : openPlotfile(comm, path, options);
}

/**
 * Plotfiles and arrays stay, once each, and after `loadReaders` so does a snapshot of several parts. Any other folder
 * stands for the plotfiles in it, in order of step.
 */
export function listInputs(paths: readonly string[]): InputList {
  const skipped: InputList["skipped"] = [];
  const found = paths.flatMap((path) =>
    kindOf(path) === "folder" ? plotfilesIn(plotfileFolder(path), skipped) : [path],
  );
  const seen = new Set<string>();
  const inputs = found.filter((path) => seen.size < seen.add(identityOf(path)).size);
  return { inputs, skipped };
}

function identityOf(path: string): string {
  const { file, inner = "" } = datasetPath(path);
  const real = realpathSync(plotfileFolder(file));
  return `${inner === "" && isHdf5Loaded() && kindOf(path) === "hdf5" ? firstPartOf(real) : real}:${inner}`;
}

function plotfilesIn(folder: string, skipped: InputList["skipped"]): string[] {
  const names = reading(folder, "the folder", () => readdirSync(folder)).sort(byNumber);
  const plotfiles: { path: string; step: number }[] = [];
  for (const name of names) {
    const path = join(folder, name);
    if (existsSync(join(path, CHECKPOINT_FILE))) continue;
    const kind = kindOfFolder(path);
    const reason = kind === undefined || kind === "plotfile" ? reasonToSkip(path, kind !== undefined) : undefined;
    if (reason) skipped.push({ path, reason });
    else if (kind === "plotfile") plotfiles.push({ path, step: stepOfInput(path) });
  }
  if (plotfiles.length === 0)
    throw new InputError(`${folder}: this folder is not a plotfile, and holds no finished ones`);
  return plotfiles.sort((a, b) => a.step - b.step).map(({ path }) => path);
}

function reasonToSkip(path: string, hasHeader: boolean): string | undefined {
  const name = basename(path);
  if (/\d{5}$/.test(name) && !existsSync(path)) return "it is a link to nothing";
  const alike =
    hasHeader || existsSync(join(path, "Level_0")) || (/\d{5}(\.temp|\.old\..*)$/.test(name) && existsSync(`${path}/`));
  if (!alike) return undefined;
  if (name.includes(".old.")) return "it was set aside by a later run";
  if (name.endsWith(".temp")) return "it is unfinished";
  return hasHeader ? undefined : "it has no Header";
}

/** A damaged plotfile keeps the place that its name gives it, and is reported when it is opened. */
export function stepOfInput(path: string): number {
  try {
    return readStep(join(plotfileFolder(path), "Header"));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return Number(/\d*$/.exec(basename(path))?.[0]);
  }
}
