/** A sum of gas and particles has the deposit's window only in the particles' part. */
import type { IntVect, SnapshotHeader } from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import { type ModePlane, modeNumber } from "../../../src/solvers/index.ts";
import { correctionAt, type Window } from "./windows.ts";

/** As Nyx's plotfiles and its HDF5 snapshots name them. */
const GAS = ["density", "baryon_density"];
const ALL_MATTER = ["total_density", "matter_density"];
const PARTICLES = "particle_mass_density";

const termsOf = (field: string): string[] => field.split("+").map((term) => term.trim());

/** The gas in a sum that also has something else, if there is a window to keep it from. */
export function gasIn(field: string, window: Window): string | undefined {
  if (window === "none") return undefined;
  const terms = termsOf(field);
  const gas = terms.filter((term) => GAS.includes(term));
  return gas.length > 0 && gas.length < terms.length ? gas.join("+") : undefined;
}

/** Refuses a window for a field in which the gas has been added to the particles already. */
export function requireSeparateGas(field: string, window: Window, { attributes }: SnapshotHeader): void {
  const mixed = termsOf(field).find((term) => ALL_MATTER.includes(term));
  if (window === "none" || !mixed || (attributes.matterField ?? PARTICLES) === PARTICLES) return;
  throw new InputError(
    `a window is for a deposit of particles, and ${mixed} has the gas too; name the sum density+${PARTICLES}`,
  );
}

/**
 * Gives a function that turns a plane of the sum's modes, G + P, into W G + P. Dividing by the window W then leaves the
 * gas's modes G as they were.
 */
export function windowingOfGas(window: Window, size: IntVect): (sum: ModePlane, gas: ModePlane) => void {
  const [alongX, alongY, alongZ] = size.map((n) =>
    Float64Array.from({ length: n }, (_, m) => 1 / correctionAt({ windows: [window, "none"] }, modeNumber(m, n) / n)),
  );
  return (sum, gas) => {
    for (let k = 0; k < alongZ.length; k++) {
      for (let n = 0; n < 2 * sum.count; n++) {
        const factor = alongX[sum.first + (n >> 1)] * alongY[sum.j] * alongZ[k];
        sum.parts[n + k * sum.stride] += (factor - 1) * gas.parts[n + k * gas.stride];
      }
    }
  };
}
