/** HDF5 files, read by the HDF5 library itself, as `h5wasm` compiles it: their paths, members and attributes. */
import { existsSync, statSync } from "node:fs";
import { posix, resolve } from "node:path";
import type * as H5 from "h5wasm/node";
import { InputError, messageOf } from "../../errors.ts";
import { didYouMean } from "../../suggest.ts";
import { CUT_SHORT, InputFile } from "../binary-file.ts";
import { excerpt } from "../text.ts";

const SIGNATURE = "\x89HDF\r\n\x1a\n";

const MOST_NAMES_SHOWN = 12;

let library: typeof H5 | undefined;

export const isHdf5Loaded = (): boolean => library !== undefined;

export async function loadHdf5(): Promise<void> {
  if (library) return;
  const loaded = await import("h5wasm/node");
  // By default the library prints its errors, and goes on with whatever was in its buffer.
  (await loaded.ready).activate_throwing_error_handler();
  library = loaded;
}

/** Splits `file.h5:/path`, or `file.h5:path`, at the colon that follows a file's name. A path that exists is left whole. */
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

export function withFile<Result>(path: string, work: (root: H5.File) => Result): Result {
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
    if (error instanceof Hdf5Problem) throw new InputError(`${path}: ${error.message}`);
    // The library lists its whole stack of calls, and the last has the cause.
    const cause = [...messageOf(error).matchAll(/\(\): (.*)/g)].at(-1)?.[1] ?? messageOf(error);
    const hint = cause.includes("truncated") ? `; ${CUT_SHORT}` : "";
    throw new InputError(`${path}: cannot read this HDF5 file: ${excerpt(cause, 200)}${hint}`);
  }
}

export const isDataset = (entity: H5.Entity | null): entity is H5.Dataset => entity !== null && "shape" in entity;
export const isGroup = (entity: H5.Entity | null): entity is H5.Group => entity !== null && "keys" in entity;

export function listed(names: readonly string[]): string {
  const shown = names.slice(0, MOST_NAMES_SHOWN).map((name) => excerpt(name));
  return names.length === 0 ? "nothing" : `${shown.join(", ")}${names.length > shown.length ? " and more" : ""}`;
}

/** Why a path leads to neither a dataset nor a group. */
export function absenceOf(root: H5.File, inner: string): string {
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

type Holder = H5.Group | H5.Dataset;

/** Empty if there is no such attribute. A scalar is a list of one. */
export function attributeOf(holder: Holder, name: string): unknown[] {
  const value = holder.attrs[name]?.value ?? [];
  return typeof value === "object" && Symbol.iterator in value ? [...value] : [value];
}

export const textsOf = (holder: Holder, name: string): string[] =>
  attributeOf(holder, name).map((item) => String(item).trim());

/** An attribute that must be so many finite numbers, unless it is absent and there is a `fallback` for each. */
export function numbersOf(holder: Holder, name: string, count: number, fallback?: number): number[] {
  const numbers = attributeOf(holder, name).map(Number);
  if (numbers.length === 0 && fallback !== undefined) return Array(count).fill(fallback);
  if (numbers.length === count && numbers.every(Number.isFinite)) return numbers;
  const wanted = count === 1 ? "a number" : `${count} numbers`;
  throw new Hdf5Problem(`expected ${wanted} in the attribute ${name} of ${excerpt(holder.path, 200)}`);
}

/** What is wrong with the contents of a file. `withFile` puts the file's name in front. */
export class Hdf5Problem extends Error {}
