/** For analyses that weigh particles by their mass, in the columns that Nyx gives its dark matter. */
import type { ParticleTile, Snapshot, SnapshotHeader, SpeciesInfo } from "../amr/index.ts";
import type { Communicator } from "../comm/index.ts";
import { InputError } from "../errors.ts";

export const PARTICLE_VELOCITIES = ["xvel", "yvel", "zvel"] as const;

/** The one that is named, or else DM or the only one. */
export function speciesWithMass({ species }: SnapshotHeader, wanted: string | undefined): SpeciesInfo {
  if (species.length === 0) throw new InputError("this needs particles, and there are none");
  const names = species.map(({ name }) => name).join(", ");
  const found =
    wanted === undefined && species.length === 1 ? species[0] : species.find(({ name }) => name === (wanted ?? "DM"));
  if (!found && wanted !== undefined) throw new InputError(`there are no particles "${wanted}"; there are ${names}`);
  if (!found) throw new InputError(`say which particles to use, with the option "species"; there are: ${names}`);
  if (found.reals.includes("mass")) return found;
  const columns = found.reals.join(", ") || "only positions and ids";
  throw new InputError(`the particles "${found.name}" have no column "mass"; they have ${columns}`);
}

/** Collective. This rank's tiles that have particles, on all levels. */
export const particleTilesOf = (snapshot: Snapshot, species: string): ParticleTile[] =>
  snapshot.levels
    .flatMap((_, level) => [...snapshot.particles(species, level).localTiles()])
    .filter(({ count }) => count > 0);

/** Collective. Refuses a mass that is not positive, and a position, mass or one of `others` that is not finite. */
export function requireSoundParticles(
  comm: Communicator,
  tiles: readonly ParticleTile[],
  others: readonly string[],
): void {
  const names = ["x", "y", "z", "mass", ...others];
  const own = names.map((name) =>
    tiles.reduce((least, tile) => Math.min(least, leastUnsound(tile, name, name === "mass" ? 0 : -Infinity)), Infinity),
  );
  const ids = comm.allReduce(own, (lower, higher) => lower.map((id, n) => Math.min(id, higher[n])));
  const column = ids.findIndex((id) => id < Infinity);
  if (column < 0) return;
  const wanted = names[column] === "mass" ? "a positive, finite number" : "a finite number";
  throw new InputError(`the ${names[column]} of particle ${ids[column]} is not ${wanted}`);
}

/** The least id of those whose value is not finite and above `floor`. */
function leastUnsound(tile: ParticleTile, name: string, floor: number): number {
  const values = tile.column(name);
  const ids = tile.column("id");
  let least = Infinity;
  for (let n = 0; n < values.length; n++)
    if (!(values[n] > floor && values[n] < Infinity)) least = Math.min(least, ids[n]);
  return least;
}
