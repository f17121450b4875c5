import type { Snapshot, SnapshotHeader } from "../../../src/amr/index.ts";
import { ExactSum } from "../../../src/comm/index.ts";
import { InputError } from "../../../src/errors.ts";
import { type Contrast, normalizationOf } from "./contrast.ts";

/** The dark matter's name, and the fields that its mass is deposited in, as Nyx has them. */
export const DARK_MATTER = "DM";
const DEPOSITS = ["particle_mass_density", "total_density"];

export function requireParticlesIn(field: string, { species }: SnapshotHeader): void {
  const cure = "give the shot noise as a number, V / N for N equal particles in a volume V";
  if (!species.some(({ name, reals }) => name === DARK_MATTER && reals.includes("mass"))) {
    throw new InputError(`there are no ${DARK_MATTER} particles with masses to work out the shot noise from; ${cure}`);
  }
  if (!field.split("+").some((term) => DEPOSITS.includes(term.trim()))) {
    throw new InputError(`${field} does not hold the particles' mass; choose the field ${DEPOSITS[0]}, or ${cure}`);
  }
}

/** Collective. V sum(m^2) / M^2, where M is all the field's mass. Any gas in it dilutes the noise. Of the field itself, sum(m^2) / V. */
export function shotNoiseOf(snapshot: Snapshot, field: Contrast, species = DARK_MATTER): number {
  const squares = new ExactSum();
  for (const level of snapshot.levels.keys()) {
    for (const tile of snapshot.particles(species, level).localTiles()) {
      squares.addAll(tile.column("mass").map((mass) => mass * mass));
    }
  }
  const { divisor } = normalizationOf(field);
  const [x, y, z] = snapshot.geometry.lengths;
  return snapshot.comm.sum(squares) / (divisor * divisor * (x * y * z));
}
