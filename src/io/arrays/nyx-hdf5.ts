/**
 * Nyx's HDF5 snapshots, of the format `nyx-lyaf`, read in the units of its plotfiles. The file has its size in Mpc/h,
 * densities over their means, and velocities in cm/s.
 */
import type * as H5 from "h5wasm/node";
import { type CosmologyParameters, perAxis } from "../../amr/index.ts";
import { NYX_BASE_UNITS, NYX_UNITS } from "../plotfile/index.ts";
import { Hdf5Problem, isGroup, numbersOf, textsOf } from "./hdf5-file.ts";
import { type Hdf5Field, type Hdf5Grid, plainGrid } from "./hdf5-grid.ts";

/** 3 (100 km/s/Mpc)^2 / (8 pi G) in solar masses per Mpc^3, with Nyx's constants. */
export const CRITICAL_DENSITY_OVER_H2 = 277535989018.98834;

/** By dataset, the same field's name in a plotfile. */
const PLOTFILE_NAMES = new Map([
  ["baryon_density", "density"],
  ["dm_density", "particle_mass_density"],
  ["matter_density", "total_density"],
  ["temperature", "Temp"],
  ...[..."xyz"].flatMap((axis): [string, string][] => [
    [`velocity_${axis}`, `${axis}_velocity`],
    [`particle_v${axis}`, `particle_${axis}_velocity`],
  ]),
]);

/** A flat universe's Omegas, typed to three digits, add up to 1 within this. */
const FLATNESS = 2e-3;

export const isNyxSnapshot = (root: H5.File): boolean => textsOf(root, "format")[0] === "nyx-lyaf";

/** The file itself stands for its `native_fields`. A group's fields also have their names in a plotfile. */
export function nyxGrid(root: H5.File, file: string, given: string): Hdf5Grid {
  const inner = given === "/" ? "/native_fields" : given;
  const grid = plainGrid(root, file, inner);
  const universe = groupOf(root, "universe");
  const cosmology = cosmologyOf(universe);
  const [redshift] = numbersOf(universe, "redshift", 1);
  if (!(redshift > -1)) throw new Hdf5Problem(`its redshift is ${redshift}`);

  const domain = groupOf(root, "domain");
  const size = numbersOf(domain, "size", 3);
  const shape = numbersOf(domain, "shape", 3);
  // A list beside the grids, such as a spectrum, is only an array.
  if (grid.sizes.length < 3) return grid;
  if (`${shape}` !== `${grid.sizes}` || !size.every((length) => length > 0))
    throw new Hdf5Problem(
      `/domain has the shape (${shape}) and size (${size}), and ${inner} the shape (${grid.sizes})`,
    );
  // Nyx's cells are cubes, and its converter writes the length along x for all three.
  const cellSize = perAxis(
    (axis) =>
      (size.every((length) => length === size[0]) ? size[0] / shape[0] : size[axis] / shape[axis]) / cosmology.h,
  );

  const own = grid.fields.map((field) => inPlotfileUnits(field, root.get(field.path) as H5.Dataset, cosmology));
  const renamed = own.flatMap((field) => {
    const name = PLOTFILE_NAMES.get(field.name);
    const isFree = name !== undefined && !own.some((other) => other.name === name);
    return isFree && field.unit !== "" && isGroup(root.get(inner)) ? { ...field, name } : [];
  });
  const has = (name: string): boolean => renamed.some((field) => field.name === name);
  const hasDarkMatter = cosmology.omegaMatter > cosmology.omegaBaryon;
  const gasAndDarkMatter = hasDarkMatter ? "density+particle_mass_density" : "density";
  const matterField = has("total_density") ? "total_density" : has("density") && gasAndDarkMatter;
  const attributes = {
    units: NYX_BASE_UNITS,
    scaleFactor: 1 / (1 + redshift),
    cosmology,
    ...(matterField && { matterField }),
  };
  return { ...grid, fields: [...own, ...renamed], metadata: { cellSize, attributes } };
}

function groupOf(root: H5.File, name: string): H5.Group {
  const group = root.get(name);
  if (isGroup(group)) return group;
  throw new Hdf5Problem(`its format is nyx-lyaf, but it has no group /${name}`);
}

function cosmologyOf(universe: H5.Group): CosmologyParameters {
  const [omegaMatter, omegaBaryon, h] = ["omega_m", "omega_b", "hubble"].map((name) => numbersOf(universe, name, 1)[0]);
  const [omegaLambda] = numbersOf(universe, "omega_l", 1, 1 - omegaMatter);
  if (!(h > 0 && h <= 5 && omegaBaryon >= 0 && omegaBaryon <= omegaMatter))
    throw new Hdf5Problem(`/universe has hubble = ${h}, omega_m = ${omegaMatter} and omega_b = ${omegaBaryon}`);
  if (Math.abs(omegaMatter + omegaLambda - 1) > FLATNESS)
    throw new Hdf5Problem(`omega_m + omega_l is ${omegaMatter + omegaLambda}, and only a flat universe can be read`);
  return { omegaMatter, omegaBaryon, omegaRadiation: 0, h };
}

/** A dataset whose unit is none of the converter's stays as it is, and has no unit. */
function inPlotfileUnits(field: Hdf5Field, dataset: H5.Dataset, cosmology: CosmologyParameters): Hdf5Field {
  const { omegaMatter, omegaBaryon, h } = cosmology;
  const omega = new Map([
    ["baryon_density", omegaBaryon],
    ["dm_density", omegaMatter - omegaBaryon],
    ["matter_density", omegaMatter],
  ]).get(field.name);
  const [stored] = textsOf(dataset, "units");
  if (stored === "(mean)" && omega)
    return { ...field, unit: NYX_UNITS.density, factor: omega * CRITICAL_DENSITY_OVER_H2 * h * h };
  if (stored === "cm/s") return { ...field, unit: "km / s", factor: 1e-5 };
  if (stored === "km/s") return { ...field, unit: "km / s" };
  return stored === "K" ? { ...field, unit: "K" } : field;
}
