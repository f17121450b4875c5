/** The deck keys of nyx-lite. Those that Nyx has keep their meaning. */
import { z } from "zod";

const positive = z.number().positive();
const fraction = z.number().min(0).max(1);
const redshift = z.number().gt(-1);
const boundary = z.literal([0, 1, 2, 3, 4, 5]);
const boundaries = z.tuple([boundary, boundary, boundary]);

const PROBLEM_NAMES = [
  "lya",
  "santa-barbara",
  "pancake",
  "particle-test",
  "sod",
  "sedov",
  "shell",
  "sound-wave",
] as const;

export const nyxKeys = z.object({
  problem: z.enum(PROBLEM_NAMES).optional().describe("The set-up; inferred from the other keys if left out"),
  do_hydro: z.boolean().default(true).describe("Evolve gas"),
  do_grav: z.boolean().optional().describe("Self-gravity; on by default when there are particles"),
  do_dm_particles: z.boolean().optional().describe("Dark matter; on by default for the cosmological problems"),
  lo_bc: boundaries
    .optional()
    .describe("Per axis: 0 periodic, 1 inflow, 2 outflow, 3 symmetry, 4 slip wall, 5 no-slip wall"),
  hi_bc: boundaries.optional().describe("The same for the high faces; by default periodic or outflow"),

  comoving_OmM: z.number().min(0).default(1).describe("Omega of all matter; required in an expanding run"),
  comoving_OmB: fraction.default(0).describe("Omega of baryons; required with gas, and for the fitted spectrum"),
  comoving_OmR: fraction.default(0).describe("Omega of radiation"),
  comoving_OmL: z.number().optional().describe("Omega_Lambda, only as a check: the universe is flat"),
  comoving_h: z.number().min(0).max(10).default(0).describe("H0 / (100 km/s/Mpc); 0 for no expansion"),
  initial_z: redshift.default(0).describe("The starting redshift; required in an expanding run"),
  final_z: z.number().optional().describe("The redshift at which to stop"),
  final_a: z.number().optional().describe("Or the scale factor at which to stop"),
  plot_z_values: z.array(redshift).default([]).describe("Redshifts on which a step lands, for a plotfile"),
  analysis_z_values: z.array(redshift).default([]).describe("Redshifts on which a step lands, with every task due"),

  gamma: z
    .number()
    .gt(1)
    .default(5 / 3)
    .describe("The adiabatic index"),
  h_species: fraction.gt(0).optional().describe("Hydrogen's mass fraction, 0.76 by default"),
  he_species: fraction.lt(1).optional().describe("Helium's; the two sum to 1"),
  ppm_type: z.literal([0, 1]).default(1).describe("0 for linear profiles, 1 for parabolic"),
  small_dens: z.number().optional().describe("The density floor; by default 1e-6 of the initial mean"),
  small_temp: z.number().optional().describe("The temperature given to a floored cell; likewise"),
  small_pres: z.number().optional().describe("The least pressure in a Riemann problem; by default from those two"),

  cfl: positive.max(1).default(0.9).describe("The Courant number"),
  init_shrink: positive.max(1).default(1).describe("A factor on the first step"),
  change_max: z.number().min(1).default(1.1).describe("The most by which a step may grow"),
  dt_cutoff: z.number().min(0).default(0).describe("A shorter step is an error"),
  relative_max_change_a: positive.default(0.01).describe("The most by which a may grow in a step, relatively"),
  fixed_dt: z.number().optional().describe("A step length to use in place of the estimates"),

  heat_cool_type: z
    .literal([0, 1, 3, 4, 5, 7, 9, 10, 11, 12])
    .optional()
    .describe("0 turns heating and cooling off. The others, which name Nyx's integrators, all turn them on"),
  add_ext_src: z
    .boolean()
    .default(false)
    .describe("Nyx's decks of 2017 set it along with cooling; there is no other source"),
  strang_split: z
    .boolean()
    .optional()
    .describe("Cool for half a step before and after the hydrodynamics (the default)"),
  sdc_split: z.boolean().default(false).describe("Or cool once, coupled to the hydrodynamics"),
  uvb_rates_file: z.string().optional().describe("A TREECOOL table; by default the built-in background"),
  allow_uvb_extrapolation: z
    .boolean()
    .default(false)
    .describe("Past that table's ends, keep its first row, and have no background before its last"),
  uvb_density_A: z.number().min(0).default(1).describe("Photoheating is multiplied by A (density / mean)^B"),
  uvb_density_B: z.number().default(0).describe("B in the same"),
  reionization_zHI_flash: z
    .number()
    .default(-1)
    .describe("If positive, hydrogen is reionised suddenly at this redshift"),
  reionization_zHeII_flash: z.number().default(-1).describe("The same for He II"),
  reionization_T_zHI: z.number().min(0).default(0).describe("The temperature that the first flash gives"),
  reionization_T_zHeII: z.number().min(0).default(0).describe("The temperature that the second flash gives"),

  particle_init_type: z
    .enum(["BinaryFile", "AsciiFile", "HDF5File", "Zeldovich", "2LPT", "RandomPerCell"])
    .optional()
    .describe("Where particles come from"),
  binary_particle_file: z.string().optional().describe("The file for BinaryFile"),
  ascii_particle_file: z.string().optional().describe("The file for AsciiFile"),
  hdf5_particle_file: z.string().optional().describe("For HDF5File: a Gadget or SWIFT file, or any one of its parts"),
  particle_initrandom_mass: z
    .number()
    .optional()
    .describe("For RandomPerCell: each one's mass; by default a cell's share of Omega_m"),
  particle_initrandom_mass_total: z.number().optional().describe("Or the mass of them all"),
  particle_initrandom_iseed: z.int().min(0).default(1).describe("The seed of their positions"),
  allow_particle_mismatch: z
    .boolean()
    .default(false)
    .describe(
      "Take particles whose mass is not that of Omega_m, that do not fill the box, or whose header contradicts the deck",
    ),
  do_santa_barbara: z.boolean().default(true).describe("Take the gas from the initial matter; nothing else is offered"),
  init_sb_vels: z.boolean().default(true).describe("Give that gas the particles' velocity"),
  tagging_base: positive.default(8).describe("The field overden is divided by this to the power of the level plus 1"),
});

