import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { largest, relativeError } from "../../support/numbers.js";
import { boxcar, scratchFolder } from "../../support/process.js";
import { cube, finish, LCDM, PERIODIC, particlesOf, SMALL_BOX, start, valuesOf } from "./evolve.js";

/** Uniform gas of sound speed 1. */
const GAS = { ...cube(4), ...PERIODIC, "nyx.problem": "sound-wave", "prob.amplitude": 0 };
const EXPANDING = { ...GAS, ...cube(4, 100), ...LCDM, "nyx.initial_z": 9 };

function history(keys, measure = (amr) => amr.dt): number[] {
  const values = [];
  finish(start(keys), (amr) => values.push(measure(amr)));
  return values;
}

const scaleFactorOf = (amr): number => amr.snapshot().attributes.scaleFactor;
const closeTo = (values: number[]) => values.map((value) => expect.closeTo(value, 12));

test("gas limits the step along its fastest axis alone, in comoving cells", () => {
  const moving = { "prob.velocity": [1, -3, 2], "nyx.cfl": 0.8 };
  expect(start({ ...GAS, ...moving }).nextTimeStep()).toBeCloseTo((0.8 * 0.25) / 4, 15);
  expect(start({ ...GAS, ...moving, "nyx.initial_z": 4 }).nextTimeStep()).toBeCloseTo((0.2 * 0.8 * 0.25) / 4, 15);
});

test("the signal speed that the temperature pass keeps is that of the gas as it ends a step, on every level", () => {
  const blast = { ...cube(8), ...PERIODIC, "nyx.problem": "sedov", "prob.r_init": 0.2, max_step: 4 };
  const amr = start({ ...blast, "amr.max_level": 1, "amr.blocking_factor": 4 });
  finish(amr, () => {
    const estimates = () => amr.levels.map((level) => level.estimateTimeStep());
    const states = amr.levels.flatMap((level) => level.declared.states);
    const kept = estimates();
    expect(states.map((state) => state.isMarkedFinite)).toEqual([true, true, true, true]);
    for (const state of states) state.isMarkedFinite = false;
    expect(kept).toEqual(estimates());
  });
});

test("gas that has become NaN stops the run, though the check after the step skips what the temperature pass has seen", () => {
  const amr = start({ ...GAS, max_step: 2 });
  amr.levels[0].declared.states[0].new.fab(0).write("rho_E").set(1, 2, 3, Number.NaN);
  // The fluxes pass it on to the neighbours, of which this is the first.
  expect(() => finish(amr)).toThrow("step 1: rho_E is NaN in cell (0, 2, 3)");
});

test("the first step is shrunk, the next grow at a bounded rate, and the last lands on the stop time", () => {
  const rules = { "nyx.cfl": 0.4, "nyx.init_shrink": 0.1, "nyx.change_max": 2, stop_time: 0.38 };
  expect(history({ ...GAS, ...rules })).toEqual(closeTo([0.01, 0.02, 0.04, 0.08, 0.1, 0.1, 0.03]));
});

test("a fixed step replaces the estimate, and a step below the cutoff stops the run", () => {
  expect(history({ ...GAS, "nyx.fixed_dt": 0.03, max_step: 2 })).toEqual([0.03, 0.03]);
  expect(() => history({ ...GAS, "nyx.dt_cutoff": 1, max_step: 2 })).toThrow("step 1: cannot go on");
});

test("a grows by just under the allowed fraction, and never for more than 5% of a Hubble time", () => {
  const scaleFactors = [0.1, ...history({ ...EXPANDING, "nyx.final_z": 0 }, scaleFactorOf)];
  const changes = scaleFactors.slice(1, -1).map((a, n) => a / scaleFactors[n] - 1);
  expect(changes.filter((change) => !(change > 0.0097 && change <= 0.01))).toEqual([]);
  expect(scaleFactors.at(-1)).toBe(1);
  const hubble = 70 * Math.sqrt(0.3 * 1000 + 0.7);
  expect(start({ ...EXPANDING, "nyx.relative_max_change_a": 1 }).nextTimeStep() * hubble).toBeCloseTo(0.05, 14);
});

test("particles limit the step by their speed, and by the pull on their cell", () => {
  const keys = { ...SMALL_BOX, "nyx.do_hydro": 0, "nyx.relative_max_change_a": 1 };
  const slow = start({ ...keys, "particles.cfl": 0.001 });
  const speed = largest(particlesOf(slow).flatMap(({ xvel, yvel, zvel }) => [xvel, yvel, zvel].map(Math.abs)));
  expect(relativeError(slow.nextTimeStep(), (0.001 * 0.25) / 21 / speed)).toBeLessThan(1e-14);

  // Only masses far above the box's fair share pull hard enough to matter.
  const file = join(scratchFolder(), "pair");
  writeFileSync(file, "2  0.4 0.5 0.6 1e20 0 0 0  1.1 0.7 0.3 3e20 0 0 0");
  const pulled = start({
    ...keys,
    "ic.sigma_8": undefined,
    "ic.n_s": undefined,
    "nyx.particle_init_type": "AsciiFile",
    "nyx.ascii_particle_file": `"${file}"`,
    "nyx.allow_particle_mismatch": 1,
  });
  const pulls = ["grav_x", "grav_y", "grav_z"].map((name) => valuesOf(pulled, name));
  const occupied = valuesOf(pulled, "particle_count").flatMap((count, n) => (count > 0 ? [n] : []));
  const pull = largest(occupied.map((n) => Math.hypot(...pulls.map((values) => values[n]))));
  expect(relativeError(pulled.nextTimeStep(), Math.sqrt(0.25 / pull))).toBeLessThan(1e-14);
});

test("steps land on the redshifts asked for, without a sliver, and plotfiles are written there", async () => {
  const keys = { ...EXPANDING, "nyx.final_z": 6, "nyx.plot_z_values": [7, 8.5, 20, 2], "nyx.analysis_z_values": 6.5 };
  const scaleFactors = history(keys, scaleFactorOf);
  expect(scaleFactors).toEqual(expect.arrayContaining([8.5, 7, 6.5, 6].map((z) => 1 / (1 + z))));
  const changes = scaleFactors.slice(1, -1).map((a, n) => a / scaleFactors[n] - 1);
  expect(Math.min(...changes)).toBeGreaterThan(0.0049);

  const out = scratchFolder();
  const words = Object.entries(keys).map(([key, value]) => `${key}=${[value].flat().join(" ")}`);
  const deck = join(scratchFolder(), "inputs");
  writeFileSync(deck, words.join("\n"));
  expect((await boxcar(["run", deck, "--out", out])).status).toBe(0);
  const plotfiles = readdirSync(out).filter((name) => name.startsWith("plt"));
  const written = plotfiles.sort().map((name) => Number(readFileSync(join(out, name, "comoving_a"), "utf8")));
  expect(written).toEqual([8.5, 7, 6].map((z) => 1 / (1 + z)));
});
