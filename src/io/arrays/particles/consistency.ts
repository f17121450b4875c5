/** Checks the particles of a Gadget or SWIFT file against its own header. */
import { AXES } from "../../../amr/index.ts";
import type { Communicator } from "../../../comm/index.ts";
import { InputError } from "../../../errors.ts";
import { fillsSide, type ParticleTotals, scanBatches, speedProblem } from "../../particle-totals.ts";
import { CRITICAL_DENSITY_OVER_H2 } from "../nyx-hdf5.ts";
import type { Hdf5Particles } from "./reader.ts";

/** Of Omega_m. Headers are rounded, and count neutrinos that have no particles. */
const MASS_TOLERANCE = 0.03;

/** For a header without Omega_b. A mass that is off by a factor of h is lighter still. */
const GREATEST_BARYON_SHARE = 0.2;

const rounded = (value: number): number => Number(value.toPrecision(3));

/** Collective. `totals` are of one type's particles. */
export function requireConsistent(comm: Communicator, file: Hdf5Particles, totals: ParticleTotals): void {
  // In a zoom, only all the types together fill the box.
  const needsAll = file.types.length > 1 && spanProblem(file, totals) !== undefined;
  const seen = needsAll ? scanBatches(file.batches(comm, file.types), comm) : totals;
  const problems = [massProblem(file), spanProblem(file, seen), speedProblem(seen)].filter(Boolean);
  if (problems.length === 0) return;
  throw new InputError(
    `${file.path}: ${problems.join(". Also, ")}. If this is meant, as for a part cut from a box, give --allow-mismatch, ` +
      "or geometry.allow_mismatch = 1 in a deck",
  );
}

/** The particles may leave out any of the baryons. */
function massProblem({
  masses,
  boxSize,
  cosmology: { omegaMatter, omegaBaryon, h },
}: Hdf5Particles): string | undefined {
  if (omegaMatter === undefined || h === undefined) return undefined;
  const critical = boxSize.reduce((product, side) => product * side, CRITICAL_DENSITY_OVER_H2 * h * h);
  const implied = masses.reduce((sum, each) => sum + each) / critical;
  const least = omegaMatter - (omegaBaryon ?? GREATEST_BARYON_SHARE * omegaMatter);
  const leeway = MASS_TOLERANCE * omegaMatter;
  if (implied >= least - leeway && implied <= omegaMatter + leeway) return undefined;
  return (
    `its particles' mass in its box gives Omega_m = ${rounded(implied)}, and its header has ${rounded(omegaMatter)}; ` +
    "check its units, which are over h in Gadget's files and without h in SWIFT's"
  );
}

function spanProblem({ boxSize }: Hdf5Particles, { spans, count }: ParticleTotals): string | undefined {
  const axis = AXES.find((a) => !fillsSide(spans[a], a, boxSize, count));
  if (axis === undefined) return undefined;
  return (
    `its particles span ${rounded(spans[axis])} Mpc along ${"xyz"[axis]}, and its box ${rounded(boxSize[axis])}; ` +
    "Coordinates and BoxSize must be in one unit"
  );
}
