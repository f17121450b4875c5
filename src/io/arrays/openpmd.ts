/** The meshes of one iteration of an openPMD file, in SI units and with their axes as they are labelled. */
import { posix } from "node:path";
import type * as H5 from "h5wasm/node";
import { perAxis } from "../../amr/index.ts";
import { excerpt } from "../text.ts";
import { multiplyUnits, type UnitPower } from "../units.ts";
import { problemOf } from "./hdf5-dataset.ts";
import { absenceOf, Hdf5Problem, isDataset, isGroup, listed, numbersOf, textsOf } from "./hdf5-file.ts";
import { type Hdf5Field, type Hdf5Grid, plainGrid, refusalOf } from "./hdf5-grid.ts";

type Member = H5.Group | H5.Dataset;

/** A mesh record, such as E, and one of its components. A scalar record is its own component. */
interface Component {
  readonly name: string;
  readonly record: Member;
  readonly values: Member;
}

/** In the order of `unitDimension`. */
const BASE_UNITS = ["m", "kg", "s", "A", "K", "mol", "cd"];

export const isOpenPmd = (root: H5.File): boolean => "openPMD" in root.attrs;

/** `inner` may be the file, an iteration, its meshes, a record or a component. */
export function openPmdGrid(root: H5.File, file: string, inner: string): Hdf5Grid {
  const chosen = root.get(inner);
  if (!isGroup(chosen) && !isDataset(chosen)) throw refusalOf(file, inner, absenceOf(root, inner));
  const iteration = iterationOf(root, inner);
  const meshes = iteration?.get(posix.normalize(textsOf(root, "meshesPath")[0] ?? "meshes").replace(/\/$/, "")) ?? null;
  const isWithin = (path: string, folder: string): boolean => `${path}/`.startsWith(posix.join(folder, "/"));
  if (!iteration || !isGroup(meshes) || !(isWithin(inner, meshes.path) || isWithin(meshes.path, inner)))
    return plainGrid(root, file, inner);

  const components = componentsOf(meshes, inner).filter(({ values }) => isWithin(values.path, inner));
  if (components.length === 0) throw refusalOf(file, inner, "there is no mesh here");
  const grids = components.map((component) => gridOf(component));
  if (grids.some((grid) => JSON.stringify(grid) !== JSON.stringify(grids[0]))) {
    const paths = components.map(({ values }) => posix.relative(inner, values.path));
    throw refusalOf(file, inner, `these meshes lie on different grids; add one of them to the path: ${listed(paths)}`);
  }
  const [{ sizes, axes, lo, cellSize }] = grids;
  return {
    sizes,
    axes,
    fields: components.map(fieldOf),
    metadata: {
      step: Number(posix.basename(iteration.path)),
      time: numbersOf(iteration, "time", 1, 0)[0] * numbersOf(iteration, "timeUnitSI", 1, 1)[0],
      lo,
      cellSize,
      periodic: periodicityOf(root, meshes, components[0].record),
      attributes: { units: { length: "m", mass: "kg", time: "s" } },
    },
  };
}

/** The one that the path is in, or else the only one. */
function iterationOf(root: H5.File, inner: string): H5.Group | undefined {
  const data = root.get("data");
  const [, top = "", named] = inner.split("/");
  if (!isGroup(data) || !["", "data"].includes(top)) return undefined;
  const names = named ? [named] : data.keys();
  if (names.length > 1)
    throw new Hdf5Problem(`it has several iterations; add :/data/N to the path, with N one of ${listed(names)}`);
  const iteration = /^\d+$/.test(names[0]) ? data.get(names[0]) : null;
  return isGroup(iteration) ? iteration : undefined;
}

/** A component that is the same everywhere is a group with the attributes `value` and `shape`. */
const holdsValues = (member: Member): boolean => isDataset(member) || "value" in member.attrs;

const membersOf = (group: H5.Group): Member[] =>
  group.keys().flatMap((name) => {
    const member = group.get(name);
    return isGroup(member) || isDataset(member) ? [member] : [];
  });

