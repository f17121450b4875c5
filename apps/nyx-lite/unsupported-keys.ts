/** Nyx's keys that nyx-lite has no use for: those that are harmless, and those that are not. */
import type { Deck } from "../../src/io/index.ts";

const under = (prefix: string, names: string): string[] => names.split(/\s+/).map((name) => `${prefix}.${name}`);

/** Keys that tune Nyx's own solvers, tiling, balance or logging, or that matter only with a switch below. */
export const TUNING_KEYS = [
  ...["amrex.*", "fabarray.*", "mg.*", "vismf.*", "DistributionMapping.*", "tiny_profiler.*", "forcing.*"],
  ...under("gravity", "v delta_tol no_sync no_composite gravity_type mlmg_agglomeration mlmg_consolidation"),
  ...under("particles", "v nparts_per_read nreaders particles_nfiles aggregation_type aggregation_buffer replicate"),
  ...under("particles", "do_tiling tile_size neutrino_cfl"),
  ...under("amr", "precreateDirectories prereadFAHeaders stream_max_tries abort_on_stream_retry_failure"),
  ...under("nyx", "v sum_interval print_fortran_warnings reuse_mlpoisson minimize_memory shrink_to_fit nghost_state"),
  ...under("nyx", "hydro_tile_size use_typical_steps use_sundials_constraint use_sundials_fused strang_grown_box"),
  ...under("nyx", "sundials_tile_size sundials_use_tiling sundials_alloc_type sundials_atomic_reductions"),
  ...under("nyx", "sundials_reltol sundials_abstol runlog_precision runlog_precision_terse write_skip_prepost"),
  ...under("nyx", "load_balance_int load_balance_start_z load_balance_strategy"),
  ...under("nyx", "load_balance_wgt_strategy load_balance_wgt_nmax write_parameter_file fix_random_seed"),
  ...under("nyx", "large_temp inhomo_zhi_file inhomo_grid readin_ics_fname sph_particle_file"),
  ...under("prob", "T_l T_r"),
];

/** Switches for physics that nyx-lite lacks. Ignoring one that is on would give a wrong answer quietly. */
const UNSUPPORTED_SWITCHES: Readonly<Record<string, string>> = {
  "nyx.inhomo_reion": "inhomogeneous reionisation",
  "nyx.do_forcing": "turbulent forcing",
  "nyx.do_agn_particles": "black hole particles",
  "nyx.do_neutrino_particles": "neutrino particles",
  "nyx.do_readin_ics": "reader for gas on a grid",
  "nyx.init_with_sph_particles": "reader for SPH particles",
  "gravity.dirichlet_bcs": "gravity with fixed boundaries",
  "prob.use_Tinit": "shock tube that is set by its temperatures",
};

/** Keys for such physics that are off when zero or negative. */
const UNSUPPORTED_IF_POSITIVE: Readonly<Record<string, string>> = {
  "nyx.initial_dt": "fixed first step",
  "nyx.max_temp_dt": "ceiling on the temperature",
  "nyx.absolute_max_change_a": "limit on the absolute change of a",
  "nyx.dt_binpow": "rounding of time steps",
};

/** Keys for such physics that are on whenever they are given. */
const UNSUPPORTED_IF_GIVEN: Readonly<Record<string, string>> = {
  "nyx.agn_particle_file": "black hole particles",
  "nyx.neutrino_particle_file": "neutrino particles",
  "nyx.restart_particle_file": "start from a folder of particles",
};

/** The fields that Nyx can write. AMReX passes over those that a run does not have, and Nyx's decks rely on that. */
export const NYX_FIELDS = `density xmom ymom zmom rho_E rho_e rho_H rho_He Temp Ne I_R phi_grav grav_x grav_y grav_z
  pressure kineng soundspeed MachNumber divu eint_E eint_e logden StateErr x_velocity y_velocity z_velocity magvel
  magvort magmom maggrav denvol overdenzoom Rank H He X(H) X(He) forcex forcey forcez particle_count
  particle_mass_density particle_x_velocity particle_y_velocity particle_z_velocity total_particle_count
  agn_particle_count agn_mass_density neutrino_particle_count neutrino_mass_density neutrino_x_velocity
  neutrino_y_velocity neutrino_z_velocity`.split(/\s+/);

const TAGGING_LIMITS = ["in_box_lo", "in_box_hi", "start_time", "end_time"];

export function refuseUnsupportedKeys(deck: Deck): void {
  deck.accept(...TUNING_KEYS);
  const refuseIf = (isOn: boolean, key: string, physics: string, cure: string): void => {
    if (isOn) throw deck.error(key, `nyx-lite has no ${physics}; ${cure}`);
  };
  for (const [key, physics] of Object.entries(UNSUPPORTED_SWITCHES))
    refuseIf(deck.boolean(key, false), key, physics, "set it to 0");
  for (const [key, physics] of Object.entries(UNSUPPORTED_IF_POSITIVE))
    refuseIf(deck.number(key, 0) > 0, key, physics, "leave the key out");
  for (const [key, physics] of Object.entries(UNSUPPORTED_IF_GIVEN))
    refuseIf(deck.has(key), key, physics, "leave the key out");
  const skip = "nyx.particle_skip_factor";
  const floor = "nyx.enforce_min_density_type";
  refuseIf(deck.number(skip, 1) !== 1, skip, "way to thin out a particle file", "set it to 1");
  const gravity = "gravity.gravity_type";
  const expansion = "nyx.comoving_type";
  if (deck.string(gravity, "PoissonGrav") !== "PoissonGrav")
    deck.flag(gravity, "nyx-lite has no gravity but PoissonGrav; nyx.do_grav = 0 turns it off");
  if (deck.number(expansion, 1) <= 0) deck.flag(expansion, "nyx-lite has no other law of expansion; set it to 1");
  refuseIf(deck.string(floor, "floor") !== "floor", floor, "other way to keep the density up", "set it to floor");
  const rules = deck.integer("amr.max_level", 0) > 0 ? deck.strings("amr.refinement_indicators", []) : [];
  for (const key of rules.flatMap((rule) => TAGGING_LIMITS.map((limit) => `amr.${rule}.${limit}`)))
    refuseIf(deck.has(key), key, "tagging by place or time", "for fixed grids use amr.regrid_file");
}
