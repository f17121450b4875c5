/** Checks the particles of the initial conditions against the deck's cosmology and box, which they must both fill. */
import { AXES, type Geometry } from "../../../src/amr/index.ts";
import { type Deck, fillsSide, type ParticleTotals, speedProblem } from "../../../src/io/index.ts";
import type { Cosmology } from "../../../src/physics/index.ts";

/** Nyx's own file for the Santa Barbara cluster is 0.25% light. */
const MASS_TOLERANCE = 0.01;

export const ALLOW_MISMATCH = "If this is meant, set nyx.allow_particle_mismatch = 1";

const rounded = (value: number): number => Number(value.toPrecision(3));

/** `key` names the source of the particles. */
export function requireConsistentParticles(
  deck: Deck,
  key: string,
  totals: ParticleTotals,
  { geometry, cosmology }: { readonly geometry: Geometry; readonly cosmology: Cosmology },
): void {
  const problems = [
    massProblem(totals, geometry, cosmology),
    spanProblem(totals, geometry, cosmology),
    speedProblem(totals),
  ];
  const found = problems.filter((problem) => problem !== undefined);
  if (found.length > 0) throw deck.error(key, `${found.join(". Also, ")}. ${ALLOW_MISMATCH}`);
}

function massProblem({ mass }: ParticleTotals, { lengths }: Geometry, cosmology: Cosmology): string | undefined {
  const { omegaMatter, omegaBaryon, h } = cosmology.parameters;
  const implied = mass / (lengths[0] * lengths[1] * lengths[2] * cosmology.criticalDensity);
  const ratio = implied / omegaMatter;
  if (Math.abs(ratio - 1) <= MASS_TOLERANCE) return undefined;
  const causes: [ratio: number, cure: string][] = [
    [h, `the masses seem to be in Msun/h, so divide them by h = ${h}`],
    [1 / h, `the masses seem to have been divided by h once too often, so multiply them by h = ${h}`],
    [1e-10 * h, "the masses seem to be in Gadget's 1e10 Msun/h, so multiply them by 1e10 / h"],
    [1e-10, "the masses seem to be in 1e10 Msun, so multiply them by 1e10"],
    [1 / (h * h * h), `the box seems to be in Mpc/h, so divide geometry.prob_hi by h = ${h}`],
    [h * h * h, `the box seems to have been divided by h once too often, so multiply geometry.prob_hi by h = ${h}`],
    [1 / (h * h), `the masses seem to be in Msun/h and the box in Mpc/h, so divide both by h = ${h}`],
    [1e-10 / (h * h), "the masses seem to be in 1e10 Msun/h and the box in Mpc/h"],
    [1e-19 / (h * h), "the masses seem to be in 1e10 Msun/h and the box in kpc/h"],
    [1 - omegaBaryon / omegaMatter, "the masses seem to leave out the baryons, whose share particles must carry too"],
  ];
  const cause = causes.find(([expected]) => Math.abs(ratio / expected - 1) <= MASS_TOLERANCE);
  return (
    `the particles' mass in this box gives Omega_m = ${rounded(implied)}, which is ${rounded(ratio)} times ` +
    `nyx.comoving_OmM = ${omegaMatter}; ${cause?.[1] ?? "masses are in Msun and lengths in Mpc, with no factor of h"}`
  );
}

function spanProblem({ count, spans }: ParticleTotals, geometry: Geometry, cosmology: Cosmology): string | undefined {
  const { lengths, domain } = geometry;
  const { h } = cosmology.parameters;
  const fits = (axis: number, span: number): boolean => fillsSide(span, axis, lengths, count);
  const axis = AXES.find((a) => domain.size[a] > 1 && !fits(a, spans[a]));
  if (axis === undefined) return undefined;
  const causes: [unit: number, cure: string][] = [
    [1 / h, "the positions seem to be in Mpc/h"],
    [h, "the box seems to be in Mpc/h"],
    [1e-3 / h, "the positions seem to be in kpc/h"],
    [1e-3, "the positions seem to be in kpc"],
  ];
  const cause = causes.find(([unit]) => fits(axis, unit * spans[axis]));
  return (
    `the particles span ${rounded(spans[axis])} along ${"xyz"[axis]}, and the box ${rounded(lengths[axis])}; ` +
    `${cause ? `${cause[1]}, but ` : ""}both must be in comoving Mpc`
  );
}
