/** Fields that cost a deposit or a sum over the whole box, and so are declared only in a run that asks for them. */
import { type AmrLevel, AXES, type MultiFab } from "../../src/amr/index.ts";
import { type Deck, NYX_UNITS } from "../../src/io/index.ts";
import { pow } from "../../src/kernel/index.ts";
import type { DarkMatter } from "./gravity/dark-matter.ts";
import type { Physics } from "./physics.ts";

const PARTICLE_VELOCITIES = ["particle_x_velocity", "particle_y_velocity", "particle_z_velocity"];
const OPTIONAL_FIELDS = [
  ...PARTICLE_VELOCITIES,
  "total_particle_count",
  "total_density",
  "overden",
  "relative_cell_mass",
];

/** Those that any of a deck's values mentions, in a sum or a condition too, or that are among `others`. */
export function optionalFieldsNamedIn(deck: Deck, others: readonly string[]): Set<string> {
  if (deck.strings("amr.derive_plot_vars", []).includes("ALL")) return new Set(OPTIONAL_FIELDS);
  const words = [...(Object.values(deck.entries()).join(" ").match(/\w+/g) ?? []), ...others];
  return new Set(OPTIONAL_FIELDS.filter((name) => words.includes(name)));
}

/** What one level holds. */
export interface Matter {
  readonly gasDensity: (() => MultiFab) | undefined;
  readonly darkMatter: DarkMatter | undefined;
  /** Collective. That of gas and particles together, over the whole box. */
  meanDensity(): number;
}

export function defineOptionalFields(level: AmrLevel, { settings, optionalFields }: Physics, matter: Matter): void {
  const { gasDensity, darkMatter } = matter;
  const define = (name: string, compute: () => MultiFab, unit = ""): void => {
    if (optionalFields.has(name)) level.defineComputed(name, compute, settings.expansion.cosmology ? unit : "");
  };
  const scaledSum = (parts: readonly (MultiFab | undefined)[], scale: number): MultiFab => {
    const sum = level.newMultiFab();
    for (const fab of sum.localFabs()) {
      for (const part of parts) if (part) fab.write().add(part.fab(fab.index).read(), fab.box, undefined, scale);
    }
    return sum;
  };
  const allMatter = (scale: number): MultiFab => scaledSum([gasDensity?.(), darkMatter?.density()], scale);

  if (darkMatter) {
    for (const axis of AXES) define(PARTICLE_VELOCITIES[axis], () => darkMatter.meanVelocity(axis), "km / s");
    define("total_particle_count", () => darkMatter.count());
  }
  define("total_density", () => allMatter(1), NYX_UNITS.density);
  // Nyx's: the gas's density over the mean of all matter, and over tagging_base^(level + 1).
  define("overden", () => {
    const threshold = matter.meanDensity() * pow(settings.keys.tagging_base, level.level + 1);
    return scaledSum([gasDensity?.() ?? darkMatter?.density()], 1 / threshold);
  });
  // All matter in a cell, over the mean mass in a cell of level 0.
  define("relative_cell_mass", () => {
    const meanMass = matter.meanDensity() * level.amr.geometryOf(0).cellVolume;
    return allMatter(level.geometry.cellVolume / meanMass);
  });
}
