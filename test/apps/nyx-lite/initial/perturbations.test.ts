import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { InputError } from "#src/errors";
import { Cosmology, readSpectrumTable } from "#src/physics/index";
import { IS_FULL } from "../../../support/optional.js";
import { project, scratchFolder } from "../../../support/process.js";
import { onRanks } from "../../../support/ranks.js";
import { cube, particlesOf, SMALL_BOX, start, valuesOf } from "../evolve.js";
import { CAMB_BOX, CAMB_TABLE } from "./camb-box.js";

const SECOND_ORDER = { ...SMALL_BOX, "nyx.particle_init_type": "2LPT" };
const table = (name: string): string => project(`test/fixtures/spectra/${name}.dat`);
const total = (values: number[]): number => values.reduce((sum, value) => sum + value);

test("inverted phases reverse the first order exactly, and leave the second as it is", () => {
  const velocities = (keys): number[] =>
    particlesOf(start({ ...keys, "nyx.do_hydro": 0 })).map((particle) => particle.xvel);
  const inverted = { "ic.invert_phases": 1 };
  const first = velocities(SMALL_BOX);
  expect(velocities({ ...SMALL_BOX, ...inverted })).toEqual(first.map((value) => -value));
  const second = velocities(SECOND_ORDER).map((value, n) => value - first[n]);
  expect(Math.max(...second)).toBeGreaterThan(0.01 * Math.max(...first));
  for (const [n, value] of velocities({ ...SECOND_ORDER, ...inverted }).entries())
    expect(value + first[n]).toBeCloseTo(second[n], 11);
});

test.each([
  [8, 4],
  [0.125, 16],
])("%d particles a cell are those of a grid with one a cell, and the masses add up", (count, cells) => {
  const amr = start({ ...SECOND_ORDER, ...cube(cells, 2), "ic.particles_per_cell": count });
  const particles = particlesOf(amr);
  expect(particles).toEqual(particlesOf(start(SECOND_ORDER)));
  const critical = 8 * new Cosmology({ h: 0.7, omegaMatter: 0.3, omegaBaryon: 0, omegaRadiation: 0 }).criticalDensity;
  expect(total(particles.map(({ mass }) => mass)) / critical).toBeCloseTo(0.25, 12);
  expect((total(valuesOf(amr, "density")) * (2 / cells) ** 3) / critical).toBeCloseTo(0.05, 12);
});

test("plain Zeldovich deposits its gas unless it is told otherwise, and 2LPT does not", () => {
  const density = (keys, gas?: string): number[] => valuesOf(start({ ...keys, "ic.gas": gas }), "density");
  expect(density(SMALL_BOX)).toEqual(density(SMALL_BOX, "particles"));
  expect(density(SMALL_BOX)).not.toEqual(density(SMALL_BOX, "grid"));
  expect(density(SECOND_ORDER)).toEqual(density(SECOND_ORDER, "grid"));
});

test.each(["class-tk", "class-tk-as-camb", "camb-transfer"])("%s has the example's lag of the baryons", (name) => {
  const lag = (path: string, k: number): number => {
    const { cold, baryons } = readSpectrumTable(path, 0.675).species;
    return 1 - baryons(k) / cold(k);
  };
  for (const k of [0.5, 2]) expect(lag(table(name), k) / lag(CAMB_TABLE, k)).toBeCloseTo(1, 1);
});

function withoutBaryons(): string {
  const path = join(scratchFolder(), "transfer.dat");
  writeFileSync(path, readFileSync(CAMB_TABLE, "utf8").replace(" baryon ", " other "));
  return path;
}

const TABLE_OF_POWER = { "ic.spectrum_file": `"${table("class-pk")}"`, "ic.n_s": undefined };
const UNDATED = { "ic.spectrum_file": `"${table("camb-transfer")}"` };

test.each([
  ["ic.particles_per_cell", "cube of a whole number", { "ic.particles_per_cell": 2 }],
  ["ic.particles_per_cell", "even numbers", { "ic.particles_per_cell": 0.125, ...cube(5, 100) }],
  ["ic.spectrum_file", "needs 0.931 to 4130", { "ic.particles_per_cell": 4096, ...cube(320, 10) }],
  ["ic.separate_baryons", "needs a table", { "ic.spectrum_file": undefined }],
  ["ic.spectrum_file", "is a table of power", TABLE_OF_POWER],
  ["ic.spectrum_file", "lacks one; give CAMB's with the columns", { "ic.spectrum_file": `"${withoutBaryons()}"` }],
  ["ic.spectrum_file", "set ic.spectrum_z", UNDATED],
  ["ic.spectrum_z", "seems to be of another", { ...UNDATED, "ic.spectrum_z": 3 }],
  ["ic.spectrum_z", "says that it is of z = 0", { "ic.spectrum_z": 3 }],
  ["ic.gas", "cannot differ from them", { "ic.gas": "particles" }],
  ["nyx.initial_z", "streams of gas have crossed", { ...cube(8, 2), "nyx.initial_z": 1 }],
])("%s is refused: %s", (key, problem, keys) => {
  const attempt = () => start({ ...CAMB_BOX, ...cube(4, 100), ...keys });
  expect(attempt).toThrow(InputError);
  expect(attempt).toThrow(new RegExp(`${key}.*${problem}`));
});

test("separate baryons are refused in a run without gas", () => {
  expect(() => start({ "nyx.do_hydro": 0, ...CAMB_BOX, ...cube(4, 100) })).toThrow(/separate_baryons.*has no gas/);
});

test.runIf(IS_FULL)("gas and particles have the same bits on any ranks and boxes", async () => {
  const box = {
    ...CAMB_BOX,
    "amr.n_cell": [12, 8, 4],
    "geometry.prob_hi": [3, 2, 1],
    "nyx.initial_z": 30,
    max_step: 1,
  };
  const stateOn = async (ranks: number, side: number) => {
    const layout = { "amr.max_grid_size": side, "amr.blocking_factor": 2 };
    const decks = [1, 8, 0.125].map((count) => ({ ...box, ...layout, "ic.particles_per_cell": count }));
    const shares = await onRanks(ranks, new URL("../evolve.js", import.meta.url), "finalStates", { decks });
    return decks.map((_, n) => Object.assign({}, ...shares.map((share) => share[n])));
  };
  const expected = await stateOn(1, 16);
  expect(expected.map((state) => Object.keys(state).length)).toEqual([2 * 384, 9 * 384, 384 + 48]);
  expect(await stateOn(2, 4)).toEqual(expected);
  expect(await stateOn(3, 6)).toEqual(expected);
  expect(await stateOn(5, 8)).toEqual(expected);
});
