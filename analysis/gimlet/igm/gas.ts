import { type Attributes, type MultiFab, Snapshot, type SnapshotHeader, type UvRates } from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import { type Meta, multiplyUnits, NYX_UNITS } from "../../../src/io/index.ts";
import { openTreecool, type UvBackground } from "../../../src/physics/index.ts";
import type { GasOptions, SourceOptions } from "./options.ts";
import {
  attributesOf,
  type MissingInput,
  missingForExpansion,
  NEUTRAL_HYDROGEN,
  type Quantity,
  type Recipe,
  recipesOf,
} from "./recipes.ts";

/** What an analysis of the gas asks for. The expansion is the redshift and H(z). */
export type GasQuantity = Quantity | "expansion";

const flagOf = (option: string): string => `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

/** Some quantities of an input's gas. Making one checks, from the header alone, that all of them can be had. */
export class Gas {
  /** The input's fields that they need. */
  readonly fields: readonly string[];
  readonly attributes: Attributes;
  readonly #recipes: ReadonlyMap<string, Recipe>;
  readonly #wanted: readonly Quantity[];
  readonly #background: UvBackground | undefined;

  constructor(header: SnapshotHeader, options: GasOptions, requested: readonly GasQuantity[]) {
    this.attributes = attributesOf(header, options);
    this.#background = options.treecool === undefined ? undefined : openTreecool(options.treecool);
    this.#wanted = requested.filter((quantity) => quantity !== "expansion");
    const all = recipesOf(header, this.attributes, options, () => this.#uvRates());
    const recipes = this.#wanted.map((name) => all[name]);
    const expands = requested.includes("expansion");
    refuseMissing([
      ...recipes.flatMap(({ missingInputs }) => missingInputs),
      ...(expands ? missingForExpansion(this.attributes, options) : []),
    ]);
    this.fields = [...new Set(recipes.flatMap(({ fields }) => fields))];
    const isAvailable = ({ fields, missingInputs }: Recipe): boolean =>
      missingInputs.length === 0 && fields.every((field) => this.fields.includes(field));
    this.#recipes = new Map(Object.entries(all).filter(([, recipe]) => isAvailable(recipe)));

    const { length = "Mpc", mass = "solMass" } = this.attributes.units ?? {};
    if ((expands || recipes.some(({ derived }) => derived)) && `${length} ${mass}` !== "Mpc solMass") {
      throw new InputError(
        `the input is in ${length} and ${mass}, and this needs Nyx's units: comoving Mpc and solMass`,
      );
    }
    for (const [name, { origin, derived }] of this.#recipes) {
      const unit = derived ? "" : (header.fields.find((field) => field.name === origin)?.unit ?? "");
      const wanted = name === NEUTRAL_HYDROGEN ? "1 / cm3" : NYX_UNITS[name];
      // A density is only divided by its mean, unless something is derived from it.
      const matters =
        wanted !== NYX_UNITS.density || recipes.some((recipe) => recipe.derived && recipe.fields.includes(origin));
      if (matters && unit !== "" && multiplyUnits([unit, 1], [wanted, -1]) !== "")
        throw new InputError(`${origin} is in ${unit}, so it cannot stand for ${name}, which must be in ${wanted}`);
    }
  }

  /** The snapshot with the quantities among its fields, each made once, when it is first asked for. */
  viewOf(snapshot: Snapshot): Snapshot {
    const unitOf = (name: string): string => {
      const recipe = this.#recipes.get(name);
      return recipe?.derived?.unit ?? snapshot.unitOf(recipe?.fields[0] ?? name);
    };
    const fields = [...new Set([...snapshot.fieldNames, ...this.#recipes.keys()])].map((name) => ({
      name,
      unit: unitOf(name),
    }));
    const uvRates = this.#uvRates();
    const view: Snapshot = new Snapshot(
      snapshot.comm,
      { ...snapshot, attributes: { ...this.attributes, ...(uvRates && { uvRates }) }, fields },
      snapshot.levels,
      {
        field: (name, level) => {
          const recipe = this.#recipes.get(name);
          const input = (field: string): MultiFab => snapshot.field(field, level);
          return (
            recipe?.derived?.make(input, (quantity) => view.field(quantity, level)) ?? input(recipe?.fields[0] ?? name)
          );
        },
        particles: (species, level) => snapshot.particles(species, level),
      },
    );
    return view;
  }

  /** Whether a quantity is computed, and not just one of the input's fields. */
  derives(quantity: Quantity): boolean {
    return this.#recipes.get(quantity)?.derived !== undefined;
  }

  /** For headers: where each quantity came from, and what ionisation equilibrium was given. */
  get conventions(): Readonly<Record<string, Meta>> {
    const { gas } = this.attributes;
    const uvRates = this.#uvRates();
    const isSolved = this.#wanted.some(
      (name) => [NEUTRAL_HYDROGEN, "Temp"].includes(name) && this.#recipes.get(name)?.derived,
    );
    return {
      sources: Object.fromEntries(this.#wanted.map((name) => [name, this.#recipes.get(name)?.origin])),
      ...(isSolved &&
        gas &&
        uvRates && { hydrogenFraction: gas.hydrogenFraction, photoionizationRates: uvRates.ionization }),
    };
  }

  /** Looked up only when the task runs: a run checks its tasks at its first redshift, which a table need not reach. */
  #uvRates(): UvRates | undefined {
    const { scaleFactor, uvRates } = this.attributes;
    return this.#background && scaleFactor ? this.#background(1 / scaleFactor - 1) : uvRates;
  }
}

/** For `checkMoment`: a TREECOOL table must reach each redshift at which its task is due. */
export function requireRates({ treecool, redshift }: SourceOptions, { scaleFactor }: Attributes): void {
  const at = scaleFactor ? 1 / scaleFactor - 1 : redshift;
  if (treecool !== undefined && at !== undefined) openTreecool(treecool)(at);
}

function refuseMissing(lacks: readonly MissingInput[]): void {
  if (lacks.length === 0) return;
  const parts = new Set(
    lacks.map(
      ([what, option, bypassFlag]) => `${what} (give ${flagOf(option)}${bypassFlag ? ` or ${bypassFlag}` : ""})`,
    ),
  );
  const key = flagOf(lacks[0][1]).slice(2).replaceAll("-", "_");
  throw new InputError(
    `the input lacks ${[...parts].join(", and ")}; in a deck, such a flag is the key analysis.TASK.${key}`,
  );
}
