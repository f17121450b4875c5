import type { Fab, MultiFab, ReadonlyArray3, UvRates } from "../../../src/amr/index.ts";
import type { Deck } from "../../../src/io/index.ts";
import { Maximum } from "../../../src/kernel/index.ts";
import {
  ATOMIC_MASS_G,
  builtInBackground,
  type Environment,
  heliumPerHydrogen,
  openTreecool,
  PROTON_MASS_G,
  readTreecool,
  tabulatedBackground,
  temperaturePerEnergy,
  type UvBackground,
} from "../../../src/physics/index.ts";
import type { Interval } from "../expansion.ts";
import type { GasLaw } from "../hydro/gas.ts";
import type { Settings } from "../settings.ts";
import { cooling, flashHeating } from "./cooling.kernel.ts";
import { equilibriumTemperature, ionizedTemperature } from "./temperature.kernel.ts";

/** Cools one box, whose density goes from that of `before` to its own. */
type Cooling = (fab: Fab, before: Readonly<Record<string, ReadonlyArray3>>) => void;

/** Of this rank's cells. */
interface GasSummary {
  /** The greatest. */
  readonly signalSpeed: number;
  /** True only if the conserved fields, Temp and Ne all are. */
  readonly isFinite: boolean;
}

function readBackground(deck: Deck, { keys, expansion }: Settings): UvBackground {
  const path = keys.uvb_rates_file && deck.fileIfPresent("nyx.uvb_rates_file");
  if (!path) return builtInBackground;
  if (keys.allow_uvb_extrapolation) return tabulatedBackground(readTreecool(path));
  const background = openTreecool(path, "give a table that does, or set nyx.allow_uvb_extrapolation = 1");
  // Both ends are tried now, so that a table that falls short is refused before step 0.
  for (const a of [expansion.initial, expansion.finalScaleFactor ?? expansion.initial]) background(1 / a - 1);
  return background;
}

/** The equation of state, and heating and cooling. Its methods take the gas: conserved fields, Temp, Ne and I_R. */
export class Thermodynamics {
  /** T / e where the electrons are not solved for: in neutral gas with chemistry, and in ionised gas without. */
  readonly temperaturePerEnergy: number;
  readonly #settings: Settings;
  readonly #background: UvBackground | undefined;

  constructor(deck: Deck, settings: Settings) {
    const { keys, hydrogenFraction } = settings;
    const gas = { gamma: keys.gamma, hydrogenFraction };
    this.#settings = settings;
    if (settings.cooling) {
      this.#background = readBackground(deck, settings);
      this.temperaturePerEnergy = temperaturePerEnergy(gas, 0);
    } else {
      // Nyx's adiabatic gas counts mass in atomic mass units.
      this.temperaturePerEnergy =
        temperaturePerEnergy(gas, 1 + 2 * heliumPerHydrogen(gas)) * (ATOMIC_MASS_G / PROTON_MASS_G);
    }
  }

  /** The background at a scale factor. Before a flash, the species that it will ionise feel none. */
  uvRates(a: number): UvRates | undefined {
    const redshift = 1 / a - 1;
    const { reionization_zHI_flash: first, reionization_zHeII_flash: second } = this.#settings.keys;
    const afterFlash = (rate: number, flash: number): number => (flash > 0 && redshift > flash ? 0 : rate);
    const applyFlashes = ([HI, HeI, HeII]: readonly number[]): [number, number, number] => [
      afterFlash(HI, first),
      afterFlash(HeI, first),
      afterFlash(HeII, second),
    ];
    const rates = this.#background?.(redshift);
    return rates && { ionization: applyFlashes(rates.ionization), heating: applyFlashes(rates.heating) };
  }

