/** A catalog of groups as tables. */
import { type Attributes, AXES } from "../../../src/amr/index.ts";
import { type Column, multiplyUnits, NYX_BASE_UNITS, type Table } from "../../../src/io/index.ts";
import type { FofCatalog, FofHalo } from "./catalog.ts";
import type { HaloProfile } from "./profiles.ts";

/** The conventions that no option changes. */
const DEFINITIONS = {
  group: "particles joined by distances <= linkingLength = link (volume / totalParticles)^(1/3); none is unbound",
  lengths: "comoving, with no factor of h; velocities are as the particles have them",
  core: "the centre of mass of spheres of members that shrink by 15% at a time, to 1% of them but 16 to 1000",
  spheres:
    "about the core, with all particles; where the mean density first falls to a multiple of matterDensity (m) or criticalDensity (c), with 10 particles or more",
  matterShare: "spherical masses, vmax and profiles are of all matter: the particles' mass over matterShare",
  order: "most particles first, then heaviest, then by id",
};

function unitsOf({ units }: Attributes): Record<"length" | "mass" | "density" | "velocity", string> {
  const { length = "", mass = "", time = "" } = units ?? {};
  const velocity = time === NYX_BASE_UNITS.time ? "km / s" : multiplyUnits([length, 1], [time, -1]);
  return { length, mass, density: multiplyUnits([mass, 1], [length, -3]), velocity };
}

export function fofTable({ halos, conventions }: FofCatalog, attributes: Attributes): Table {
  const { length, mass, velocity } = unitsOf(attributes);
  const column = (value: (halo: FofHalo) => number | null | undefined, description: string, unit = ""): Column => ({
    values: Float64Array.from(halos, (halo) => value(halo) ?? Number.NaN),
    description,
    unit,
  });
  const vector = (name: "center" | "velocity" | "core", description: string, unit: string): Record<string, Column> =>
    Object.fromEntries(
      AXES.map((axis) => [`${name}_${"xyz"[axis]}`, column((halo) => halo[name]?.[axis], description, unit)]),
    );
  const sphere = (name: "200m" | "200c" | "500c", density: string): Record<string, Column> => ({
    [`m${name}`]: column((halo) => halo[`m${name}`], `mass of the sphere of ${density}`, mass),
    [`r${name}`]: column((halo) => halo[`r${name}`], "its radius", length),
  });
  const columns = {
    id: { ...column((halo) => halo.id, "the least id of its particles"), integer: true },
    particles: { ...column((halo) => halo.particles, "number of members"), integer: true },
    mass: column((halo) => halo.mass, "sum of their masses", mass),
    ...vector("center", "centre of mass; nan if the group spans this periodic axis", length),
    ...vector("velocity", "of the centre of mass", velocity),
    dispersion: column((halo) => halo.dispersion, "1-D: sqrt(sum m |v - velocity|^2 / (3 mass))", velocity),
    ...vector("core", "densest place, and the centre of the spheres", length),
    ...sphere("200m", "200 times the mean density"),
    ...sphere("200c", "200 times the critical density"),
    ...sphere("500c", "500 times the critical density"),
    vmax: column((halo) => halo.vmax, "greatest sqrt(G M / (a r)) within r200m", velocity),
    rmax: column((halo) => halo.rmax, "the radius of it", length),
  };
  return { columns, meta: { ...conventions, definitions: DEFINITIONS } };
}

/** A row for each shell of each halo that has a profile. */
export function profileTable({ halos, conventions }: FofCatalog, attributes: Attributes): Table {
  const { length, mass, density } = unitsOf(attributes);
  const column = (values: (profile: HaloProfile, id: number) => readonly number[], description: string): Column => ({
    values: halos.flatMap(({ profile, id }) => (profile ? values(profile, id) : [])),
    description,
  });
  const columns = {
    id: { ...column(({ particles }, id) => particles.map(() => id), "the halo's"), integer: true },
    r_low: { ...column(({ edges }) => edges.slice(0, -1), "inner edge of the shell, excluded"), unit: length },
    r_high: { ...column(({ edges }) => edges.slice(1), "outer edge, included"), unit: length },
    particles: { ...column(({ particles }) => particles, "in the shell, members or not"), integer: true },
    density: { ...column((profile) => profile.density, "mean density in the shell"), unit: density },
    enclosed: { ...column(({ enclosed }) => enclosed, "mass within r_high"), unit: mass },
  };
  return { columns, meta: { ...conventions, definitions: DEFINITIONS } };
}
