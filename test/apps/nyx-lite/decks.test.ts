// Decks and initial conditions that do not add up, and those of Nyx's that need more than the usual keys.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { Box, summarize } from "#src/amr/index";
import { InputError } from "#src/errors";
import { relativeError, sum } from "../../support/numbers.js";
import { IS_FULL } from "../../support/optional.js";
import { scratchFolder } from "../../support/process.js";
import { onRanks, RANK_COUNTS } from "../../support/ranks.js";
import { cube, evolve, LCDM, PERIODIC, particlesOf, row, SMALL_BOX, start, valuesOf } from "./evolve.js";

const h = 0.7;
/** The textbook critical density, in Msun / Mpc^3. */
const MEAN_DENSITY = 0.3 * 2.77536e11 * h * h;
const TUBE = { ...cube(4), "nyx.problem": "sod" };
const ADIABATIC = { ...SMALL_BOX, "nyx.problem": undefined };

function saved(text: string): string {
  const path = join(scratchFolder(), "file");
  writeFileSync(path, text);
  return `"${path}"`;
}

function expectRefusal(keys, message: string | RegExp): void {
  expect(() => start(keys)).toThrow(InputError);
  expect(() => start(keys)).toThrow(message);
}

/** A deck for a box of 8 Mpc, and a lattice of particles whose file may be in other units. */
function lattice({ mass = 1, length = 1, offset = 0, velocity = () => 0 } = {}) {
  const lines = ["512"];
  Box.ofSize(8).forEachCell((...cell) => {
    const position = cell.map((n) => length * (n + 0.5 + offset));
    lines.push([...position, mass * MEAN_DENSITY, velocity(...cell), 0, 0].join(" "));
  });
  const file = { "nyx.particle_init_type": "AsciiFile", "nyx.ascii_particle_file": saved(lines.join("\n")) };
  return { ...cube(8, 8), ...LCDM, ...file };
}