  /** Applies the floors and the dual-energy rule, and sets Temp and Ne. */
  computeTemperature(gas: MultiFab, law: GasLaw, a: number): GasSummary {
    const reacting = this.#background && { ...law, ...this.#environment(a) };
    const ionized = { ...law, temperaturePerEnergy: this.temperaturePerEnergy };
    const speed = new Maximum();
    const total = new Maximum();
    for (const fab of gas.localFabs()) {
      const { I_R: _, ...read } = fab.writeAll();
      const write = { ...read, speed, total };
      if (reacting) equilibriumTemperature.run(fab.box, { uniforms: reacting, read, write });
      else ionizedTemperature.run(fab.box, { uniforms: ionized, read, write });
    }
    return { signalSpeed: speed.value, isFinite: total.value < Infinity };
  }

  /** The first half of a Strang step: at fixed density and redshift. */
  coolBeforeHydro(gas: MultiFab, { dt, aOld }: Interval): void {
    const cool = this.#cooling(dt / 2, aOld, 0);
    for (const fab of gas.localFabs()) cool(fab, fab.readAll());
  }

  /** The second half of a Strang step. With SDC it is the whole step, at the old redshift, as in Nyx. */
  coolingAfterHydro(interval: Interval): Cooling {
    const { dt, aOld, aNew } = interval;
    if (this.#settings.cooling === "sdc") return this.#cooling(dt, aOld, rateScaleOf(interval));
    const cool = this.#cooling(dt / 2, 0.5 * (aOld + aNew), 0);
    return (fab) => cool(fab, fab.readAll());
  }

  /** Adds the heat of any sudden reionisation that falls in this step. */
  flash(gas: MultiFab, interval: Interval): void {
    const { keys } = this.#settings;
    const crosses = (z: number): boolean => z > 0 && z < 1 / interval.aOld - 1 && z >= 1 / interval.aNew - 1;
    const hydrogen = crosses(keys.reionization_zHI_flash);
    const helium = crosses(keys.reionization_zHeII_flash);
    if (!hydrogen && !helium) return;
    const uniforms = {
      ...this.#environment(interval.aOld),
      hydrogenTemperature: hydrogen ? keys.reionization_T_zHI : 0,
      heliumTemperature: helium ? keys.reionization_T_zHeII : 0,
      heliumElectrons: helium ? 2 : 1,
      rateScale: this.#settings.cooling === "sdc" ? rateScaleOf(interval) : 0,
    };
    for (const fab of gas.localFabs()) {
      const { rho_E, rho_e, Ne, I_R } = fab.writeAll();
      flashHeating.run(fab.box, { uniforms, read: fab.readAll(), write: { rho_E, rho_e, Ne, I_R } });
    }
  }

  #cooling(dt: number, a: number, rateScale: number): Cooling {
    const { keys, expansion } = this.#settings;
    const uniforms = {
      ...this.#environment(a),
      dt,
      rateScale,
      boostScale: keys.uvb_density_A,
      boostExponent: keys.uvb_density_B,
      meanBaryonDensity: keys.comoving_OmB * (expansion.cosmology?.criticalDensity ?? 0),
    };
    return (fab, before) => {
      const gas = fab.writeAll();
      const { rho_E, rho_e, Ne, I_R } = gas;
      const read = { ...gas, old_density: before.density, old_rho_e: before.rho_e };
      cooling.run(fab.box, { uniforms, read, write: { rho_E, rho_e, Ne, I_R } });
    };
  }

  #environment(scaleFactor: number): Environment {
    const { keys, hydrogenFraction } = this.#settings;
    const { ionization, heating } = this.uvRates(scaleFactor) as UvRates;
    const [photoHI, photoHeI, photoHeII] = ionization;
    const [heatHI, heatHeI, heatHeII] = heating;
    return {
      gamma: keys.gamma,
      hydrogenFraction,
      scaleFactor,
      photoHI,
      photoHeI,
      photoHeII,
      heatHI,
      heatHeI,
      heatHeII,
    };
  }
}

/** I_R = a1^2 (gain in rho e) / (a_mid dt): the source term of the equation for a^2 rho e, over a. */
const rateScaleOf = ({ dt, aOld, aNew }: Interval): number => (aNew * aNew) / (0.5 * (aOld + aNew) * dt);
