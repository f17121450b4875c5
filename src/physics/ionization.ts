/** Fields that follow from ionisation equilibrium. Densities are comoving, in solar masses per Mpc^3, as Nyx's are. */
import type { MultiFab, UvRates } from "../amr/index.ts";
import type { Environment } from "./chemistry.ts";
import { neutralHydrogenKernel, temperatureKernel } from "./ionization.kernel.ts";

export function environmentOf(
  gas: Pick<Environment, "gamma" | "hydrogenFraction">,
  scaleFactor: number,
  { ionization, heating }: UvRates,
): Environment {
  const [photoHI, photoHeI, photoHeII] = ionization;
  const [heatHI, heatHeI, heatHeII] = heating;
  const { gamma, hydrogenFraction } = gas;
  return { gamma, hydrogenFraction, scaleFactor, photoHI, photoHeI, photoHeII, heatHI, heatHeI, heatHeII };
}

/** Neutral hydrogen atoms per proper cm^3, for a temperature in kelvin. */
export function neutralHydrogen(density: MultiFab, temperature: MultiFab, uniforms: Environment): MultiFab {
  const result = density.like({ components: ["n_HI"] });
  for (const fab of result.localFabs()) {
    const read = { density: density.fab(fab.index).read(), Temp: temperature.fab(fab.index).read() };
    neutralHydrogenKernel.run(fab.box, { uniforms, read, write: fab.writeAll() });
  }
  return result;
}

/** In kelvin, from the internal energy per volume. */
export function temperatureOfEnergy(density: MultiFab, energy: MultiFab, uniforms: Environment): MultiFab {
  const result = density.like({ components: ["Temp"] });
  for (const fab of result.localFabs()) {
    const read = { density: density.fab(fab.index).read(), rho_e: energy.fab(fab.index).read() };
    temperatureKernel.run(fab.box, { uniforms, read, write: fab.writeAll() });
  }
  return result;
}