describe("particles from a file", () => {
  test.each([
    [{ mass: h }, {}, /Omega_m = 0.21, which is 0.7 times .* in Msun\/h/],
    [{ mass: 1e-10 * h }, {}, /Omega_m = 2.1e-11.* Gadget's/],
    [{ mass: 5 / 6 }, {}, "leave out the baryons"],
    [{ mass: 1.05 }, {}, "1.05 times"],
    [{}, cube(8, 8 * h), /Omega_m = 0.875.* divide geometry.prob_hi by h.* span 7 along x, and the box 5.6/],
    [{ velocity: (i) => -1e5 * i }, {}, "moves at 700000, which in km/s is faster than light"],
    [{ length: h }, {}, "the positions seem to be in Mpc/h"],
    [{ length: 1000 * h }, {}, "the positions seem to be in kpc/h"],
  ])("must fit the cosmology and the box, unless a key allows it: %j", (units, changes, message) => {
    const keys = { ...lattice(units), ...changes };
    expectRefusal(keys, message);
    expect(particlesOf(start({ ...keys, "nyx.allow_particle_mismatch": 1 }))).toHaveLength(512);
  });

  test("may be centred on the origin", () => {
    expect(valuesOf(start(lattice({ offset: -4 })), "density")[0] / MEAN_DENSITY).toBeCloseTo(1 / 6, 12);
  });

  test.each([0, 1])("stream freely in Nyx's tests of particles, which have no universe (gas: %i)", (gas) => {
    const none = { "nyx.comoving_OmM": 0, "nyx.comoving_OmB": 0, "nyx.comoving_h": 0, "nyx.initial_z": 0 };
    const keys = { ...lattice({ velocity: () => 3 }), ...none, "nyx.do_hydro": gas, "nyx.final_a": 1.01, max_step: 2 };
    const amr = evolve(keys);
    expect(amr.step).toBe(2);
    expect(particlesOf(amr)[0].x).toBeCloseTo(0.5 + 3 * amr.time, 10);
    if (gas) expect(summarize(amr.snapshot(), "density").integral).toBeCloseTo(512, 8);
    expectRefusal({ ...keys, "nyx.comoving_h": 0.7 }, "needs some matter");
  });
});

test("a deck may state the Omega_Lambda of its flat universe", () => {
  expect(particlesOf(start({ ...SMALL_BOX, "nyx.comoving_OmL": 0.7 }))).toEqual(particlesOf(start(SMALL_BOX)));
});

test.each([
  [{ ...SMALL_BOX, "nyx.comoving_OmM": undefined }, "nyx.comoving_OmM: this key is required"],
  [{ ...SMALL_BOX, "nyx.initial_z": undefined }, "nyx.initial_z: this key is required"],
  [{ ...SMALL_BOX, "geometry.prob_hi": undefined }, "geometry.prob_hi: this key is required"],
  [{ ...SMALL_BOX, "nyx.do_hydro": 0, "nyx.comoving_OmB": undefined }, "nyx.comoving_OmB: this key is required"],
  [{ ...SMALL_BOX, "nyx.comoving_OmL": 0.5 }, "the universe is flat, so with nyx.comoving_OmM = 0.3 it is 0.7"],
  [{ ...SMALL_BOX, "nyx.reionization_T_zHI": 2e4 }, "without the flash's redshift, in nyx.reionization_zHI_flash"],
  [{ ...TUBE, "nyx.comoving_OmM": 0.3 }, "nyx.comoving_h: this key is required"],
  [{ ...SMALL_BOX, "geometry.prob_hi": "2 2 2 Mpc/h" }, "numbers take no units"],
  [{ ...SMALL_BOX, "geometry.prob_extent": [4, 4, 4] }, "geometry.prob_hi gives another size"],
  [{ ...ADIABATIC, "nyx.uvb_density_A": 2 }, /uvb_density_A.* is adiabatic/],
  [{ ...ADIABATIC, "nyx.reionization_zHI_flash": 6 }, /flash.* is adiabatic/],
  [{ ...ADIABATIC, "nyx.sdc_split": 1 }, /sdc_split.* is adiabatic/],
  [{ ...SMALL_BOX, "nyx.reionization_zHI_flash": 25, "nyx.reionization_T_zHI": 2e4 }, "never get this flash's heat"],
  [{ ...SMALL_BOX, "nyx.binary_particle_file": "ics" }, "since nyx.particle_init_type is Zeldovich"],
  [{ ...TUBE, "ic.seed": 2 }, "since the problem is sod"],
  [{ ...cube(4), "prob.exp_energy": 2 }, "a key of the sedov problem, and has no effect on sod"],
  [{ ...TUBE, ...row(8, 1) }, "varies along x, where amr.n_cell has one cell"],
  [{ ...TUBE, "prob.frac": 50 }, "outside the tube"],
  [{ ...cube(8), "nyx.problem": "sedov" }, "it would get 0% of prob.exp_energy"],
  [{ ...cube(4), "nyx.problem": "sound-wave", "prob.mode": [3, 0, 0] }, "a wavelength needs two cells"],
  [{ ...TUBE, "gravity.gravity_type": "StaticGrav" }, "no gravity but PoissonGrav"],
  [{ ...TUBE, "amr.max_level": 1, "amr.ref_ratio_vect": [2, 2, 1] }, "does not have this key"],
  [{ ...TUBE, strt_time: 1 }, "a run starts at time 0"],
])("a deck that would give a wrong number is refused, case %#", expectRefusal);

test("the keys of cooling may stand in an adiabatic deck at the values that do nothing, or be overruled", () => {
  const neutral = { "nyx.uvb_density_A": 1, "nyx.reionization_zHI_flash": -1, "nyx.reionization_T_zHI": 2e4 };
  for (const keys of [neutral, { "nyx.uvb_density_A": 2, "nyx.heat_cool_type": 0 }])
    expect(valuesOf(start({ ...ADIABATIC, ...keys }), "Temp")[0]).toBeCloseTo(1000, 6);
});

test("the blast that is refused for its sampling has the energy that the message says", () => {
  const keys = { ...cube(5), "nyx.problem": "sedov", "prob.r_init": 0.05, "prob.nsub": 5, "prob.p_ambient": 1e-30 };
  // The centre's sample and its six neighbours lie within 1.25 spacings.
  expectRefusal(keys, `${Math.round((100 * 7) / ((4 / 3) * Math.PI * 1.25 ** 3))}% of`);
  expect(summarize(start({ ...keys, "prob.nsub": 25 }).snapshot(), "rho_E").integral).toBeCloseTo(1, 1);
});

test("a fixed step that is unstable is an error", () => {
  // The sound speed on the left is sqrt(5/3), and a cell is 1/4.
  expect(() => evolve({ ...TUBE, "nyx.fixed_dt": 0.25, max_step: 1 })).toThrow("a Courant number of 1.29");
});

describe("a TREECOOL table", () => {
  const rows = (...pairs) =>
    saved(pairs.map(([z, rate]) => `${Math.log10(1 + z)} ${`${rate} `.repeat(3)} 0 0 0`).join("\n"));
  const withTable = (...pairs) => ({ ...SMALL_BOX, "nyx.uvb_rates_file": rows(...pairs) });

  test("must reach the end of the run, unless a key allows it", () => {
    const keys = { ...withTable([2, 1e-12], [10, 0]), "nyx.final_z": 1 };
    expectRefusal(keys, "has rates from z = 2 to 10, and does not reach z = 1;");
    for (const change of [{ "nyx.final_z": 2 }, { "nyx.allow_uvb_extrapolation": 1 }])
      expect(start({ ...keys, ...change }).step).toBe(0);
  });

  test("ends a run that passes it", () => {
    expect(() => evolve({ ...withTable([19.9, 1e-12], [30, 0]), max_step: 3 })).toThrow("does not reach z = 19.");
  });

  test("must reach the start, if its background is still bright at its last row", () => {
    expectRefusal(withTable([0, 1e-13], [4, 1e-12]), "does not reach z = 20;");
  });
});

test("radiation does not cost the run any power", () => {
  // A faint fundamental mode in a long box grows linearly. Per unit of a H f, its velocity is its amplitude.
  const amplitudeAt = (initial: number, radiation: number): number => {
    const amr = evolve({
      ...SMALL_BOX,
      ...row(32, 0, 3000),
      "nyx.do_hydro": 0,
      "nyx.comoving_OmR": radiation,
      "nyx.initial_z": initial,
      "nyx.final_z": 9,
      "nyx.relative_max_change_a": 0.02,
      "ic.sigma_8": 1e-3,
    });
    return Math.abs(sum(particlesOf(amr).map(({ xvel }, n) => xvel * Math.cos((2 * Math.PI * n) / 32))));
  };
  const kept = (radiation: number): number => amplitudeAt(199, radiation) / amplitudeAt(9, radiation);
  // What the grid loses is the same with and without radiation. Growth without it would lose 2% more.
  expect(relativeError(kept(9e-5), kept(0))).toBeLessThan(1e-3);
});

describe("default refinement", () => {
  const refined = { "amr.max_level": 1, "amr.blocking_factor": 2, "amr.n_error_buf": 0 };
  const cellsAt = (amr, field: string, least: number) =>
    valuesOf(amr, field).flatMap((value, n) => (value >= least ? [[n % 16, (n >> 4) % 16, n >> 8]] : []));

  test.each([5, 20, 200])("leaves a smooth box of %i Mpc alone", (side) => {
    expect(start({ ...SMALL_BOX, ...cube(16, side), ...refined, "nyx.initial_z": 99 }).levels).toHaveLength(1);
  });

  test.each([0, 1])("follows the cells that hold eight times the mean mass, with do_hydro = %i", (gas) => {
    const keys = { ...SMALL_BOX, ...cube(16, 5), "nyx.do_hydro": gas, "nyx.initial_z": 1 };
    const matter = gas ? "density+particle_mass_density" : "particle_mass_density";
    const [heavy, heaviest] = [8, 16].map((times) => cellsAt(start(keys), matter, times * MEAN_DENSITY));
    const { boxes } = start({ ...keys, ...refined }).levels[1];
    // Clouds shrink on the finer level, which moves some cells across the threshold.
    expect(heaviest.length).toBeGreaterThan(0);
    expect(heaviest.filter((cell) => boxes.find(...cell.map((n) => 2 * n)) < 0)).toEqual([]);
    expect(relativeError(boxes.numPoints / 8, heavy.length)).toBeLessThan(0.5);
  });

  test.each([
    ["lya", { field: "denvol", valueGreater: 3.5e9 }],
    ["santa-barbara", { field: "overden", valueGreater: 1 }],
  ])("is Nyx's for particles from a file in the %s problem", (problem, rule) => {
    const { refinement } = start({ ...lattice(), ...refined, "nyx.problem": problem });
    expect(refinement).toEqual({ tagRules: [rule], regridInt: 1 });
  });

  test("stays what it was in a run whose checkpoint is from before these rules", () => {
    const keys = { ...SMALL_BOX, ...refined };
    const earlier = start(keys);
    const { refinementDefaults, ...scalars } = earlier.clock.scalars;
    const restored = (clock) => {
      const amr = start(keys);
      amr.scalars.clear();
      amr.restore(earlier.snapshot(), clock);
      return amr.refinement;
    };
    expect(restored({ ...earlier.clock, scalars })).toEqual({
      tagRules: [{ field: "denvol", valueGreater: 3.5e9 }],
      regridInt: 2,
    });
    expect(restored(earlier.clock)).toEqual({
      tagRules: [{ field: "relative_cell_mass", valueGreater: 8 }],
      regridInt: 1,
    });
  });
});

describe("Nyx's decks", () => {
  const RANDOM = { ...LCDM, ...cube(8, 8), "nyx.particle_init_type": "RandomPerCell", "amr.max_grid_size": 4 };

  test("RandomPerCell puts a particle at rest in each cell, with the mass that is given or implied", () => {
    const total = 512 * MEAN_DENSITY;
    for (const mass of [
      {},
      { "nyx.particle_initrandom_mass": MEAN_DENSITY },
      { "nyx.particle_initrandom_mass_total": total },
    ]) {
      const amr = start({ ...RANDOM, ...mass, "nyx.do_hydro": 0 });
      const particles = particlesOf(amr);
      expect(valuesOf(amr, "particle_count")).toEqual(Array(512).fill(1));
      expect(relativeError(sum(particles.map((particle) => particle.mass)), total)).toBeLessThan(1e-5);
      expect(particles.some(({ xvel }) => xvel !== 0)).toBe(false);
      // Uniform offsets have a variance of 1/12, here to within four standard errors.
      const offsets = particles.flatMap(({ x, y, z }) => [x, y, z].map((position) => (position % 1) - 0.5));
      expect(Math.abs(sum(offsets.map((offset) => offset ** 2)) / offsets.length - 1 / 12)).toBeLessThan(0.008);
    }
    expectRefusal({ ...RANDOM, "nyx.particle_initrandom_mass": 8 * MEAN_DENSITY }, "which is 8 times");
  });

  test.runIf(IS_FULL)("it and the derived fields are the same on any ranks, with refinement", async () => {
    const tags = { "amr.refinement_indicators": "a", "amr.a.field_name": "overden", "amr.a.value_greater": 0.03 };
    const decks = [
      { ...RANDOM, ...tags, "amr.max_level": 1, "amr.blocking_factor": 2, "amr.derive_plot_vars": "ALL", max_step: 2 },
    ];
    const states = [];
    for (const ranks of RANK_COUNTS) {
      const shares = await onRanks(ranks, new URL("evolve.js", import.meta.url), "finalStates", { decks });
      states.push(Object.assign({}, ...shares.map(([share]) => share)));
    }
    expect(evolve(decks[0]).levels).toHaveLength(2);
    for (const state of states) expect(state).toEqual(states[0]);
  });

  test.each([0, 1])("the fields of particles have Nyx's meaning, with amr.max_level = %i", (maxLevel) => {
    const tags = {
      "amr.refinement_indicators": "a",
      "amr.a.field_name": "total_particle_count",
      "amr.a.value_greater": 1,
    };
    const keys = { ...lattice({ velocity: (i) => 10 * i }), ...tags, "amr.max_level": maxLevel };
    const amr = start({ ...keys, "amr.derive_plot_vars": "ALL", "nyx.tagging_base": 2, "nyx.init_sb_vels": 0 });
    const values = {
      particle_x_velocity: 30,
      particle_y_velocity: 0,
      total_particle_count: 1,
      overden: 1 / 12,
      relative_cell_mass: 1,
    };
    expect(amr.levels).toHaveLength(maxLevel + 1);
    for (const [name, value] of Object.entries(values)) expect(valuesOf(amr, name)[3], name).toBeCloseTo(value, 10);
    expect(valuesOf(amr, "total_density")[3] / MEAN_DENSITY).toBeCloseTo(1, 10);
    expect(start(keys).snapshot().fieldNames).not.toContain("particle_x_velocity");
  });

  test("so have those of the gas", () => {
    const amr = start({ ...TUBE, "nyx.gamma": 1.4, "prob.rho_l": 10, "prob.u_l": -3, "prob.p_l": 7 });
    const sound = Math.sqrt((1.4 * 7) / 10);
    const values = { kineng: 45, magmom: 30, logden: 1, soundspeed: sound, MachNumber: 3 / sound };
    for (const [name, value] of Object.entries(values)) expect(valuesOf(amr, name)[0], name).toBeCloseTo(value, 12);
  });

  test("a rule whose max_level is -1 is off", () => {
    const rule = { "amr.refinement_indicators": "a", "amr.a.field_name": "density", "amr.a.value_greater": 0 };
    const levels = (limit: number) =>
      start({ ...TUBE, ...PERIODIC, ...rule, "amr.max_level": 1, "amr.a.max_level": limit }).levels;
    expect([levels(-1).length, levels(1).length]).toEqual([1, 2]);
  });

  test("those of 2017 turn cooling on with add_ext_src and another integrator", () => {
    const temperatures = (keys) => valuesOf(evolve({ ...SMALL_BOX, "nyx.initial_z": 6, max_step: 1, ...keys }), "Temp");
    expect(temperatures({ "nyx.add_ext_src": 1, "nyx.heat_cool_type": 3 })).toEqual(temperatures({}));
  });
});
