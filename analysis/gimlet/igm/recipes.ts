/** How each quantity of the intergalactic medium is derived from an input's fields, or else what the input lacks. */
import type { Attributes, MultiFab, SnapshotHeader, UvRates } from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import { NYX_BASE_UNITS } from "../../../src/io/index.ts";
import { type Environment, environmentOf, neutralHydrogen, temperatureOfEnergy } from "../../../src/physics/index.ts";
import type { GasOptions } from "./options.ts";

export const NEUTRAL_HYDROGEN = "n_HI";
export const DARK_MATTER = "particle_mass_density";
export const VELOCITIES = ["x_velocity", "y_velocity", "z_velocity"] as const;

/** By Nyx's names, whatever the input calls them. */
export type Quantity = "density" | "Temp" | typeof NEUTRAL_HYDROGEN | typeof DARK_MATTER | (typeof VELOCITIES)[number];

/** Something missing, the option that supplies it, and any flag that does without it. */
export type MissingInput = readonly [what: string, option: keyof GasOptions, waiver?: string];

export interface Recipe {
  /** The input's fields behind it. */
  readonly fields: readonly string[];
  readonly missingInputs: readonly MissingInput[];
  /** For headers. */
  readonly origin: string;
  /** Absent if the quantity is its one field as it stands. */
  readonly derived?: {
    readonly unit: string;
    readonly make: (input: (field: string) => MultiFab, quantity: (name: Quantity) => MultiFab) => MultiFab;
  };
}

const NYX_GAS = { gamma: 5 / 3, hydrogenFraction: 0.76 };

/** The input's attributes, completed from the options. One that has no units, but has a cell size, is taken to be in Nyx's. */
export function attributesOf({ attributes }: SnapshotHeader, options: GasOptions): Attributes {
  const { cosmology, gas = NYX_GAS } = attributes;
  const { redshift, hubble: h = cosmology?.h, omegaMatter = cosmology?.omegaMatter } = options;
  const scaleFactor = attributes.scaleFactor ?? (redshift === undefined ? undefined : 1 / (1 + redshift));
  if (scaleFactor !== undefined && redshift !== undefined && Math.abs(scaleFactor * (1 + redshift) - 1) > 0.01) {
    throw new InputError(
      `the snapshot is at z = ${Number((1 / scaleFactor - 1).toPrecision(4))}, not ${redshift}; redshift is only for an input that does not say, and the key redshifts sets when a task runs`,
    );
  }
  return {
    ...attributes,
    ...(scaleFactor !== undefined && { scaleFactor }),
    ...(scaleFactor !== undefined && !attributes.cellSizeUnknown && { units: attributes.units ?? NYX_BASE_UNITS }),
    ...(h && omegaMatter && { cosmology: { omegaBaryon: 0, omegaRadiation: 0, ...cosmology, h, omegaMatter } }),
    gas: { ...gas, hydrogenFraction: options.hydrogenFraction ?? gas.hydrogenFraction },
  };
}

const unless = (known: unknown, ...missingInput: MissingInput): MissingInput[] =>
  known === undefined ? [missingInput] : [];

/** What the Hubble flow needs. */
export function missingForExpansion({ scaleFactor, cosmology }: Attributes, options: GasOptions): MissingInput[] {
  return [
    ...unless(scaleFactor, "the redshift", "redshift"),
    ...unless(cosmology ?? options.hubble, "the Hubble constant h", "hubble"),
    ...unless(cosmology ?? options.omegaMatter, "Omega_m", "omegaMatter"),
  ];
}

