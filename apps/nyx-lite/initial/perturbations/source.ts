/** `Zeldovich` and `2LPT` initial conditions, from the keys of `ic`. */
import type { Geometry } from "../../../../src/amr/index.ts";
import type { Deck } from "../../../../src/io/index.ts";
import { cbrt } from "../../../../src/kernel/index.ts";
import type { Cosmology } from "../../../../src/physics/index.ts";
import { type IcKeys, icKeys } from "../../keys.ts";
import type { Settings } from "../../settings.ts";
import type { Matter } from "../problem.ts";
import { Flow, type FlowOptions } from "./flow.ts";
import { setGasFromFlow } from "./grid-gas.ts";
import { addLatticeParticles, latticeGeometry, latticeOn } from "./lattice.ts";
import { linearPower } from "./linear-power.ts";
import { secondOrderGrowth } from "./second-order.ts";
import { readSpecies } from "./species.ts";

export function perturbedMatter(deck: Deck, geometry: Geometry, settings: Settings): Matter {
  const keys = deck.read("ic", icKeys);
  const cosmology = settings.expansion.cosmology as Cosmology;
  const a = settings.expansion.initial;
  const isSecondOrder = settings.keys.particle_init_type === "2LPT";
  const perSide = particlesPerSide(deck, keys, geometry);
  const setsGas = isGasOnGrid(deck, keys, settings);
  const particleLattice = latticeGeometry(geometry, perSide);
  const today = linearPower(deck, keys, cosmology, setsGas && perSide < 1 ? geometry : particleLattice);
  const species = keys.separate_baryons && settings.hasGas ? readSpecies(deck, keys, cosmology, a) : undefined;
  const { factor: growth, rate } = cosmology.growth(a);
  const options: FlowOptions = {
    power: (k) => growth * growth * today(k),
    seed: keys.seed,
    fixedAmplitude: keys.fixed_amplitude,
    invertPhases: keys.invert_phases,
    velocityFactor: a * cosmology.hubble(a) * rate,
    secondOrder: isSecondOrder ? secondOrderGrowth(cosmology, a) : undefined,
    growing: species?.growing,
  };
  const { omegaMatter, omegaBaryon } = cosmology.parameters;
  const mass = (omegaMatter - (setsGas ? omegaBaryon : 0)) * cosmology.criticalDensity * particleLattice.cellVolume;
  const gasOptions = {
    meanDensity: omegaBaryon * cosmology.criticalDensity,
    species: species?.baryons,
    isMoving: settings.keys.init_sb_vels,
  };
  return {
    particlesPerCell: keys.particles_per_cell,
    setsGas,
    addTo(particles, gas) {
      const flow = new Flow(latticeOn(particles, perSide), options);
      if (gas && !setGasFromFlow(gas, perSide === 1 ? flow : new Flow(particles, options), gasOptions)) {
        throw deck.error(
          "nyx.initial_z",
          "by then streams of gas have crossed on this grid, and perturbation theory no longer holds; start earlier",
        );
      }
      addLatticeParticles(particles, flow, mass, species?.darkMatter);
    },
  };
}

/** On any other lattice, undisturbed particles would not deposit a uniform density. */
function particlesPerSide(deck: Deck, { particles_per_cell: count }: IcKeys, { domain }: Geometry): number {
  const perSide = count < 1 ? 0.5 : Math.round(cbrt(count));
  if (perSide * perSide * perSide !== count)
    throw deck.error(
      "ic.particles_per_cell",
      "it must be the cube of a whole number, such as 1, 8 or 27, or else 0.125",
    );
  if (domain.size.some((cells) => !Number.isInteger(perSide * cells)))
    throw deck.error("ic.particles_per_cell", "one particle in eight cells needs even numbers in amr.n_cell");
  return perSide;
}

function isGasOnGrid(deck: Deck, keys: IcKeys, { hasGas, keys: nyx }: Settings): boolean {
  if (!hasGas) {
    for (const key of ["gas", "separate_baryons"] as const)
      if (keys[key]) deck.flagIgnored(`ic.${key}`, ["nyx.do_hydro"], "it has no effect, since the run has no gas");
    return false;
  }
  if (keys.gas === "particles" && keys.separate_baryons)
    throw deck.error(
      "ic.gas",
      "gas that is made from the particles cannot differ from them, as ic.separate_baryons asks",
    );
  const isPlainZeldovich =
    nyx.particle_init_type === "Zeldovich" && !keys.separate_baryons && keys.particles_per_cell === 1;
  return keys.gas === undefined ? !isPlainZeldovich : keys.gas === "grid";
}