/** A vector's components are named as E_x is, or as x if `inner` is in their own record. */
function componentsOf(meshes: H5.Group, inner: string): Component[] {
  return membersOf(meshes).flatMap((record) => {
    const name = posix.basename(record.path);
    if (holdsValues(record)) return [{ name, record, values: record }];
    const prefix = `${inner}/`.startsWith(`${record.path}/`) ? "" : `${name}_`;
    return membersOf(record as H5.Group)
      .filter(holdsValues)
      .map((values) => ({ name: prefix + posix.basename(values.path), record, values }));
  });
}

/** A Fortran code lists its axes from the fastest, and HDF5 from the slowest. */
const inFileOrder = <Item>(record: Member, items: readonly Item[]): readonly Item[] =>
  textsOf(record, "dataOrder")[0] === "F" ? items.toReversed() : items;

/** Each value is put at the centre of a cell. An axis that the mesh lacks runs from 0 to 1 m. */
function gridOf({ record, values }: Component) {
  const refuse = (problem: string): never => {
    throw new Hdf5Problem(`${excerpt(values.path, 200)}: ${problem}`);
  };
  const [geometry = "cartesian"] = textsOf(record, "geometry");
  if (geometry !== "cartesian") refuse(`its geometry is ${excerpt(geometry)}, and only Cartesian meshes can be read`);
  const problem = isDataset(values) && problemOf(values);
  if (problem) refuse(problem);
  const labels = inFileOrder(record, textsOf(record, "axisLabels"));
  const axes = labels.map((label) => ["x", "y", "z"].indexOf(label));
  const sizes = isDataset(values) ? (values.shape as number[]) : numbersOf(values, "shape", axes.length);
  if (axes.includes(-1) || new Set(axes).size !== axes.length || axes.length !== sizes.length)
    refuse(`its axisLabels are (${listed(labels)}); expected x, y or z for each of its ${sizes.length} dimensions`);

  const list = (holder: Member, name: string, fallback?: number): readonly number[] =>
    inFileOrder(record, numbersOf(holder, name, axes.length, fallback));
  // From version 2 of the standard, each axis may have its own.
  const isPerAxis = textsOf(record, "gridUnitSI").length > 1;
  const metres = isPerAxis ? list(record, "gridUnitSI") : axes.map(() => numbersOf(record, "gridUnitSI", 1, 1)[0]);
  const spacing = list(record, "gridSpacing").map((step, n) => step * metres[n]);
  if (!spacing.every((step) => step > 0)) refuse(`its gridSpacing is (${spacing}) in metres`);
  const position = list(values, "position", 0.5);
  const corner = list(record, "gridGlobalOffset", 0).map(
    (start, n) => start * metres[n] + (position[n] - 0.5) * spacing[n],
  );
  return {
    sizes,
    axes,
    lo: perAxis((axis) => corner[axes.indexOf(axis)] ?? 0),
    cellSize: perAxis((axis) => spacing[axes.indexOf(axis)] ?? 1),
  };
}

function fieldOf({ name, record, values }: Component): Hdf5Field {
  return {
    name,
    unit: unitOf(numbersOf(record, "unitDimension", BASE_UNITS.length, 0)),
    path: values.path,
    factor: numbersOf(values, "unitSI", 1, 1)[0],
    ...(!isDataset(values) && { constant: numbersOf(values, "value", 1)[0] }),
  };
}

/** Such as "m kg / (s3 A)". Empty for a pure number, and where a power is not whole. */
function unitOf(powers: readonly number[]): string {
  if (!powers.every(Number.isInteger)) return "";
  return multiplyUnits(...BASE_UNITS.map((unit, n): UnitPower => [unit, powers[n]]));
}

/** From `fieldBoundary` of the extension ED-PIC, which has the low and the high face of each axis. */
function periodicityOf(root: H5.File, meshes: H5.Group, record: Member): readonly boolean[] | "unknown" {
  const faces = textsOf(meshes, "fieldBoundary");
  const labels = textsOf(record, "axisLabels");
  if (faces.length < 2 * labels.length) return "unknown";
  // The standard lists them in the order of the labels. WarpX lists them from x to z, and its labels the other way.
  const order = textsOf(root, "software")[0] === "WarpX" ? labels.toSorted() : labels;
  return perAxis((axis) => (faces[2 * order.indexOf("xyz"[axis])] ?? "periodic") === "periodic");
}
