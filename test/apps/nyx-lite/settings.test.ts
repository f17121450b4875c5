import { expect, test } from "vitest";
import { readSettings } from "#apps/nyx-lite/settings";
import { InputError } from "#src/errors";
import { readAmrParameters } from "#src/run/simulation/amr-keys";
import { cube, deckOf, LCDM, SMALL_BOX, start } from "./evolve.js";

const TUBE = { ...cube(4), "nyx.problem": "sod" };

test.each([
  ["amr.n_cell", "cells must be cubes", { ...TUBE, "amr.n_cell": [4, 4, 8] }],
  ["nyx.problem", "does not say what to simulate", cube(4)],
  ["nyx.problem", "sedov", { ...TUBE, "nyx.problem": "sedof" }],
  ["nyx.do_dm_particles", "the sod problem needs 0", { ...TUBE, "nyx.do_dm_particles": 1 }],
  ["nyx.do_dm_particles", "the lya problem needs 1", { ...SMALL_BOX, "nyx.do_dm_particles": 0 }],
  ["nyx.do_hydro", "nothing but gas", { ...TUBE, "nyx.do_hydro": 0 }],
  ["geometry.is_periodic", "need a periodic box", { ...TUBE, "nyx.do_grav": 1 }],
  [
    "geometry.is_periodic",
    "need a periodic box",
    { ...SMALL_BOX, "nyx.do_grav": 0, "geometry.is_periodic": [1, 0, 1] },
  ],
  ["nyx.comoving_OmB", "cannot exceed", { ...SMALL_BOX, "nyx.comoving_OmB": 0.4 }],
  ["nyx.comoving_OmB", "set nyx.do_hydro = 0", { ...SMALL_BOX, "nyx.comoving_OmB": 0 }],
  ["nyx.comoving_OmB", "between 0 and", { ...SMALL_BOX, "nyx.comoving_OmB": 0.3 }],
  ["nyx.comoving_OmM", "at most 1", { ...SMALL_BOX, "nyx.comoving_OmM": 1.2 }],
  ["nyx.comoving_h", "expanding universe", { ...SMALL_BOX, "nyx.comoving_h": 0 }],
  ["nyx.comoving_h", "expanding universe", { ...TUBE, "nyx.heat_cool_type": 11 }],
  ["nyx.comoving_h", "10", { ...SMALL_BOX, "nyx.comoving_h": 70 }],
  ["nyx.do_santa_barbara", "set it to 1", { ...SMALL_BOX, "nyx.do_santa_barbara": 0 }],
  ["nyx.strang_split", "exactly one", { ...SMALL_BOX, "nyx.strang_split": 0 }],
  ["nyx.strang_split", "exactly one", { ...SMALL_BOX, "nyx.strang_split": 1, "nyx.sdc_split": 1 }],
  ["nyx.he_species", "sum to 1", { ...TUBE, "nyx.h_species": 0.7, "nyx.he_species": 0.24 }],
  ["nyx.lo_bc", "along y", { ...TUBE, "nyx.lo_bc": [2, 0, 2] }],
  ["nyx.hi_bc", "along z", { ...SMALL_BOX, "nyx.hi_bc": [0, 0, 4] }],
  ["nyx.final_a", "not both", { ...SMALL_BOX, "nyx.final_a": 1, "nyx.final_z": 0 }],
  ["nyx.final_z", "before the start", { ...SMALL_BOX, "nyx.final_z": 30 }],
  ["nyx.final_a", "never reached", { ...TUBE, "nyx.final_a": 2 }],
  ["nyx.plot_z_values", "never reached", { ...TUBE, "nyx.plot_z_values": 3 }],
  ["nyx.particle_init_type", "it is needed", { ...SMALL_BOX, "nyx.particle_init_type": undefined }],
  ["nyx.binary_particle_file", "required", { ...SMALL_BOX, "nyx.particle_init_type": "BinaryFile" }],
  ["nyx.uvb_rates_file", "there is no file", { ...SMALL_BOX, "nyx.uvb_rates_file": "TREECOOL_absent" }],
  ["ic.sigma_8", "required", { ...SMALL_BOX, "ic.sigma_8": undefined }],
  ["prob.mode", "other than 0", { ...TUBE, "nyx.problem": "sound-wave", "prob.mode": [0, 0, 0] }],
  ["nyx.dt_binpow", "leave the key out", { ...TUBE, "nyx.dt_binpow": 2 }],
  ["nyx.neutrino_particle_file", "no neutrino", { ...TUBE, "nyx.neutrino_particle_file": "nu" }],
  ["nyx.particle_skip_factor", "set it to 1", { ...TUBE, "nyx.particle_skip_factor": 2 }],
  ["nyx.enforce_min_density_type", "floor", { ...TUBE, "nyx.enforce_min_density_type": "conservative" }],
  ["prob.use_Tinit", "set it to 0", { ...TUBE, "prob.use_Tinit": 1 }],
  ...["inhomo_reion", "add_ext_src", "do_forcing", "do_agn_particles", "do_neutrino_particles"].map((name) => [
    `nyx.${name}`,
    "set it to 0",
    { ...TUBE, [`nyx.${name}`]: 1 },
  ]),
])("a bad %s is refused: %s", (key, cure, keys) => {
  expect(() => start(keys)).toThrow(InputError);
  expect(() => start(keys)).toThrow(new RegExp(`${key}.*${cure}`));
});

const PARTICLES = { ...LCDM, "nyx.do_dm_particles": 1 };

test.each([
  ["sod", undefined, { "nyx.do_hydro": 1 }],
  ["sedov", undefined, { "prob.prob_type": 33 }],
  ["santa-barbara", undefined, PARTICLES],
  ["santa-barbara", undefined, { ...PARTICLES, "nyx.uvb_rates_file": "TREECOOL", "nyx.heat_cool_type": 0 }],
  ["lya", "strang", { ...PARTICLES, "nyx.uvb_rates_file": "TREECOOL" }],
  ["lya", "sdc", { ...LCDM, "nyx.particle_init_type": "Zeldovich", "nyx.heat_cool_type": 11, "nyx.sdc_split": 1 }],
])("a deck that names no problem is taken for %s, with cooling %s", (problem, cooling, keys) => {
  const deck = deckOf({ ...cube(4), ...keys });
  expect(readSettings(deck, readAmrParameters(deck).geometry)).toMatchObject({ problem, cooling });
});
