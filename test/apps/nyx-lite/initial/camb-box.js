import { project } from "../../../support/process.js";

export const CAMB_TABLE = project("examples/camb/transfer-z0.dat");

/** That table's universe, with both species. It lacks a grid. */
export const CAMB_BOX = {
  "geometry.is_periodic": [1, 1, 1],
  "nyx.problem": "santa-barbara",
  "nyx.comoving_OmM": 0.31,
  "nyx.comoving_OmB": 0.0487,
  "nyx.comoving_h": 0.675,
  "nyx.initial_z": 99,
  "nyx.particle_init_type": "2LPT",
  "ic.spectrum_file": `"${CAMB_TABLE}"`,
  "ic.sigma_8": 0.82,
  "ic.n_s": 0.965,
  "ic.separate_baryons": 1,
};
