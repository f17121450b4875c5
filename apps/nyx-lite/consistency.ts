/** Keys that a deck lacks although the answer depends on them, and keys that its physics would ignore. */
import type { Deck } from "../../src/io/index.ts";
import { icKeys } from "./keys.ts";
import { isPerturbed, type Settings } from "./settings.ts";

export function flagInconsistentKeys(deck: Deck, settings: Settings): void {
  deck.claim("ic");
  flagMissingCosmology(deck, settings);
  flagCurvature(deck, settings);
  if (settings.cooling) flagMissedFlashes(deck, settings);
  else if (settings.hasGas) flagCoolingKeys(deck, settings);
  flagOtherSources(deck, settings);
}

function flagMissingCosmology(deck: Deck, { keys, expansion, hasParticles }: Settings): void {
  if (!expansion.cosmology) {
    if (deck.has("nyx.comoving_OmM"))
      deck.flagMissing("nyx.comoving_h", "H0 / (100 km/s/Mpc), or to 0 for no expansion");
    return;
  }
  deck.flagMissing("nyx.comoving_OmM", "Omega of all matter, such as 0.31");
  deck.flagMissing("nyx.initial_z", "the redshift of the initial conditions");
  // The baryons shape the fitted spectrum even in a run without gas.
  if (isPerturbed(keys) && !deck.has("ic.spectrum_file"))
    deck.flagMissing("nyx.comoving_OmB", "Omega of baryons, such as 0.049");
  if (hasParticles && !deck.has("geometry.prob_extent"))
    deck.flagMissing("geometry.prob_hi", "the box's far corner, in comoving Mpc");
}

/** Neither Nyx nor nyx-lite takes Omega_Lambda from the deck, so one that states it must agree with a flat universe. */
function flagCurvature(deck: Deck, { keys }: Settings): void {
  const flat = 1 - keys.comoving_OmM - keys.comoving_OmR;
  if (Math.abs((keys.comoving_OmL ?? flat) - flat) <= 1e-3) return;
  deck.flag(
    "nyx.comoving_OmL",
    `the universe is flat, so with nyx.comoving_OmM = ${keys.comoving_OmM} it is ${Number(flat.toFixed(4))}; leave this key out`,
  );
}

/** Nyx's adiabatic decks list these keys too, with the values that do nothing. */
function flagCoolingKeys(deck: Deck, { keys, problem }: Settings): void {
  const isUnstated = keys.heat_cool_type === undefined;
  const asksForCooling = {
    uvb_density_A: keys.uvb_density_A !== 1,
    uvb_density_B: keys.uvb_density_B !== 0,
    reionization_zHI_flash: keys.reionization_zHI_flash > 0,
    reionization_zHeII_flash: keys.reionization_zHeII_flash > 0,
    uvb_rates_file: isUnstated && Boolean(keys.uvb_rates_file),
    sdc_split: isUnstated && keys.sdc_split,
  };
  for (const [name, asks] of Object.entries(asksForCooling)) {
    if (!asks) continue;
    deck.flagIgnored(
      `nyx.${name}`,
      ["nyx.heat_cool_type"],
      `it has no effect, since this run of the ${problem} problem is adiabatic; ` +
        "set nyx.heat_cool_type = 11 for heating and cooling, or leave the key out",
    );
  }
}

function flagMissedFlashes(deck: Deck, { keys }: Settings): void {
  for (const species of ["HI", "HeII"] as const) {
    if (keys[`reionization_T_z${species}`] === 0) continue;
    const flash = `nyx.reionization_z${species}_flash`;
    if (!deck.has(flash))
      deck.flag(`nyx.reionization_T_z${species}`, `it has no effect without the flash's redshift, in ${flash}`);
    else if (keys[`reionization_z${species}_flash`] >= Math.max(keys.initial_z, 0))
      deck.flag(
        flash,
        `the run starts at nyx.initial_z = ${keys.initial_z}, so the gas would never get this flash's heat`,
      );
  }
}

/** The keys of the sources of particles that the run does not use. */
function flagOtherSources(deck: Deck, { keys, problem, hasParticles }: Settings): void {
  const takesSource = hasParticles && problem !== "pancake";
  const source = takesSource ? keys.particle_init_type : undefined;
  const perturbationKeys = Object.keys(icKeys.shape).map((name) => `ic.${name}`);
  const keysOfSource = {
    BinaryFile: ["nyx.binary_particle_file"],
    AsciiFile: ["nyx.ascii_particle_file"],
    HDF5File: ["nyx.hdf5_particle_file"],
    Zeldovich: perturbationKeys,
    "2LPT": perturbationKeys,
    RandomPerCell: ["mass", "mass_total", "iseed"].map((name) => `nyx.particle_initrandom_${name}`),
  };
  const reason = takesSource ? `nyx.particle_init_type is ${source}` : `the problem is ${problem}`;
  const used = source ? keysOfSource[source] : [];
  const unused = [...new Set(Object.values(keysOfSource).flat())].filter((key) => !used.includes(key));
  for (const key of takesSource ? unused : ["nyx.particle_init_type", ...unused]) {
    const switches = takesSource ? ["nyx.particle_init_type"] : ["nyx.problem", "nyx.do_dm_particles"];
    deck.flagIgnored(key, switches, `it has no effect, since ${reason}`);
  }
}
