import { describe, expect, test } from "vitest";
import { summarize } from "#src/amr/index";
import { figure, largest } from "../../support/numbers.js";
import { IS_FULL } from "../../support/optional.js";
import { cube, evolve, finish, LCDM, PERIODIC, SMALL_BOX, start, valuesOf } from "./evolve.js";

describe("a strong wave in a periodic box, on levels that follow it", () => {
  const keys = {
    ...PERIODIC,
    "amr.n_cell": [16, 8, 8],
    "geometry.prob_hi": [2, 1, 1],
    "nyx.problem": "sound-wave",
    "prob.amplitude": 0.2,
    "prob.mode": [1, 1, 1],
    "prob.velocity": [0.7, -0.4, 0.2],
    "amr.max_level": 2,
    "amr.blocking_factor": 2,
    "amr.n_error_buf": 0,
    "amr.regrid_int": 1,
    "amr.refinement_indicators": "crest",
    "amr.crest.field_name": "density",
    "amr.crest.value_greater": [1.17, 1.185],
    max_step: 3,
  };

  /** The worst relative change of mass, momentum and energy at any step. */
  function drift(changes) {
    const amr = start({ ...keys, ...changes });
    const totals = () =>
      ["density", "xmom", "ymom", "zmom", "rho_E"].map((name) => summarize(amr.snapshot(), name).integral);
    const initial = totals();
    const errors = [];
    const regions = new Set();
    expect(amr.levels).toHaveLength(amr.maxLevel + 1);
    finish(amr, () => {
      errors.push(...totals().map((total, n) => Math.abs(total / initial[n] - 1)));
      regions.add(amr.levels.map(({ boxes }) => [...boxes].join()).join());
    });
    expect(regions.size).toBe(3);
    return largest(errors);
  }

  test.each([
    ["subcycled", {}],
    ["without subcycling", { "amr.subcycling_mode": "None" }],
    ...(IS_FULL
      ? [["with three substeps", { "amr.subcycling_mode": "Manual", "amr.subcycling_iterations": [1, 3, 1] }]]
      : []),
    ["with a ratio of 4", { "amr.ref_ratio": 4, "amr.max_level": 1 }],
  ])("keeps its mass, momentum and energy %s", (name, changes) => {
    expect(figure(`drift ${name}`, drift(changes))).toBeLessThan(1e-12);
  });

  test.runIf(IS_FULL)("does not keep them without refluxing", () => {
    expect(figure("drift without refluxing", drift({ "nyx.do_reflux": 0 }))).toBeGreaterThan(1e-6);
  });

  test.runIf(IS_FULL)("keeps its mass, a times its momentum and a^2 times its energy in an expanding universe", () => {
    // Fixed grids, since a regrid in an expanding run keeps the internal energy rather than the total.
    const amr = start({
      ...keys,
      ...LCDM,
      "prob.velocity": [70, -40, 20],
      "amr.regrid_int": 0,
      "nyx.relative_max_change_a": 0.05,
    });
    const totals = () =>
      Object.entries({ density: 0, xmom: 1, rho_E: 2 }).map(
        ([name, power]) => summarize(amr.snapshot(), name).integral * amr.snapshot().attributes.scaleFactor ** power,
      );
    const initial = totals();
    finish(amr);
    expect(amr.snapshot().attributes.scaleFactor).toBeGreaterThan(1.1);
    expect(largest(totals().map((total, n) => Math.abs(total / initial[n] - 1)))).toBeLessThan(1e-12);
  });
});

test.each([
  ["coupled", {}],
  ["split", { "nyx.sdc_split": 0, "nyx.strang_split": 1 }],
])("one level updated in place equals a run that may refine and never does, with cooling %s", (_, coupling) => {
  const keys = {
    ...SMALL_BOX,
    ...coupling,
    "nyx.initial_z": 6,
    "amr.max_grid_size": 4,
    "amr.blocking_factor": 2,
    max_step: 3,
  };
  const never = { "amr.refinement_indicators": "hot", "amr.hot.field_name": "Temp", "amr.hot.value_greater": 1e30 };
  const inPlace = evolve(keys);
  const apart = evolve({ ...keys, ...never, "amr.max_level": 1 });
  const isInPlace = ({ levels: [{ declared }] }) => declared.states.every((state) => state.old === state.new);
  expect([inPlace, apart].map(isInPlace)).toEqual([true, false]);
  for (const { name } of inPlace.snapshot().fields)
    expect(valuesOf(inPlace, name), name).toEqual(valuesOf(apart, name));
});

test("no gas crosses a wall that a fine level touches", () => {
  const amr = start({
    ...cube(8),
    "nyx.problem": "sedov",
    "prob.r_init": 0.3,
    "prob.p_ambient": 0.1,
    "nyx.lo_bc": [3, 4, 5],
    "nyx.hi_bc": [4, 5, 3],
    "amr.max_level": 1,
    "amr.blocking_factor": 2,
    "nyx.cfl": 0.5,
    max_step: 12,
  });
  const totals = () => ["density", "rho_E"].map((name) => summarize(amr.snapshot(), name).integral);
  const initial = totals();
  finish(amr);
  expect([...amr.levels[1].boxes].some((box) => box.lo[0] === 0)).toBe(true);
  expect(largest(totals().map((total, n) => Math.abs(total / initial[n] - 1)))).toBeLessThan(1e-12);
});

test.each(["Auto", "None"])(
  "a pancake's particles follow Zel'dovich's solution into a fine level (subcycling %s)",
  (mode) => {
    const amr = evolve({
      ...PERIODIC,
      "amr.n_cell": [32, 4, 4],
      "geometry.prob_hi": [32, 4, 4],
      "nyx.problem": "pancake",
      "nyx.do_hydro": 0,
      "nyx.comoving_OmM": 1,
      "nyx.comoving_h": 0.5,
      "nyx.initial_z": 9,
      "nyx.final_z": 3,
      "nyx.relative_max_change_a": 0.03,
      "prob.amplitude": 0.25,
      "amr.max_level": 1,
      "amr.subcycling_mode": mode,
      "amr.blocking_factor": 2,
      "amr.refinement_indicators": "dense",
      "amr.dense.field_name": "particle_mass_density",
      // 1.4 times the mean, which the middle passes during the run.
      "amr.dense.value_greater": 1.4 * 6.94e10,
    });
    const snapshot = amr.snapshot();
    const displacement = (0.25 * 2.5 * 32) / (2 * Math.PI);
    const errors = snapshot.levels.map((_, level) =>
      [...snapshot.particles("DM", level).localTiles()].flatMap((tile) =>
        [...tile.column("id")].map((id, n) => {
          const q = Math.floor((id - 1) / 16);
          const offset = tile.column("x")[n] - q - displacement * Math.sin((2 * Math.PI * q) / 32);
          return Math.abs(offset - 32 * Math.round(offset / 32)) / displacement;
        }),
      ),
    );
    expect(errors.flat()).toHaveLength(512);
    expect(errors[1].length).toBeGreaterThan(100);
    expect(figure(`pancake displacement, ${mode}`, largest(errors.flat()))).toBeLessThan(0.03);
    const mass = snapshot.particles("DM").tile(0).column("mass")[0];
    expect(summarize(snapshot, "particle_mass_density").integral / (512 * mass)).toBeCloseTo(1, 12);
  },
);
