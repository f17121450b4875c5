/** The density of the dark matter of a plotfile of Nyx's that has only its particles. */
import { CloudInCell, copiesOf, MultiFab, type ParticleContainer, type ParticleTile } from "../../../amr/index.ts";
import type { Communicator } from "../../../comm/index.ts";

export const DARK_MATTER = "DM";
export const DARK_MATTER_DENSITY = "particle_mass_density";

/** Collective. By cloud in cell, as Nyx deposits it. `levels` has each level's particles, and all of them count. */
export function depositDarkMatter(comm: Communicator, levels: readonly ParticleContainer[], level: number): MultiFab {
  const own = levels[level];
  const others = levels.filter((particles) => particles !== own);
  const masses = (tile: ParticleTile): Float64Array => tile.column("mass");
  const density = new MultiFab(comm, own.boxes, own.owners, { components: [DARK_MATTER_DENSITY] });
  new CloudInCell(own).deposit(masses, density, copiesOf(others, masses));
  return density;
}