export type NyxKeys = z.output<typeof nyxKeys>;

export const particleKeys = z.object({
  cfl: positive.default(0.5).describe("The most cells that a particle may cross in a step"),
});

export const icKeys = z.object({
  spectrum_file: z
    .string()
    .optional()
    .describe("A power or transfer table of CAMB or CLASS; by default Eisenstein and Hu's fit"),
  spectrum_z: redshift.optional().describe("The table's redshift, if it does not state it"),
  allow_early_spectrum: z.boolean().default(false).describe("Use a table made for z > 10 as it stands"),
  allow_spectrum_mismatch: z.boolean().default(false).describe("Use a table that was made for another cosmology"),
  sigma_8: positive
    .optional()
    .describe("Today's linear rms contrast in spheres of 8/h Mpc; required but with a table of power"),
  n_s: z
    .number()
    .min(-2)
    .max(3)
    .optional()
    .describe("The primordial spectral index; required but with a table of power"),
  seed: z.int().min(0).default(1).describe("The same seed gives the same modes at any resolution"),
  fixed_amplitude: z.boolean().default(false).describe("Give each mode exactly the mean power, with a random phase"),
  invert_phases: z
    .boolean()
    .default(false)
    .describe("Change the sign of the linear field, for the second run of a pair"),
  particles_per_cell: positive.max(4096).default(1).describe("1, 8, 27 and so on, or 0.125"),
  separate_baryons: z
    .boolean()
    .default(false)
    .describe("Give the gas and the dark matter each its own transfer function, from the table"),
  gas: z
    .enum(["grid", "particles"])
    .optional()
    .describe("Set the gas on the grid directly, or deposit it. By default only plain Zeldovich deposits it"),
  wdm_mass: z
    .number()
    .min(0)
    .default(0)
    .describe("The mass in keV of a thermal relic that is all the dark matter; 0 for cold dark matter"),
});

export type IcKeys = z.output<typeof icKeys>;
