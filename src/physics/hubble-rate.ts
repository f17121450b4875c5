import type { Attributes, CosmologyParameters } from "../amr/index.ts";
import { exp, pow } from "../kernel/index.ts";
import { Cosmology } from "./cosmology.ts";

/** In km/s/Mpc. Dark energy with w = w0 + wa (1 - a) has a density proportional to a^(-3 (1 + w0 + wa)) exp(-3 wa (1 - a)). */
export function hubbleRateOf(parameters: CosmologyParameters, a: number, darkEnergy: Attributes["darkEnergy"]): number {
  const withConstant = new Cosmology(parameters).hubble(a);
  if (!darkEnergy) return withConstant;
  const { omegaMatter, omegaRadiation, h } = parameters;
  const { w0, wa } = darkEnergy;
  const excess = pow(a, -3 * (1 + w0 + wa)) * exp(-3 * wa * (1 - a)) - 1;
  return Math.sqrt(withConstant * withConstant + 1e4 * h * h * (1 - omegaMatter - omegaRadiation) * excess);
}