/** A task's own snapshot, which holds only the fields that these name, gives the same recipes as the whole one. */
export function recipesOf(
  header: SnapshotHeader,
  attributes: Attributes,
  options: GasOptions,
  ratesOf: () => UvRates | undefined,
): Record<Quantity, Recipe> {
  const { scaleFactor, uvRates, gas = NYX_GAS } = attributes;
  // An n_HI that the run only derived is solved again, since the options may give other rates.
  const has = (name: string): boolean =>
    header.fields.some((field) => field.name === name && !(field.derived && name === NEUTRAL_HYDROGEN));
  const stored = (name: Quantity, given: string | undefined): Recipe | undefined =>
    given !== undefined || has(name)
      ? { fields: [given ?? name], missingInputs: [], origin: given ?? name }
      : undefined;
  const missing = (...missingInput: MissingInput): Recipe => ({
    fields: [],
    missingInputs: [missingInput],
    origin: "",
  });
  const from = (
    parts: readonly Pick<Recipe, "fields" | "missingInputs">[],
    origin: string,
    derived: Recipe["derived"],
  ): Recipe => ({
    fields: parts.flatMap(({ fields }) => fields),
    missingInputs: parts.flatMap(({ missingInputs }) => missingInputs),
    origin,
    derived,
  });
  const field = (name: string): Pick<Recipe, "fields" | "missingInputs"> => ({ fields: [name], missingInputs: [] });
  const photons = {
    fields: [],
    missingInputs: [
      ...unless(scaleFactor, "the redshift", "redshift"),
      ...unless(uvRates ?? options.treecool, "the rates of the UV background", "treecool"),
    ],
  };
  const environment = (): Environment => environmentOf(gas, scaleFactor as number, ratesOf() as UvRates);

  const cosmicDensity = (quantity: (name: Quantity) => MultiFab): MultiFab => {
    const hasUnit = header.fields.some(({ name, unit }) => name === density.origin && unit !== "");
    if (!hasUnit) requireCosmicMean(quantity("density"), density.origin);
    return quantity("density");
  };

  const density = stored("density", options.densityField) ?? missing('the field "density"', "densityField");
  const Temp =
    stored("Temp", options.temperatureField) ??
    (has("rho_e")
      ? from([density, field("rho_e"), photons], `rho_e / ${density.origin}, in ionisation equilibrium`, {
          unit: "K",
          make: (input, quantity) => temperatureOfEnergy(cosmicDensity(quantity), input("rho_e"), environment()),
        })
      : missing('the field "Temp" or "rho_e"', "temperatureField"));
  const n_HI =
    stored(NEUTRAL_HYDROGEN, options.neutralField) ??
    from([density, Temp, photons], "ionisation equilibrium", {
      unit: "1 / cm3",
      make: (_, quantity) => neutralHydrogen(cosmicDensity(quantity), quantity("Temp"), environment()),
    });
  const [x_velocity, y_velocity, z_velocity] = VELOCITIES.map((name, axis) => {
    const momentum = `${name[0]}mom`;
    return (
      stored(name, options.velocityFields?.[axis]) ??
      (has(momentum)
        ? from([density, field(momentum)], `${momentum} / ${density.origin}`, {
            unit: "km / s",
            make: (input, quantity) => velocityOf(input(momentum), quantity("density"), name),
          })
        : missing(`the field "${name}" or "${momentum}"`, "velocityFields"))
    );
  });
  const dark =
    stored(DARK_MATTER, options.darkMatterField) ??
    missing(`the field "${DARK_MATTER}"`, "darkMatterField", "--no-dark-matter");
  return { density, Temp, n_HI, x_velocity, y_velocity, z_velocity, [DARK_MATTER]: dark };
}

/** In solar masses per Mpc^3. The universe's gas has 6e9, and no part of it that is simulated has so little. */
const LEAST_MEAN_DENSITY = 1e5;

/** Collective. Catches a density of no stated unit that is over its mean, or in g/cm^3. */
function requireCosmicMean(density: MultiFab, name: string): void {
  const mean = density.sum() / density.boxes.numPoints;
  if (!(mean > 0 && mean < LEAST_MEAN_DENSITY)) return;
  throw new InputError(
    `the mean of ${name} is ${Number(mean.toPrecision(3))}, so it is not in solar masses per comoving Mpc^3, of which the universe's gas has 6e9; convert it`,
  );
}

/** An empty cell is at rest. */
function velocityOf(momentum: MultiFab, density: MultiFab, name: string): MultiFab {
  const velocity = density.like({ components: [name] });
  for (const fab of velocity.localFabs()) {
    const target = fab.write();
    const above = momentum.fab(fab.index).read();
    const below = density.fab(fab.index).read();
    target.forEachRow(fab.box, (start, end, j, k) => {
      const [p, rho] = [above, below].map((array) => array.data.subarray(array.index(fab.box.lo[0], j, k)));
      const v = target.data.subarray(start, end);
      for (let i = 0; i < v.length; i++) v[i] = rho[i] === 0 ? 0 : p[i] / rho[i];
    });
  }
  return velocity;
}
